//! `mrc`.

use std::num::NonZero;

use anyhow::Result;
use shadowclock_sim::{Size, Spec};

use crate::driver::{self, CurveJob, Source};
use crate::input::TraceArgs;
use crate::output::OutputArgs;

const EXAMPLES: &str = "\
The curves of lru, lfu and staleness are exact. The others are simulated on a sample of the objects (SHARDS).

Examples:
  shadowclock mrc trace.oracleGeneral.zst
  shadowclock mrc trace.csv --policy lru,s3fifo,belady --bytes --html curves.html
  shadowclock mrc trace.csv --policy arc --size 1%,5%,25% --sample-rate 0.1 --csv -";

/// Draw miss ratio against cache size
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The policies, as `replay --help` lists them
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "lru")]
    policy: Vec<Spec>,
    /// The sizes: objects (10000), a share of the distinct objects (10%) or bytes (64MiB) [default: see --points]
    #[arg(long, value_name = "LIST", value_delimiter = ',', conflicts_with_all = ["points", "bytes"])]
    size: Vec<Size>,
    /// How many sizes to spread from 0.1% to all of the trace, evenly on a log scale
    #[arg(long, value_name = "N", default_value_t = 31, value_parser = clap::value_parser!(u16).range(1..=1000))]
    points: u16,
    /// Spread the sizes over the trace's bytes, not its objects [default for captures]
    #[arg(long)]
    bytes: bool,
    /// The share of objects to simulate (0.01, 1% or 1/16); 1 is exact [default: one that suits each size]
    #[arg(long, value_name = "R", value_parser = driver::sample_rate)]
    sample_rate: Option<f64>,
    /// The seed of policies that draw random numbers
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// The most threads to use; no result depends on it [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZero<usize>>,
    #[command(flatten)]
    trace: TraceArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: Args) -> Result<()> {
    args.output.check(&[&args.trace.path])?;
    driver::first_offline(&args.policy)?;
    let mut source = Source::open(&args.trace)?;
    let job = CurveJob {
        policies: args.policy,
        sizes: args.size,
        points: args.points,
        bytes: args.bytes || source.reader().about().object_size.is_some(),
        sample_rate: args.sample_rate,
        seed: args.seed,
        threads: args.threads.map(NonZero::get),
    };
    args.output.emit(&driver::curves(&mut source, &job)?)
}
