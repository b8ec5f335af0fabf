//! `cargo xtask bench`: speed and memory, as ratios against a peer in the same run.

mod capture;
mod formats;
mod learning;
mod networks;
mod replay;
mod timing;

use anyhow::Result;
use clap::ValueEnum;

/// Measure speed and memory against peers
#[derive(Debug, clap::Args)]
pub struct Args {
    /// What to run [default: all]
    parts: Vec<Part>,
    /// Use smaller inputs, for a look rather than for figures to publish
    #[arg(long)]
    pub quick: bool,
    /// Which tables of capture and of replay to measure [default: all]
    #[arg(long, value_delimiter = ',', value_parser = TABLES)]
    tables: Vec<String>,
}

const TABLES: [&str; 9] = ["reads", "probes", "sqlite", "sizes", "daemon", "zipf", "real", "grid", "scaling"];

impl Args {
    fn wants(&self, table: &str) -> bool {
        self.tables.is_empty() || self.tables.iter().any(|name| name == table)
    }
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Part {
    Capture,
    Replay,
    Formats,
    Learning,
    Networks,
}

pub fn run(args: Args) -> Result<()> {
    let parts = if args.parts.is_empty() { Part::value_variants() } else { &args.parts };
    parts.iter().try_for_each(|part| match part {
        Part::Capture => capture::run(&args),
        Part::Replay => replay::run(&args),
        Part::Formats => formats::run(&args),
        Part::Learning => learning::run(&args),
        Part::Networks => networks::run(&args),
    })
}
