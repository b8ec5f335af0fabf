//! Sequential readahead, for many interleaved runs, with a window that grows with the run.
//!
//! After a run of `n` consecutive keys, the confidence that it goes on for `j` more is `n / (n + j)`. A floor of 0.5
//! thus reads as far ahead as the run is long, and a floor of 0 always reads `k` ahead.

use super::{Built, Definition, Plan, Prefetcher, Selection};
use crate::spec::{Parameter, Params};
use crate::{Error, Recent, Request};

pub(super) const DEFINITION: Definition = Definition {
    name: "readahead",
    summary: "Fetches the keys that follow a sequential run",
    parameters: &[
        Selection::k("4"),
        Selection::confidence("0.6"),
        Parameter {
            name: "sector",
            default: "0",
            help: "Bytes for each key, where a request spans several keys; 0 if each is one key",
        },
    ],
    build,
};

/// How many unfinished runs are remembered. Every random request starts one.
const RUNS: usize = 1024;

fn build(params: &Params) -> Built {
    let (selection, sector) = (Selection::new(params)?, params.number("sector", 0..=u32::MAX)?);
    Ok(Box::new(Readahead { selection, sector, runs: Recent::new(RUNS / 2) }))
}

#[derive(Clone, Copy, Default)]
struct Run {
    length: u32,
    /// How many objects past the run's end have been fetched.
    ahead: u32,
}

struct Readahead {
    selection: Selection,
    sector: u32,
    /// Runs, by the key that would continue them.
    runs: Recent<u64, Run>,
}

impl Prefetcher for Readahead {
    fn predict(&mut self, requests: &[Request], plan: &mut Plan) -> Result<(), Error> {
        for (position, request) in requests.iter().enumerate() {
            let span = if self.sector == 0 { 1 } else { u64::from(request.size.div_ceil(self.sector).max(1)) };
            let Some(next) = request.key.checked_add(span) else { continue };
            let before = self.runs.remove(request.key).unwrap_or_default();
            let mut run = Run { length: before.length.saturating_add(1), ahead: before.ahead.saturating_sub(1) };
            if self.sector != 0 {
                // Requests differ in size, so earlier guesses may have fallen between this run's keys.
                run.ahead = 0;
            }
            // A second request for a run's last key, as from a read smaller than a page, does not end the run.
            let slot = self.runs.entry(next);
            run.length = run.length.max(slot.length);
            while (run.ahead as usize) < self.selection.k
                && self.selection.accepts(run.length, run.length.saturating_add(run.ahead + 1))
                && let Some(key) = next.checked_add(span * u64::from(run.ahead))
            {
                plan.push(position, request, key, request.size);
                run.ahead += 1;
            }
            *slot = run;
        }
        Ok(())
    }
}
