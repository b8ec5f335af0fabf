//! `report`.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use encoding_rs_io::DecodeReaderBytesBuilder;
use serde_json::{Deserializer, Value};
use shadowclock_report::html::Page;

use crate::output::{self, write_file};

const EXAMPLES: &str = "\
Examples:
  shadowclock report results.json --html results.html
  shadowclock report before.json after.json network.json --html all.html
  shadowclock replay trace.csv --json - | shadowclock report - --html replay.html";

/// Turn saved results into one self-contained web page
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// What any command wrote with --json (- is standard input)
    #[arg(value_name = "RESULTS.json", required = true)]
    results: Vec<PathBuf>,
    /// The page to write (- is standard output)
    #[arg(long, value_name = "OUT")]
    html: PathBuf,
}

pub fn run(args: Args) -> Result<()> {
    output::check([args.html.as_path()], &args.results.iter().map(PathBuf::as_path).collect::<Vec<_>>())?;
    let mut page = Page::default();
    for path in &args.results {
        let stdin = path == Path::new("-");
        let name = if stdin { "standard input".to_owned() } else { path.display().to_string() };
        let added = if stdin { add(&mut page, io::stdin()) } else { add_file(&mut page, path) };
        added.context(name)?;
    }
    write_file(&args.html, |out| Ok(out.write_all(page.html().as_bytes())?))
}

fn add_file(page: &mut Page, path: &Path) -> Result<()> {
    add(page, File::open(path)?)
}

/// Adds every result in `bytes`: one, several in a row, or an array of them as `jq --slurp` makes.
fn add(page: &mut Page, bytes: impl Read) -> Result<()> {
    let text = BufReader::new(DecodeReaderBytesBuilder::new().strip_bom(true).build(bytes));
    let mut documents = Vec::new();
    for value in Deserializer::from_reader(text).into_iter() {
        match value.context("cannot be read as the JSON that --json writes")? {
            Value::Array(several) => documents.extend(several),
            one => documents.push(one),
        }
    }
    ensure!(!documents.is_empty(), "it holds no result");
    Ok(documents.iter().try_for_each(|document| page.add(document))?)
}
