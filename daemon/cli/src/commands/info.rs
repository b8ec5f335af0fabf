//! `info`: what a trace is like.

use anyhow::Result;
use shadowclock_report::info::Info;
use shadowclock_report::text::ratio;
use shadowclock_trace::{Census, Format, Reader, Summary};

use crate::driver::{Progress, Tap};
use crate::input::{self, TraceArgs};
use crate::output::OutputArgs;

const EXAMPLES: &str = "\
Examples:
  shadowclock info trace.oracleGeneral.zst
  shadowclock info access.csv --id-column url --size-column bytes
  xz -dc web07.trace.xz | shadowclock info - --format u32be --json -";

/// Describe a trace: requests, objects, footprint, one-hit share and Zipf skew
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    trace: TraceArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(Args { trace, output }: Args) -> Result<()> {
    output.check(&[&trace.path])?;
    let mut reader = trace.open()?;
    let tap = Tap::attach(&mut reader, 0);
    let (summary, about) = (count(&mut reader)?, reader.about());
    let mut warnings = input::finish(&reader);
    output.emit(&Info {
        source: about.name.clone(),
        format: about.format.to_string(),
        compression: about.compression.map(str::to_owned),
        requests: summary.requests,
        objects: summary.objects,
        footprint_bytes: about.has_sizes.then_some(summary.footprint_bytes),
        requested_bytes: about.has_sizes.then_some(summary.requested_bytes),
        one_hit_objects: summary.one_hit_objects,
        one_hit_share: ratio(summary.one_hit_objects, summary.objects),
        alpha: summary.alpha,
        writes: about.has_ops.then_some(summary.writes),
        seconds: about.has_times.then_some(summary.seconds.into()),
        observed: tap.map(|tap| tap.finish(summary.objects, &mut warnings)).unwrap_or_default(),
        notes: about.notes.clone(),
        warnings,
    })
}

fn count(reader: &mut Reader) -> Result<Summary> {
    let (mut census, mut batch, mut requests) = (Census::default(), Vec::new(), 0);
    let mut progress = Progress::new("counting", reader.about().length);
    loop {
        match reader.read(&mut batch) {
            Ok(true) => census.add(&mut batch)?,
            // A capture of a workload that asked for nothing still says what the kernel did.
            Err(error) if !(error.is_empty_trace() && reader.about().format == Format::Capture) => {
                return Err(error.into());
            }
            _ => return Ok(census.finish()),
        }
        requests += batch.len() as u64;
        progress.update(reader.position(), requests);
    }
}
