//! Mithril: Yang et al., "Mithril: Mining Sporadic Associations for Cache Prefetching", SoCC 2017.
//!
//! It records when each object is requested, and mines those that are neither rare nor frequent. Two of them are
//! weakly associated if they were requested equally often and each time within `lookahead` requests of each other,
//! and strongly if also once back to back. An object keeps its first weak association and its strong ones.
//!
//! Deviations, the first three because one prefetcher serves caches of every size and sees none of them:
//! - Every request is recorded, not only misses.
//! - A prefetched object gets no second chance at eviction.
//! - Tables are sized in entries, not as a share of the cache.
//! - Mining runs every `period` requests rather than when its table fills, so a small working set is mined too.
//! - An association seen `n` times has the confidence `n / (n + 1)`. The default floor of 0 ignores it.

use hashbrown::HashMap;

use super::{Built, Definition, ENTRIES, Plan, Prefetcher, Selection, table};
use crate::spec::{Parameter, Params};
use crate::{Error, Recent, Request};

pub(super) const DEFINITION: Definition = Definition {
    name: "mithril",
    summary: "Fetches objects that are sporadically requested together with this one",
    parameters: &[
        Selection::k("2"),
        Selection::confidence("0"),
        Parameter { name: "lookahead", default: "20", help: "How many requests apart associated objects may be" },
        Parameter { name: "min-support", default: "2", help: "The requests after which an object is mined" },
        Parameter { name: "max-support", default: "8", help: "The requests past which it is too frequent to mine" },
        Parameter { name: "period", default: "2048", help: "Requests from one mining to the next" },
        ENTRIES,
    ],
    build,
};

const MAX_SUPPORT: usize = 1024;

fn build(params: &Params) -> Built {
    let min_support = params.number("min-support", 1..=MAX_SUPPORT)?;
    Ok(Box::new(Mithril {
        selection: Selection::new(params)?,
        lookahead: params.number("lookahead", 1..=10_000)?,
        min_support,
        max_support: params.number("max-support", min_support..=MAX_SUPPORT)?,
        period: params.number("period", 2..=10_000_000)?,
        now: 0,
        recording: table(params)?,
        mining: HashMap::new(),
        associations: table(params)?,
    }))
}

/// The requests for one object since it was last mined.
#[derive(Default)]
struct Row {
    times: Vec<u64>,
    size: u32,
}

struct Association {
    key: u64,
    size: u32,
    support: u32,
}

struct Mithril {
    selection: Selection,
    lookahead: u64,
    min_support: usize,
    max_support: usize,
    period: u64,
    now: u64,
    /// Rows below the minimum support.
    recording: Recent<u64, Row>,
    /// Rows that reached it in this period.
    mining: HashMap<u64, Row>,
    /// Up to `k` for each object, the oldest first.
    associations: Recent<u64, Vec<Association>>,
}

impl Mithril {
    fn record(&mut self, request: &Request) {
        if let Some(row) = self.mining.get_mut(&request.key) {
            // One time more than the maximum marks the row as too frequent.
            if row.times.len() <= self.max_support {
                row.times.push(self.now);
            }
            return;
        }
        let row = self.recording.entry(request.key);
        row.times.push(self.now);
        row.size = request.size;
        if row.times.len() == self.min_support {
            self.mining.extend(self.recording.remove(request.key).map(|row| (request.key, row)));
        }
    }

    fn mine(&mut self) {
        let mut rows: Vec<_> = self.mining.drain().filter(|(_, row)| row.times.len() <= self.max_support).collect();
        // No two rows share a time, so the hash map's order leaves no trace.
        rows.sort_unstable_by_key(|(_, row)| row.times[0]);
        let lookahead = self.lookahead;
        for (index, (key, row)) in rows.iter().enumerate() {
            let mut first = true;
            let nearby = rows[index + 1..].iter().take_while(|(_, other)| other.times[0] - row.times[0] <= lookahead);
            for (other_key, other) in nearby {
                let gaps = || row.times.iter().zip(&other.times).map(|(ours, theirs)| ours.abs_diff(*theirs));
                let weak = row.times.len() == other.times.len() && gaps().all(|gap| gap <= lookahead);
                if weak && (std::mem::take(&mut first) || gaps().any(|gap| gap == 1)) {
                    let support = other.times.len() as u32;
                    self.associate(*key, Association { key: *other_key, size: other.size, support });
                }
            }
        }
    }

    fn associate(&mut self, key: u64, new: Association) {
        let list = self.associations.entry(key);
        if let Some(known) = list.iter_mut().find(|known| known.key == new.key) {
            known.support = known.support.saturating_add(new.support);
            return;
        }
        if list.len() == self.selection.k {
            list.remove(0);
        }
        list.push(new);
    }
}

impl Prefetcher for Mithril {
    fn predict(&mut self, requests: &[Request], plan: &mut Plan) -> Result<(), Error> {
        for (position, request) in requests.iter().enumerate() {
            self.record(request);
            self.now += 1;
            if self.now.is_multiple_of(self.period) {
                self.mine();
            }
            for found in self.associations.get(request.key).into_iter().flatten() {
                if self.selection.accepts(found.support, found.support.saturating_add(1)) {
                    plan.push(position, request, found.key, found.size);
                }
            }
        }
        Ok(())
    }
}
