//! The ML-CLOCK thesis beside our figures, and `ml-clock` beside its rivals on real traces.

mod cases;
mod thesis;

use std::path::Path;
use std::process::Command;

use anyhow::Result;

use crate::shell::{Run, command, number, rows, scratch, shadowclock};

pub fn run(args: &super::Args) -> Result<()> {
    let binary = shadowclock()?;
    let work = tempfile::tempdir_in(scratch("repro")?)?;
    thesis::run(&binary, work.path(), args.quick)?;
    cases::run(&binary, work.path(), args.quick)
}

/// What one policy counted at one size.
#[derive(Clone, Copy, Debug)]
struct Counts {
    misses: f64,
    miss_ratio: f64,
    promotions: f64,
}

impl Counts {
    /// The change in misses from `clock`, in percent.
    fn miss_change(self, clock: Self) -> f64 {
        100.0 * (self.misses / clock.misses - 1.0)
    }

    /// The percentage of `clock`'s promotions saved, or 0 where it makes none.
    fn saved(self, clock: Self) -> f64 {
        if clock.promotions == 0.0 { 0.0 } else { 100.0 * (1.0 - self.promotions / clock.promotions) }
    }

    fn against(self, clock: Self) -> String {
        pair(self.miss_change(clock), self.saved(clock))
    }
}

fn pair(miss_change: f64, saved: f64) -> String {
    format!("{miss_change:+.2}% / {saved:.1}%")
}

/// A `shadowclock` command that runs in `directory`, so that its files have names without spaces.
fn within(directory: &Path, binary: &Path, line: &str) -> Command {
    let mut command = command(binary, line);
    command.current_dir(directory);
    command
}

/// Runs a `replay` command, and returns the counts in the order of its rows.
fn counts(replay: &mut Command) -> Result<Vec<Counts>> {
    let counts = |row| {
        let [misses, miss_ratio, promotions] = ["misses", "miss_ratio", "promotions"].map(|field| number(row, field));
        Ok(Counts { misses: misses?, miss_ratio: miss_ratio?, promotions: promotions? })
    };
    let results = replay.json()?;
    rows(&results)?.iter().map(counts).collect()
}
