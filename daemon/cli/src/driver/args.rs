//! Flags and help texts that the replaying commands share.

use std::fmt::Write;
use std::str::FromStr;

use anyhow::{Result, bail};
use shadowclock_report::simulation::AccessTimes;
use shadowclock_sim::{percent_of, policy};

use crate::status::Usage;

/// Every registered policy with its parameters, for `--help`.
pub fn policies_help() -> String {
    let width = policy::all().map(|definition| definition.name.len()).max().unwrap_or(0);
    let mut text = "Policies, written name[:key=value]...:\n".to_owned();
    for definition in policy::all() {
        let offline = if definition.offline { " (offline)" } else { "" };
        let _ = writeln!(text, "  {:width$}  {}{offline}", definition.name, definition.summary);
        for parameter in definition.parameters {
            let _ = writeln!(text, "  {:width$}    :{}={}  {}", "", parameter.name, parameter.default, parameter.help);
        }
    }
    text
}

/// Parses the share of objects that a sample keeps.
pub fn sample_rate(text: &str) -> Result<f64, &'static str> {
    let (part, whole) =
        text.strip_suffix('%').map(|part| (part, "100")).or(text.split_once('/')).unwrap_or((text, "1"));
    let rate = part.trim().parse::<f64>().ok().zip(whole.trim().parse::<f64>().ok()).map(|(part, whole)| part / whole);
    rate.filter(|rate| (1e-6..=1.0).contains(rate)).ok_or("write a share from 0.000001 to 1, such as 0.1, 10% or 1/16")
}

/// How much of a trace fills the caches without being counted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Warmup {
    /// So many requests.
    Requests(u64),
    /// A share of the requests, in percent.
    Percent(f64),
}

impl Default for Warmup {
    fn default() -> Self {
        Self::Requests(0)
    }
}

impl Warmup {
    /// Whether it depends on the length of the trace.
    pub fn is_share(self) -> bool {
        matches!(self, Self::Percent(_))
    }

    /// Its length in a trace of `total` requests.
    pub fn requests(self, total: u64) -> u64 {
        match self {
            Self::Requests(requests) => requests,
            Self::Percent(share) => percent_of(share, total),
        }
    }
}

impl FromStr for Warmup {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.strip_suffix('%') {
            Some(share) => share.parse().ok().filter(|share| (0.0..100.0).contains(share)).map(Self::Percent),
            None => text.parse().ok().map(Self::Requests),
        }
        .ok_or("write a number of requests (10000) or a share below 100% (20%)")
    }
}

/// What a hit and a miss cost.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct TimeArgs {
    /// What every request takes, for AMAT: a number, with or without ns, us, ms or s [default: 1]
    #[arg(long, value_name = "TIME")]
    hit_time: Option<Time>,
    /// What a miss takes on top, for AMAT [default: 100]
    #[arg(long, value_name = "TIME")]
    miss_penalty: Option<Time>,
}

impl TimeArgs {
    /// Whether the user asked for AMAT.
    pub fn given(&self) -> bool {
        self.hit_time.is_some() || self.miss_penalty.is_some()
    }

    /// Both times, in the unit of the hit time.
    pub fn times(&self) -> Result<AccessTimes> {
        let hit = self.hit_time.unwrap_or(Time { value: 1.0, unit: None });
        let miss = self.miss_penalty.unwrap_or(Time { value: 100.0, unit: None });
        let (unit, scale) = match (hit.unit, miss.unit) {
            (None, None) => ("", 1.0),
            (Some((unit, hit_scale)), Some((_, miss_scale))) => (unit, miss_scale / hit_scale),
            _ => bail!(Usage("give both --hit-time and --miss-penalty a unit, or neither".to_owned())),
        };
        Ok(AccessTimes { hit_time: hit.value, miss_penalty: miss.value * scale, time_unit: unit.to_owned() })
    }
}

#[derive(Clone, Copy, Debug)]
struct Time {
    value: f64,
    /// Its name, and its length in nanoseconds.
    unit: Option<(&'static str, f64)>,
}

impl FromStr for Time {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let units = [("ns", 1.0), ("us", 1e3), ("µs", 1e3), ("ms", 1e6), ("s", 1e9)];
        let unit = units.into_iter().find(|(name, _)| text.ends_with(name));
        let number = &text[..text.len() - unit.map_or(0, |(name, _)| name.len())];
        let value = number.trim().parse().ok().filter(|value| (0.0..1e18).contains(value));
        value.map(|value| Self { value, unit }).ok_or("write a time of 0 or more, such as 10, 100ns or 5ms")
    }
}
