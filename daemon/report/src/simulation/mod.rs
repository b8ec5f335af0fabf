//! The results of simulated caches, live or replayed.

mod text;

use serde::{Deserialize, Serialize};
use shadowclock_sim::{Cache, Capacity, Counters, Spec, policy};

use crate::Document;
use crate::kernel::Observed;
use crate::prefetch::Prefetching;
use crate::text::{ratio, size};

/// What `replay`, `run`, `watch` and `compare` report.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Results {
    /// The trace's name, or what was traced.
    pub source: String,
    /// Requests in the trace, warm-up included.
    pub requests: u64,
    /// Distinct objects in the trace.
    pub objects: u64,
    /// How many of the first requests filled the caches without being counted.
    #[serde(skip_serializing_if = "is_zero")]
    pub warmup: u64,
    /// The times behind each row's `amat`.
    #[serde(flatten)]
    pub times: Option<AccessTimes>,
    /// What the kernel did, for live runs and captures.
    #[serde(flatten)]
    pub observed: Observed,
    /// One row for each policy and size.
    pub results: Vec<Row>,
    /// What a reader must know before trusting the figures.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

fn is_zero(value: &u64) -> bool {
    *value == 0
}

/// What a hit and a miss cost.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AccessTimes {
    /// What every request takes.
    pub hit_time: f64,
    /// What a miss takes on top.
    pub miss_penalty: f64,
    /// The unit of both, or empty if the user gave none.
    pub time_unit: String,
}

impl AccessTimes {
    /// The average memory access time at `miss_ratio`.
    pub fn amat(&self, miss_ratio: f64) -> f64 {
        self.hit_time + miss_ratio * self.miss_penalty
    }
}

/// One pass over the trace, of a policy that makes several.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Pass {
    /// Its number, from 1.
    pub pass: usize,
    /// Requests that missed.
    pub misses: u64,
    /// Misses for each request.
    pub miss_ratio: f64,
    /// Its promotions.
    pub promotions: u64,
    /// Those that were wasted.
    pub wasted_promotions: u64,
}

/// Whether `policy`, as the user wrote it, knows the future.
pub(crate) fn is_oracle(policy: &str) -> bool {
    policy.parse().is_ok_and(|spec: Spec| policy::find(spec.name()).is_ok_and(|definition| definition.offline))
}

/// One policy at one size.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Row {
    /// The policy, as the user wrote it.
    pub policy: String,
    /// The resolved size.
    pub size: u64,
    /// `objects` or `bytes`.
    pub unit: String,
    /// Requests after the warm-up.
    pub requests: u64,
    /// Those that missed.
    pub misses: u64,
    /// Misses for each request.
    pub miss_ratio: f64,
    /// Hits for each request.
    pub hit_ratio: f64,
    /// Missed bytes for each requested byte.
    pub byte_miss_ratio: f64,
    /// Times a cached object was moved in order to keep it longer.
    pub promotions: u64,
    /// Promotions after which the object was evicted without another hit.
    pub wasted_promotions: u64,
    /// FIFO's misses less this row's, for each promotion.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub promotion_efficiency: Option<f64>,
    /// The relative change in misses against CLOCK of the same size: -0.02 is 2% fewer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub misses_vs_clock: Option<f64>,
    /// The relative change in promotions against CLOCK of the same size.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub promotions_vs_clock: Option<f64>,
    /// The average memory access time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub amat: Option<f64>,
    /// Every pass of a policy that makes several. The row itself shows the last.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub passes: Vec<Pass>,
    /// Events that the capture lost, and that this row therefore never saw.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lost_events: Option<u64>,
    /// In `compare`, what this shadow counted while the capture was made.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub live: Option<crate::kernel::LiveCounts>,
    /// What the prefetcher did, if there was one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prefetch: Option<Prefetching>,
}

impl Row {
    /// The row of a cache that counted `counters`.
    pub fn new(policy: &str, size: Capacity, counters: &Counters) -> Self {
        Self {
            policy: policy.to_owned(),
            size: size.limit(),
            unit: size.unit().to_owned(),
            requests: counters.requests,
            misses: counters.misses,
            miss_ratio: counters.miss_ratio(),
            hit_ratio: ratio(counters.requests - counters.misses, counters.requests),
            byte_miss_ratio: ratio(counters.missed_bytes, counters.bytes),
            promotions: counters.promotions,
            wasted_promotions: counters.wasted_promotions,
            ..Self::default()
        }
    }

    /// The row of `cache`, with its earlier passes.
    pub fn of(policy: &str, size: Capacity, cache: &Cache) -> Self {
        let (earlier, last) = (cache.policy().earlier_passes(), cache.counters());
        let passes = earlier.iter().chain([&last]).zip(1..).map(|(counters, pass)| Pass {
            pass,
            misses: counters.misses,
            miss_ratio: counters.miss_ratio(),
            promotions: counters.promotions,
            wasted_promotions: counters.wasted_promotions,
        });
        Self {
            passes: if earlier.is_empty() { Vec::new() } else { passes.collect() },
            ..Self::new(policy, size, &last)
        }
    }

    /// The size for people.
    pub fn size_text(&self) -> String {
        size(self.size, &self.unit)
    }
}

impl Results {
    /// Fills in each row's promotion efficiency and change against CLOCK, where `fifo` and `clock` have a row of the
    /// same size.
    pub fn relate(&mut self) {
        let rows = self.results.clone();
        for row in &mut self.results {
            let peer = |name: &str| {
                let same_size = |other: &&Row| (other.size, &other.unit) == (row.size, &row.unit);
                rows.iter().filter(same_size).find(|other| other.policy.eq_ignore_ascii_case(name))
            };
            let (fifo, clock) = (peer("fifo"), peer("clock"));
            let per = |from: u64, less: u64, per: u64| (per > 0).then(|| (from as f64 - less as f64) / per as f64);
            row.promotion_efficiency = fifo.and_then(|fifo| per(fifo.misses, row.misses, row.promotions));
            row.misses_vs_clock = clock.and_then(|clock| per(row.misses, clock.misses, clock.misses));
            row.promotions_vs_clock = clock.and_then(|clock| per(row.promotions, clock.promotions, clock.promotions));
        }
    }

    /// Fills in each row's average memory access time.
    pub fn time(&mut self, times: AccessTimes) {
        self.results.iter_mut().for_each(|row| row.amat = Some(times.amat(row.miss_ratio)));
        self.times = Some(times);
    }
}

impl Document for Results {
    const KIND: &'static str = "simulation";

    fn text(&self) -> String {
        let (above, below) = (self.observed.text_above(), self.observed.text_below(&self.results));
        format!("{}\n\n{above}{}{below}", text::heading(self), text::tables(self))
    }
}
