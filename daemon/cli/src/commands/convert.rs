//! `convert`: a trace in another format.

use std::path::PathBuf;

use anyhow::{Context, Result};
use shadowclock_report::csv::inert;
use shadowclock_report::text::count;
use shadowclock_trace::capture::{self, Block};
use shadowclock_trace::write::pages;
use shadowclock_trace::{About, Format, Reader};

use crate::driver::Progress;
use crate::export::Export;
use crate::input::{self, TraceArgs};
use crate::{output, status};

const EXAMPLES: &str = "\
Examples:
  shadowclock convert app.shc app.oracleGeneral.zst      # a capture, for libCacheSim
  shadowclock convert app.shc app.csv                    # one row for each page request
  shadowclock convert web07.trace.xz web07.txt --format u32be
  shadowclock convert trace.oracleGeneral.zst - | head";

/// Write a trace or a capture in another format
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    trace: TraceArgs,
    /// Where to write: NAME.csv, .oracleGeneral or .txt, each also with .zst, .gz or .xz (- is standard output)
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// The format to write, whatever OUT is called: csv, oracle-general, text, u32be, u32le, u64be or u64le
    #[arg(long, value_name = "F")]
    to: Option<Format>,
}

pub fn run(Args { trace, output, to }: Args) -> Result<()> {
    let export = Export::new(&output, to)?;
    output::check([output.as_path()], &[&trace.path])?;
    let mut options = trace.format.options();
    options.keep_names = matches!(export.format, Format::Csv | Format::Text);
    let mut reader = input::open(&trace.path, &options)?;

    let requests = match (reader.about().format, export.format) {
        (Format::Capture, Format::Csv) => write_pages(&mut reader, &export)?,
        _ => write_requests(&mut reader, &export)?,
    };
    input::finish(&reader);
    let rate = reader.about().sample_rate;
    if rate < 1.0 {
        status::warn(format_args!(
            "the capture is a sample: multiply cache sizes by {rate} to replay what was written"
        ));
    }
    status::note(format_args!("requests written as {}: {}", export.format, count(requests)));
    Ok(())
}

fn write_requests(reader: &mut Reader, export: &Export) -> Result<u64> {
    let is_csv = export.format == Format::Csv;
    let mut requests = 0;
    export.requests(reader.about().into(), |writer| {
        let (mut batch, mut progress) = (Vec::new(), Progress::new("converting", reader.about().length));
        while reader.read(&mut batch)? {
            writer.write(&batch, &|key| reader.spelling_of(key).map(|id| if is_csv { as_text(id) } else { id }))?;
            requests += batch.len() as u64;
            progress.update(reader.position(), requests);
        }
        Ok(())
    })?;
    Ok(requests)
}

/// Writes a capture with the columns that only it has.
fn write_pages(reader: &mut Reader, export: &Export) -> Result<u64> {
    let About { name, length, object_size, .. } = reader.about().clone();
    let mut requests = 0;
    export.bytes(|out| {
        let mut progress = Progress::new("converting", length);
        out.write_all(pages::HEADER.as_bytes())?;
        while let Some(block) = reader.capture().map_or(Ok(None), capture::Reader::next_block).context(name.clone())? {
            if let Block::Batch(batch) = block {
                pages::rows(&batch, object_size.unwrap_or_default(), |file| inert(file).into_owned(), out)?;
                requests += batch.requests();
                progress.update(reader.position(), requests);
            }
        }
        Ok(())
    })?;
    Ok(requests)
}

/// Keeps a spreadsheet from running `id`. An id that already has the guard gets another, so that no two become one.
fn as_text(id: String) -> String {
    match id.parse::<i64>() {
        Ok(_) => id,
        Err(_) if id.starts_with('\'') => format!("'{id}"),
        Err(_) => inert(&id).into_owned(),
    }
}
