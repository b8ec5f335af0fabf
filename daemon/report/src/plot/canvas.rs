//! SVG shapes. Attributes give the light colours, which any viewer honours; classes let a page restyle them.

use crate::markup::{escape, shorten};

/// The height of a line of text.
pub const LINE: f64 = 19.0;
/// The room that a legend gives to the sample before a name.
const SAMPLE: f64 = 28.0;
const COLOURS: [&str; 10] =
    ["#2563c9", "#e0700b", "#14946b", "#d23a4f", "#8456cf", "#0f9bb8", "#a3830a", "#d455a8", "#7c5a42", "#6b9a1f"];
const MARKERS: [&str; 5] = [
    "m-3.6 0a3.6 3.6 0 1 0 7.2 0a3.6 3.6 0 1 0-7.2 0",
    "m-3.2-3.2h6.4v6.4h-6.4z",
    "m0-4.4 4.2 7.4h-8.4z",
    "m0-4.6 4.4 4.6-4.4 4.6-4.4-4.6z",
    "m0 4.4 4.2-7.4h-8.4z",
];
const STAR: &str = "m0-7.5 2 5 5.3.3-4.1 3.4 1.3 5.2-4.5-2.9-4.5 2.9 1.3-5.2-4.1-3.4 5.3-.3z";

/// A position, in pixels from the top left.
pub type Point = (f64, f64);

/// How much wider a title is than other text, being larger and bold.
const TITLE_SCALE: f64 = 1.26;

/// About the width of `text` in DejaVu Sans, which is the widest of the common sans-serif fonts.
pub fn text_width(text: &str) -> f64 {
    let width = |c| match c {
        'i' | 'j' | 'l' | 'I' | 'J' | '\'' => 3.8,
        ' ' | ',' | '.' | ':' | ';' | '/' | '\\' | '|' => 4.3,
        'f' | 'r' | 't' | '-' | '(' | ')' | '[' | ']' | '!' => 5.2,
        'c' | 's' | 'z' => 7.1,
        'm' | 'M' | 'W' | '%' | '@' | '…' | '\u{2e80}'.. => 13.0,
        'w' | '#' | '&' | '+' | '<' | '=' | '>' | '^' | '~' => 10.9,
        'A'..='Z' => 9.6,
        _ => 8.2,
    };
    text.chars().map(width).sum()
}

/// `text`, shortened if it is wider than `room`.
fn fit(text: &str, room: f64) -> String {
    let most = text.chars().count().min(room as usize / 3);
    (1..=most).rev().map(|limit| shorten(text, limit)).find(|text| text_width(text) <= room).unwrap_or_default()
}

/// How a series is drawn.
#[derive(Clone, Copy, Default)]
pub struct Pen {
    /// Its place in the palette; none for the colour of the text.
    pub colour: Option<usize>,
    pub line: bool,
    pub markers: bool,
    pub dashed: bool,
    pub starred: bool,
}

/// What can be drawn at any width.
pub trait Picture {
    /// Draws it `width` pixels wide.
    fn draw(&self, width: f64) -> Canvas;

    /// It as an SVG file.
    fn file(&self) -> String {
        self.draw(640.0).file()
    }
}

/// A picture being drawn.
pub struct Canvas {
    pub title: String,
    pub width: f64,
    pub height: f64,
    body: String,
}

impl Canvas {
    /// A canvas with `title` at its top.
    pub fn new(title: &str, width: f64, height: f64) -> Self {
        let shown = escape(&fit(title, (width - 24.0) / TITLE_SCALE));
        let body = format!(r#"<text x="12" y="22" font-size="14.5" font-weight="600">{shown}</text>"#);
        Self { title: title.to_owned(), width, height, body }
    }

    /// Writes muted text whose `anchor` (start, middle or end) is at `at`.
    pub fn note(&mut self, (x, y): Point, anchor: &str, text: &str) {
        self.body += &format!(
            r##"<text class="muted" fill="#5d6673" x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"##,
            escape(text)
        );
    }

    /// Writes text in the current colour, starting at `at`.
    pub fn text(&mut self, (x, y): Point, text: &str) {
        self.body += &format!(r#"<text x="{x:.1}" y="{y:.1}">{}</text>"#, escape(text));
    }

    /// Draws a faint line.
    pub fn grid(&mut self, from: Point, to: Point) {
        self.body += &format!(r##"<path class="grid" stroke="#e4e7ec" d="{}"/>"##, path(&[from, to]));
    }

    /// Draws a grey line that means something, `width` wide.
    pub fn rule(&mut self, from: Point, to: Point, width: f64) {
        let path = path(&[from, to]);
        self.body += &format!(r##"<path class="rule" stroke="#98a1ae" stroke-width="{width:.1}" d="{path}"/>"##);
    }

    /// Lets `draw` draw in the colour of `pen`, as a group that shows `name` under the pointer.
    pub fn group(&mut self, pen: Pen, name: &str, draw: impl FnOnce(&mut Self)) {
        let colour = pen.colour.map_or(String::new(), |index| {
            let (index, colour) = (index % COLOURS.len(), COLOURS[index % COLOURS.len()]);
            format!(r#" c{index}" color="{colour}"#)
        });
        self.body += &format!(r#"<g class="series{colour}" fill="currentColor"><title>{}</title>"#, escape(name));
        draw(self);
        self.body += "</g>";
    }

    /// Lets `draw` draw larger than life, around an origin at `at`.
    pub fn enlarged(&mut self, (x, y): Point, draw: impl FnOnce(&mut Self)) {
        self.body += &format!(r#"<g transform="translate({x:.1} {y:.1}) scale(1.5)">"#);
        draw(self);
        self.body += "</g>";
    }

    /// Joins `points`. Once the palette runs out, lines are told apart by their dashes.
    pub fn line(&mut self, pen: Pen, points: &[Point]) {
        let round = pen.colour.map_or(0, |index| index / COLOURS.len());
        let dashes = if pen.dashed { "5 5" } else { ["none", "1 4", "9 4 1 4"][round % 3] };
        let width = if pen.colour.is_some() { 1.8 } else { 2.6 };
        self.body += &format!(
            r#"<path fill="none" stroke="currentColor" stroke-width="{width}" stroke-dasharray="{dashes}" d="{}"/>"#,
            path(points)
        );
    }

    /// Draws a marker that shows `tip` under the pointer.
    pub fn marker(&mut self, pen: Pen, (x, y): Point, tip: &str) {
        let index = pen.colour.unwrap_or(3);
        let shape = if pen.starred { STAR } else { MARKERS[(index + index / COLOURS.len()) % MARKERS.len()] };
        let hollow = if pen.dashed { r#" fill-opacity="0" stroke-width="1.4""# } else { "" };
        self.body += &format!(
            r#"<path stroke="currentColor"{hollow} d="M{x:.1} {y:.1}{shape}"><title>{}</title></path>"#,
            escape(tip)
        );
    }

    /// Adds a legend below all that is there.
    pub fn legend<'a>(&mut self, entries: impl Iterator<Item = (Pen, &'a str)>) {
        let mut x = f64::INFINITY;
        for (pen, name) in entries {
            let shown = fit(name, self.width - SAMPLE - 40.0);
            let width = SAMPLE + text_width(&shown);
            if x + width > self.width - 8.0 {
                (x, self.height) = (12.0, self.height + LINE);
            }
            let y = self.height - 14.0;
            self.group(pen, name, |canvas| {
                if pen.line {
                    canvas.line(pen, &[(x, y), (x + 22.0, y)]);
                }
                if pen.markers {
                    canvas.marker(pen, (x + 11.0, y), name);
                }
            });
            self.text((x + SAMPLE, y + 4.5), &shown);
            x += width + 14.0;
        }
    }

    /// The picture as an element of a page.
    pub fn element(&self) -> String {
        self.svg("", "")
    }

    /// The picture as a file.
    fn file(&self) -> String {
        let size = format!(r#" xmlns="http://www.w3.org/2000/svg" width="{}" height="{}""#, self.width, self.height);
        self.svg(&size, r##"<rect width="100%" height="100%" fill="#fff"/>"##) + "\n"
    }

    fn svg(&self, attributes: &str, background: &str) -> String {
        let Self { title, width, height, body } = self;
        format!(
            "<svg{attributes} viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"{}\" color=\"#1b2430\" \
             fill=\"currentColor\" font-family=\"Inter,system-ui,Helvetica,Arial,sans-serif\" font-size=\"13\" \
             stroke-linecap=\"round\" stroke-linejoin=\"round\">{background}{body}</svg>",
            escape(title)
        )
    }
}

/// Path data through `points`, less those too near the one before to be seen.
fn path(points: &[Point]) -> String {
    let mut points = points.to_vec();
    points.dedup_by(|next, kept| (next.0 - kept.0).hypot(next.1 - kept.1) < 0.7);
    format!("M{}", points.iter().map(|(x, y)| format!("{x:.1} {y:.1}")).collect::<Vec<_>>().join(" "))
}
