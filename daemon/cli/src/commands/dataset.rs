//! `dataset`.

use std::io::Write;
use std::num::NonZero;
use std::path::PathBuf;

use anyhow::{Context, Result};
use shadowclock_report::Document;
use shadowclock_report::training::Dataset;
use shadowclock_sim::Size;
use shadowclock_sim::gate::{Feature, Question};
use shadowclock_sim::policy::learned::examples::{Example, Examples};
use shadowclock_trace::write::by_name;

use crate::driver::{Source, Workers};
use crate::input::{self, TraceArgs};
use crate::output::{self, OutputArgs};
use crate::status;

const EXAMPLES: &str = "\
Examples:
  shadowclock dataset trace.oracleGeneral.zst --size 10% --output promotions.csv
  shadowclock dataset app.shc --size 64MiB --features lifetime_freq,cache_freq,vtime_since_access --output -";

/// Write the features of each of CLOCK's promotions, and whether it was wasted, as CSV
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    trace: TraceArgs,
    /// The cache's size: objects (10000), a share of the objects (10%) or bytes (64MiB)
    #[arg(long, default_value = "10%")]
    size: Size,
    /// Where to write the rows; .zst, .gz or .xz compresses them (- is standard output)
    #[arg(long, short, value_name = "OUT.csv")]
    output: PathBuf,
    /// The columns before `wasted` [default: every feature]
    #[arg(long, value_name = "LIST")]
    features: Option<String>,
    /// Read only the first N requests
    #[arg(long, value_name = "N")]
    limit: Option<NonZero<u64>>,
    #[command(flatten)]
    results: OutputArgs,
}

pub fn run(args: Args) -> Result<()> {
    let features = args.features.as_deref().map_or_else(|| Ok(Feature::all().collect()), Feature::parse_list)?;
    args.results.check_with(&args.output, &[&args.trace.path])?;

    let workers = Workers::new(Some(1))?;
    let mut source = Source::open(&args.trace)?.limited(args.limit);
    if matches!(args.size, Size::Percent(_)) {
        source.survey(&workers)?;
    }
    let size = args.size.resolve(&source.shape())?;
    let mut dataset = Dataset {
        source: source.reader().about().name.clone(),
        output: args.output.display().to_string(),
        size: size.shown.limit(),
        features: features.iter().map(Feature::to_string).collect(),
        ..Dataset::default()
    };
    let cannot_write = || format!("cannot write {}", args.output.display());
    let write_all = |out: &mut dyn Write| {
        writeln!(out, "{},wasted", dataset.features.join(",")).with_context(cannot_write)?;
        label(&mut source, &workers, Examples::new(Question::Wasted, size.capacity, &features), |rows| {
            dataset.promotions += rows.len() as u64;
            dataset.wasted_promotions += rows.iter().map(|row| u64::from(row.idle_spans)).sum::<u64>();
            rows.iter().try_for_each(|row| write_row(out, row)).with_context(cannot_write)
        })
    };
    let (_, compression) = by_name(&args.output);
    output::write_file(&args.output, |out| compression.apply(out, write_all))?;

    dataset.warnings = input::finish(source.reader());
    if dataset.promotions == 0 {
        dataset
            .warnings
            .push(status::warned("CLOCK promoted nothing at this size, so there are no rows; try another --size"));
    }
    if output::is_stdout(&args.output) {
        status::note(dataset.text());
        return args.results.write_files(&dataset);
    }
    args.results.emit(&dataset)
}

/// Labels the trace on another thread, and hands the rows to `write` on this one.
fn label(
    source: &mut Source,
    workers: &Workers,
    mut examples: Examples,
    write: impl FnMut(Vec<Example>) -> Result<()>,
) -> Result<()> {
    let (sender, receiver) = std::sync::mpsc::sync_channel(4);
    std::thread::scope(|scope| {
        let labelling = scope.spawn(move || {
            source.pump("labelling", workers, 1, |batch| Ok(sender.send(examples.feed(batch)?)?))?;
            Ok(sender.send(examples.finish())?)
        });
        receiver.into_iter().try_for_each(write)?;
        labelling.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn write_row(out: &mut dyn Write, row: &Example) -> std::io::Result<()> {
    row.features.iter().try_for_each(|value| write!(out, "{value},"))?;
    writeln!(out, "{}", row.idle_spans)
}
