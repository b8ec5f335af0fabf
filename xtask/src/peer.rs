//! Running PyPI's libcachesim.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::Value;

use crate::shell::{Run, command, number};
use crate::tools;

const DEFAULT_HASHPOWER: u32 = 24;
/// The requests on which the hashpower is chosen.
const PILOT: u64 = 5_000_000;

/// A policy as we write it, a size in objects and a hashpower.
pub type Case<'a> = (&'a str, u64, u32);

/// How one case went. Its time leaves out starting Python.
pub struct Replayed {
    pub seconds: f64,
    pub miss_ratio: f64,
}

/// libCacheSim on one trace.
pub struct Peer<'a> {
    python: PathBuf,
    pub trace: &'a Path,
    flags: &'a str,
}

impl<'a> Peer<'a> {
    /// `flags` are those of `tests/peers/libcachesim_peer.py`.
    pub fn new(trace: &'a Path, flags: &'a str) -> Result<Self> {
        Ok(Self { python: tools::python()?, trace, flags })
    }

    /// Replays `cases`, in so many `processes` at once.
    pub fn replay(&self, cases: &[Case], processes: usize) -> Result<Vec<Replayed>> {
        self.ask(cases, &format!("--processes {processes}"))
    }

    /// The hashpower with which CLOCK is fastest at `size`, of four near that size and the default.
    pub fn tune(&self, size: u64) -> Result<u32> {
        let powers = (1..=4).map(|extra| size.ilog2() + extra).chain([DEFAULT_HASHPOWER]);
        let cases = powers.map(|power| ("clock", size, power)).collect::<Vec<_>>().repeat(2);
        let timed = cases.iter().zip(self.ask(&cases, &format!("--limit {PILOT}"))?);
        Ok(timed.min_by(|a, b| a.1.seconds.total_cmp(&b.1.seconds)).context("the peer gave no times")?.0.2)
    }

    fn ask(&self, cases: &[Case], flags: &str) -> Result<Vec<Replayed>> {
        let mut peer = command(&self.python, &format!("tests/peers/libcachesim_peer.py {} {flags}", self.flags));
        peer.env("OMP_NUM_THREADS", "1").arg(self.trace);
        peer.args(cases.iter().map(|(policy, size, hashpower)| format!("{policy}@{size}@{hashpower}")));
        let replayed =
            |row: &Value| Ok(Replayed { seconds: number(row, "seconds")?, miss_ratio: number(row, "miss_ratio")? });
        serde_json::from_str::<Vec<Value>>(&peer.text()?)?.iter().map(replayed).collect()
    }
}
