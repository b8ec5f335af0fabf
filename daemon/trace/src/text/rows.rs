//! Cuts a stream of text into blocks of rows of equal width.
//!
//! Rows without quotes or padding, which is nearly all of them, are cut from a bit mask of their separators. Any other
//! row goes through [`split`], which defines what the fast way must give.

use super::Tally;
use super::field::Field;
use super::split::{BadQuote, Kind, Separator, Span, is_line_end, split};
use super::window::{MAX_LINE, REACH, Stops, Window, reach};
use crate::error::Fault;
use crate::source::{BUFFER, Bytes, read_fully};

/// The most fields of a block, unless one row has more.
pub(super) const BLOCK_FIELDS: usize = 1 << 11;

/// The fault of a record that exceeds [`MAX_LINE`].
pub(super) fn too_long(line: u64) -> Fault {
    Fault::at(line, "the line is longer than the limit of 1 MiB")
}

/// How rows are written.
#[derive(Clone, Copy, Debug)]
pub(super) struct Grid {
    pub separator: Separator,
    pub width: usize,
    /// A column that may hold the separator without quotes, and so takes up a row's surplus fields.
    pub elastic: Option<usize>,
}

pub(super) struct Rows {
    bytes: Bytes,
    grid: Grid,
    /// `start..whole` is lines not yet cut, and `whole..filled` is the start of one more.
    buffer: Box<Window>,
    start: usize,
    whole: usize,
    filled: usize,
    ended: bool,
    /// The number of the line at `start`.
    line: u64,
    /// The block: `count` rows of fields, column after column, and the line of each row.
    spans: Vec<Span>,
    lines: Vec<u64>,
    count: usize,
    scratch: Vec<Span>,
    /// Held back until the rows before it are read, so that the first fault of a file is the one reported.
    fault: Option<Fault>,
    pub comments: Tally,
}

/// Some consecutive rows.
#[derive(Clone, Copy)]
pub(super) struct Block<'a> {
    window: &'a Window,
    spans: &'a [Span],
    /// The distance from one column to the next in `spans`.
    stride: usize,
    /// The line of each row.
    pub lines: &'a [u64],
}

impl<'a> Block<'a> {
    /// The fields of `column`, from top to bottom.
    #[inline]
    pub fn column(self, column: usize) -> impl Iterator<Item = Field<'a>> {
        self.spans[column * self.stride..][..self.lines.len()].iter().map(move |&span| Field::new(self.window, span))
    }

    /// The rows above `line`.
    pub fn above(self, line: u64) -> Self {
        Self { lines: &self.lines[..self.lines.partition_point(|&other| other < line)], ..self }
    }
}

impl Rows {
    /// The rows of `bytes`, which begin at line number `line`.
    pub fn new(bytes: Bytes, grid: Grid, line: u64) -> Self {
        let rows = BLOCK_FIELDS.div_ceil(grid.width);
        Self {
            bytes,
            grid,
            buffer: vec![0; MAX_LINE + REACH].try_into().expect("the length of a window"),
            start: 0,
            whole: 0,
            filled: 0,
            ended: false,
            line,
            spans: vec![Span::default(); rows * grid.width],
            lines: vec![0; rows],
            count: 0,
            scratch: Vec::new(),
            fault: None,
            comments: Tally::default(),
        }
    }

    /// The next block, until the text ends.
    pub fn next_block(&mut self) -> Result<Option<Block<'_>>, Fault> {
        self.count = 0;
        loop {
            while self.fault.is_none() {
                self.cut_plain_rows();
                if self.count == self.lines.len() || self.start == self.whole || !self.cut_any_row() {
                    break;
                }
            }
            if self.count > 0 {
                let (stride, lines) = (self.lines.len(), &self.lines[..self.count]);
                return Ok(Some(Block { window: &self.buffer, spans: &self.spans, stride, lines }));
            }
            self.fault.take().map_or(Ok(()), Err)?;
            if self.ended {
                return Ok(None);
            }
            self.refill()?;
        }
    }

    fn refill(&mut self) -> Result<(), Fault> {
        self.buffer.copy_within(self.start..self.filled, 0);
        let (kept, in_quotes) = (self.filled - self.start, self.start < self.whole);
        if kept == MAX_LINE {
            return Err(if in_quotes { Fault::at(self.line, BadQuote::Unclosed) } else { too_long(self.line) });
        }
        let room = kept..MAX_LINE.min(kept + BUFFER);
        self.filled = kept + read_fully(&mut self.bytes, &mut self.buffer[room.clone()])?;
        self.ended = self.filled < room.end;
        if self.ended {
            self.buffer[self.filled] = b'\n';
            self.filled += 1;
        }
        // A final CR must wait, as the next read may begin with its LF.
        let settled = self.filled - usize::from(self.buffer[self.filled - 1] == b'\r');
        self.start = 0;
        self.whole = memchr::memrchr2(b'\n', b'\r', &self.buffer[..settled]).map_or(0, |end| end + 1);
        Ok(())
    }

    /// Cuts rows until the block is full, the text is used up or a row is not plain.
    #[inline(never)]
    fn cut_plain_rows(&mut self) {
        let (window, whole, stride) = (&*self.buffer, self.whole, self.lines.len());
        let byte = |position| reach(window, position)[0];
        // Below `+` are blanks, quotes and the marks of comments; above 127 is the byte-order mark.
        let is_plain = |from: usize, end: usize| byte(from) as i8 >= b'+' as i8 && byte(end.wrapping_sub(1)) > b' ';
        let (others, last) = self.spans.split_at_mut((self.grid.width - 1) * stride);
        let (mut start, mut count) = (self.start, self.count);
        let mut stops = Stops::new(window, start, self.grid.separator.bytes());
        'rows: while start < whole && count < last.len() {
            let (mut from, mut end) = (start, stops.next());
            if end == start || byte(start) == b'`' {
                break;
            }
            let mut index = count;
            while let Some(span) = others.get_mut(index) {
                if is_line_end(byte(end)) || !is_plain(from, end) {
                    break 'rows;
                }
                *span = Span::new(from, end);
                (from, end, index) = (end + 1, stops.next(), index + stride);
            }
            if !is_plain(from, end) {
                break;
            }
            last[count] = Span::new(from, end);
            start = match reach(window, end) {
                [b'\n', ..] => end + 1,
                [b'\r', b'\n', ..] => stops.next() + 1,
                [b'\r', ..] => end + 1,
                _ => break,
            };
            count += 1;
        }
        self.lines[self.count..count].iter_mut().zip(self.line..).for_each(|(slot, line)| *slot = line);
        self.line += (count - self.count) as u64;
        (self.start, self.count) = (start, count);
    }

    /// Cuts one record of any kind. Returns false if it is broken or goes on beyond the text at hand.
    fn cut_any_row(&mut self) -> bool {
        let Grid { separator, width, elastic } = self.grid;
        let fields = &mut self.scratch;
        let record = match split(&mut self.buffer[..self.whole], self.start, separator, fields) {
            Ok(record) => record,
            Err(cause) => {
                self.fault = (self.ended || cause != BadQuote::Unclosed).then(|| Fault::at(self.line, cause));
                return false;
            }
        };
        match record.kind {
            Kind::Blank => {}
            Kind::Comment => self.comments.add(self.line, b""),
            Kind::Row => {
                while fields.len() > width && fields.pop_if(|field| field.is_empty()).is_some() {}
                if let Some(column) = elastic.filter(|_| fields.len() > width) {
                    let last = column + fields.len() - width;
                    fields[column].end = fields[last].end;
                    fields.drain(column + 1..=last);
                }
                if fields.len() != width {
                    let cause = format!("expected {width} fields separated by {separator}, found {}", fields.len());
                    self.fault = Some(Fault::at(self.line, cause));
                    return false;
                }
                let slots = self.spans[self.count..].iter_mut().step_by(self.lines.len());
                slots.zip(&*fields).for_each(|(slot, field)| *slot = *field);
                self.lines[self.count] = self.line;
                self.count += 1;
            }
        }
        self.start = record.next;
        self.line += record.lines;
        true
    }
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// Each row with its line, and then the line of the fault.
    type Outcome = (Vec<(u64, Vec<Vec<u8>>)>, Option<u64>);

    fn by_blocks(text: &[u8], grid: Grid) -> Outcome {
        let (mut rows, mut all) = (Rows::new(Box::new(Cursor::new(text.to_vec())), grid, 1), Vec::new());
        loop {
            let block = match rows.next_block() {
                Ok(Some(block)) => block,
                end => return (all, end.err().and_then(|fault| fault.line)),
            };
            let field = |row, column| block.column(column).nth(row).unwrap().bytes().to_vec();
            let fields = |row| (0..grid.width).map(|column| field(row, column)).collect();
            all.extend(block.lines.iter().enumerate().map(|(row, &line)| (line, fields(row))));
        }
    }

    fn one_by_one(text: &[u8], grid: Grid) -> Outcome {
        let (mut text, mut fields, mut all) = ([text, b"\n"].concat(), Vec::new(), Vec::new());
        let (mut at, mut line) = (0, 1);
        while at < text.len() {
            let Ok(record) = split(&mut text, at, grid.separator, &mut fields) else { return (all, Some(line)) };
            if record.kind == Kind::Row {
                if fields.get(grid.width..).is_none_or(|surplus| surplus.iter().any(|field| !field.is_empty())) {
                    return (all, Some(line));
                }
                all.push((line, fields[..grid.width].iter().map(|field| text[field.range()].to_vec()).collect()));
            }
            (at, line) = (record.next, line + record.lines);
        }
        (all, None)
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
        })]

        #[test]
        fn the_fast_way_gives_what_splitting_each_line_gives(
            rows in prop::collection::vec((prop::array::uniform3(0..24_usize), 0..3_usize), 0..40),
            (separator, width) in prop::sample::select(&[
                (Separator::None, 1), (Separator::Byte(b','), 1), (Separator::Byte(b','), 3),
                (Separator::Byte(b'\t'), 2), (Separator::Blanks, 3),
            ][..]),
        ) {
            let odd = ["", " a", "b ", "\"c,\"\"\"", "\"d\r\ne\"", "*", "# f", "```", "\u{feff}g", "h\"", "é", "i\x1a"];
            let between = if separator == Separator::None { ',' } else { separator.bytes()[0].into() }.to_string();
            let line = |(cells, end): &([usize; 3], usize)| {
                let cells = cells.map(|cell| odd.get(cell).map_or_else(|| "7".repeat(cell - 11), |odd| odd.to_string()));
                cells[..width].join(&between) + ["\n", "\r\n", "\r"][*end]
            };
            let (text, grid) = (rows.iter().map(line).collect::<String>(), Grid { separator, width, elastic: None });
            prop_assert_eq!(by_blocks(text.as_bytes(), grid), one_by_one(text.as_bytes(), grid));
        }
    }

    #[test]
    fn a_record_may_straddle_a_read_at_any_byte() {
        let grid = Grid { separator: Separator::Byte(b','), width: 2, elastic: None };
        let tail = "1,\"a\"\"\r\nb\"\r\n22,3\r\n\r\n4\r\n";
        for shift in 0..tail.len() {
            let text = format!("0,{}\n{tail}", "x".repeat(BUFFER - 3 - shift));
            let outcome = by_blocks(text.as_bytes(), grid);
            assert_eq!((outcome.0.len(), outcome.1), (3, Some(6)));
            assert_eq!(outcome, one_by_one(text.as_bytes(), grid));
        }
    }
}
