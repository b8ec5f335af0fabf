//! First in, first out. A hit changes nothing, so it never promotes.
//!
//! An object stays until a whole capacity has entered from its own insertion on. That is known when it enters, so no
//! queue is needed and no victim is ever touched.

use std::cmp::Reverse;
use std::hint::select_unpredictable;

use crate::bits::WORD;
use crate::policy::{Built, Definition, Segment, Setup};
use crate::{Capacity, Columns, Counters, ObjectId, Policy, Request, Sizes, Table};

pub(super) const DEFINITION: Definition = Definition {
    name: "fifo",
    summary: "Evicts the oldest object",
    parameters: &[],
    offline: false,
    samples: true,
    build,
};

/// No trace can fill a larger cache, and sums with this still fit in 64 bits.
const LARGEST: u64 = 1 << 62;

fn build(setup: &Setup) -> Built {
    let (limit, expiries) = (setup.capacity.limit().min(LARGEST), Table::default());
    Ok(match setup.capacity {
        Capacity::Objects(_) => Box::new(Fifo::<false> { limit, entered: 1, expiries }),
        Capacity::Bytes(_) => Box::new(Fifo::<true> { limit, entered: 1, expiries }),
    })
}

// The alignment keeps caches that run on different threads off each other's cache lines.
#[repr(align(128))]
struct Fifo<const BYTES: bool> {
    limit: u64,
    /// The weight of all insertions so far, plus one.
    entered: u64,
    /// For each object, the last value of `entered` at which it is cached.
    expiries: Table<u64>,
}

impl<const BYTES: bool> Fifo<BYTES> {
    /// Serves a request for the object with `expiry`, without a branch on hit or miss, which cannot be predicted.
    #[inline(always)]
    fn serve(request: &Request, expiry: &mut u64, entered: &mut u64, limit: u64) -> bool {
        let (hit, weight) = (*expiry >= *entered, if BYTES { u64::from(request.size.max(1)) } else { 1 });
        let enters = !hit & (!BYTES || weight <= limit);
        *expiry = select_unpredictable(enters, *entered + limit, *expiry);
        *entered += select_unpredictable(enters, weight, 0);
        hit
    }

    fn cached(&self) -> impl Iterator<Item = ObjectId> {
        self.expiries.ids().filter(|&id| self.contains(id))
    }
}

impl<const BYTES: bool> Policy for Fifo<BYTES> {
    fn grow(&mut self, objects: usize) {
        self.expiries.grow(objects);
    }

    fn access(&mut self, request: &Request, _: &mut Counters) -> bool {
        Self::serve(request, &mut self.expiries[request.id], &mut self.entered, self.limit)
    }

    fn contains(&self, id: ObjectId) -> bool {
        self.expiries[id] >= self.entered
    }

    fn used(&self) -> u64 {
        self.cached().map(|id| self.entered + self.limit - self.expiries[id]).max().unwrap_or(0)
    }

    fn segments(&self) -> Vec<Segment> {
        let mut ids: Vec<_> = self.cached().collect();
        ids.sort_by_key(|&id| Reverse(self.expiries[id]));
        vec![Segment::plain("queue", ids)]
    }

    fn run_packed(&mut self, requests: Columns, counters: &mut Counters) {
        let (expiries, mut entered, mut local) = (self.expiries.as_mut_slice(), self.entered, *counters);
        let mut rest = requests;
        if let (false, Sizes::Common(size)) = (BYTES, requests.sizes()) {
            while !rest.is_empty() {
                for request in rest.take_some(WORD, expiries).iter() {
                    Self::serve(&request, &mut expiries[request.id as usize], &mut entered, self.limit);
                }
            }
            local.misses += entered - self.entered;
            local.missed_bytes += (entered - self.entered) * u64::from(size);
        }
        while !rest.is_empty() {
            for request in rest.take_some(WORD, expiries).iter() {
                let hit = Self::serve(&request, &mut expiries[request.id as usize], &mut entered, self.limit);
                local.record_outcome(request.size, hit);
            }
        }
        (self.entered, *counters) = (entered, local);
    }
}
