//! W-TinyLFU (Einziger, Friedman and Manes, 2017): an object that leaves a small LRU window enters the main SLRU only
//! if it was requested more often than each object that it would evict.
//!
//! The window is fixed, as in the paper, where Caffeine adapts it. There is no doorkeeper.

use super::sketch::Sketch;
use crate::hash::mix;
use crate::policy::queues::Queues;
use crate::policy::{Built, Definition, Segment, Setup};
use crate::spec::Parameter;
use crate::{Capacity, Counters, ObjectId, Policy, Request, Table};

pub(super) const DEFINITION: Definition = Definition {
    name: "w-tinylfu",
    summary: "An LRU window in front of an SLRU that admits by estimated frequency",
    parameters: &[
        Parameter { name: "window", default: "0.01", help: "the window, as a share or an amount" },
        Parameter { name: "protected", default: "0.8", help: "the protected part of the rest" },
    ],
    offline: false,
    samples: true,
    build,
};

fn build(setup: &Setup) -> Built {
    let window_limit = setup.params.portion("window", setup.capacity.limit())?.max(1);
    let main_limit = setup.capacity.limit() - window_limit;
    Ok(Box::new(TinyLfu {
        queues: Queues::new(setup.capacity),
        sketch: Sketch::new(if let Capacity::Objects(objects) = setup.capacity { objects } else { 16 }),
        hashes: Table::default(),
        objects: 0,
        window_limit,
        main_limit,
        protected_limit: setup.params.portion("protected", main_limit)?,
    }))
}

const WINDOW: usize = 0;
const PROBATION: usize = 1;
const PROTECTED: usize = 2;

struct TinyLfu {
    queues: Queues<3>,
    sketch: Sketch,
    hashes: Table<u64>,
    /// How many are cached.
    objects: u64,
    window_limit: u64,
    main_limit: u64,
    protected_limit: u64,
}

impl TinyLfu {
    /// Moves `candidate` from the window to probation, or evicts it.
    fn consider(&mut self, candidate: ObjectId, counters: &mut Counters) {
        let weight = self.queues.space().weight_of(candidate);
        while self.queues.weight(PROBATION) + self.queues.weight(PROTECTED) + weight > self.main_limit {
            let frequency = |id| self.sketch.estimate(self.hashes[id]);
            let victim = self.queues.oldest(PROBATION).or_else(|| self.queues.oldest(PROTECTED));
            let beaten = victim.filter(|&victim| weight <= self.main_limit && frequency(candidate) > frequency(victim));
            self.queues.evict(beaten.unwrap_or(candidate), None, counters);
            self.objects -= 1;
            if beaten.is_none() {
                return;
            }
        }
        self.queues.shift(candidate, PROBATION);
    }
}

impl Policy for TinyLfu {
    fn grow(&mut self, objects: usize) {
        self.queues.grow(objects);
        self.hashes.grow(objects);
    }

    #[inline]
    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool {
        // Hashed twice, because a sample of the keys is those with a low first hash.
        let hash = mix(mix(request.key));
        self.sketch.record(hash);
        if let Some(queue) = self.queues.queue_of(request.id) {
            self.queues.promote(request.id, if queue == WINDOW { WINDOW } else { PROTECTED }, counters);
            while self.queues.weight(PROTECTED) > self.protected_limit
                && let Some(oldest) = self.queues.oldest(PROTECTED)
            {
                self.queues.shift(oldest, PROBATION);
            }
            return true;
        }
        if self.queues.space().too_large(request) {
            return false;
        }
        self.hashes[request.id] = hash;
        self.queues.insert(request, WINDOW);
        self.objects += 1;
        while self.queues.weight(WINDOW) > self.window_limit
            && let Some(candidate) = self.queues.oldest(WINDOW)
        {
            self.consider(candidate, counters);
        }
        self.sketch.fit(self.objects);
        false
    }

    fn contains(&self, id: ObjectId) -> bool {
        self.queues.queue_of(id).is_some()
    }

    fn needs_whole_requests(&self) -> bool {
        true
    }

    fn used(&self) -> u64 {
        self.queues.space().used()
    }

    fn segments(&self) -> Vec<Segment> {
        let frequency = |id| self.sketch.estimate(self.hashes[id]).into();
        let queues = [("window", WINDOW), ("probation", PROBATION), ("protected", PROTECTED)];
        queues.map(|(name, queue)| Segment::counted(name, self.queues.iter(queue), frequency)).into()
    }

    fn hint(&self, id: ObjectId) {
        self.queues.hint(id);
        self.hashes.hint(id);
    }
}
