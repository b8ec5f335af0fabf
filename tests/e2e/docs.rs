//! The manual's commands run and its links resolve. The examples of `--help` are checked beside `manual`'s code, and
//! lines of `cargo xtask` beside xtask's.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use pulldown_cmark::{CodeBlockKind, Event, Options, Parser, Tag, TagEnd};
use shadowclock_testkit::{Outcome, is_root, repository, skip, tools};
use tempfile::TempDir;

use crate::BINARY;

/// What the tests need of a Markdown file.
#[derive(Default)]
struct Page {
    path: PathBuf,
    /// The `sh` blocks, joined.
    script: String,
    anchors: Vec<String>,
    links: Vec<String>,
    links_in_tables: Vec<String>,
}

impl Page {
    fn read(path: &Path) -> Self {
        let mut page = Self { path: path.to_owned(), ..Self::default() };
        let text = fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        let (mut words, mut in_script, mut in_table) = (String::new(), false, false);
        for event in Parser::new_ext(&text, Options::ENABLE_TABLES) {
            match event {
                Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(language))) => in_script = &*language == "sh",
                Event::End(TagEnd::CodeBlock) => in_script = false,
                Event::Text(text) if in_script => page.script.push_str(&text),
                Event::Start(Tag::Heading { .. }) => words.clear(),
                Event::Text(text) | Event::Code(text) => words.push_str(&text),
                Event::End(TagEnd::Heading(_)) => page.anchors.push(anchor(&words)),
                Event::Start(Tag::Table(_)) => in_table = true,
                Event::End(TagEnd::Table) => in_table = false,
                Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) if !dest_url.contains(':') => {
                    page.links_in_tables.extend(in_table.then(|| dest_url.to_string()));
                    page.links.push(dest_url.to_string());
                }
                _ => {}
            }
        }
        page
    }

    /// Runs the script in an empty directory, without its lines of `cargo`.
    fn run(&self) {
        let lines = self.script.replace("\\\n", "");
        let lines: Vec<_> = lines.lines().filter(|line| !line.starts_with("cargo ")).collect();
        if lines.iter().any(|line| line.contains("sudo ")) && !is_root() {
            return skip(&format!("{} needs root; `cargo xtask test` runs it through sudo", self.path.display()));
        }
        // Reads of a tmpfs, which /tmp may be, cannot be traced.
        let directory = TempDir::new_in("/var/tmp").unwrap();
        let mut path = Path::new(BINARY).parent().unwrap().as_os_str().to_owned();
        path.extend([":".into(), env::var_os("PATH").unwrap_or_default()]);
        let outcome = Outcome::of(
            Command::new("bash")
                .args(["-euxc", &format!("sudo() {{ \"$@\"; }}\n{}", lines.join("\n"))])
                .envs([("PATH", path), ("VIRTUAL_ENV", tools().join("venv").into())])
                .current_dir(&directory)
                .stdin(Stdio::null()),
        );
        assert_eq!(outcome.code, Some(0), "{}:\n{}", self.path.display(), outcome.stderr);
    }
}

/// The anchor that GitHub gives a heading.
fn anchor(heading: &str) -> String {
    let kept = heading.chars().filter(|&letter| letter.is_alphanumeric() || " -_".contains(letter));
    kept.collect::<String>().to_lowercase().replace(' ', "-")
}

/// The Markdown files under `directory`.
fn markdown(directory: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path());
    let files = paths.flat_map(|path| if path.is_dir() { markdown(&path) } else { vec![path] });
    files.filter(|path| path.extension().is_some_and(|extension| extension == "md")).collect()
}

fn pages() -> Vec<Page> {
    let paths = markdown(&repository().join("docs")).into_iter().chain([repository().join("README.md")]);
    paths.map(|path| Page::read(&path)).collect()
}

#[test]
fn every_sh_block_runs() {
    let pages: Vec<_> = pages().into_iter().filter(|page| !page.script.is_empty()).collect();
    assert!(!pages.is_empty());
    // A failing page does not hide the next.
    let failed = pages.iter().filter(|page| std::panic::catch_unwind(|| page.run()).is_err());
    let failed: Vec<_> = failed.map(|page| &page.path).collect();
    assert!(failed.is_empty(), "commands failed in {failed:?}");
}

#[test]
fn every_relative_link_resolves() {
    let cards = markdown(&repository().join("models")).into_iter().map(|path| Page::read(&path));
    let mut broken = Vec::new();
    for page in pages().into_iter().chain(cards) {
        for link in &page.links {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.path.clone() } else { page.path.with_file_name(file) };
            if !target.exists() || !(anchor.is_empty() || Page::read(&target).anchors.contains(&anchor.to_owned())) {
                broken.push(format!("{}: {link}", page.path.display()));
            }
        }
    }
    assert!(broken.is_empty(), "broken links: {broken:#?}");
}

#[test]
fn the_readme_has_a_table_of_every_page() {
    let links = Page::read(&repository().join("README.md")).links_in_tables;
    let listed: BTreeSet<_> = links.iter().map(|link| repository().join(link)).collect();
    let mut absent = markdown(&repository().join("docs"));
    absent.retain(|page| !listed.contains(page));
    assert!(absent.is_empty(), "README.md's table lacks {absent:#?}");
}
