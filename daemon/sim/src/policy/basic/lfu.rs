//! Least frequently used, counting requests since the object entered the cache. Among equals the least recently used
//! goes first. Every hit raises the object's rank, so it is a promotion.

use crate::policy::frequencies::Frequencies;
use crate::policy::ring::Ring;
use crate::policy::{Built, Definition, Segment, Setup};
use crate::{Counters, ObjectId, Policy, Request, Space};

pub(super) const DEFINITION: Definition = Definition {
    name: "lfu",
    summary: "Evicts the object with the fewest requests since it entered",
    parameters: &[],
    offline: false,
    // It comes to keep a single slot for new objects, and that does not shrink with the cache.
    samples: false,
    build,
};

fn build(setup: &Setup) -> Built {
    Ok(Box::new(Lfu { space: Space::new(setup.capacity), frequencies: Frequencies::default(), fresh: Ring::default() }))
}

struct Lfu {
    space: Space,
    frequencies: Frequencies,
    /// The objects that are not yet candidates, oldest first. Most victims are found here, without the heap.
    fresh: Ring,
}

impl Lfu {
    fn take_victim(&mut self) -> Option<ObjectId> {
        while let Some(id) = self.fresh.pop() {
            self.frequencies.hint(self.fresh.upcoming());
            if self.frequencies.of(id) == 1 {
                return Some(id);
            }
            self.frequencies.enter(id);
        }
        self.frequencies.take_least()
    }
}

impl Policy for Lfu {
    fn grow(&mut self, objects: usize) {
        self.space.grow(objects);
        self.frequencies.grow(objects);
    }

    #[inline(always)]
    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool {
        if self.contains(request.id) {
            self.frequencies.record(request.id);
            counters.promotions += 1;
            return true;
        }
        if self.space.too_large(request) {
            return false;
        }
        while self.space.needs_room(request)
            && let Some(victim) = self.take_victim()
        {
            counters.wasted_promotions += u64::from(self.frequencies.of(victim) > 1);
            self.frequencies.reset(victim);
            self.space.release(victim);
        }
        self.frequencies.record(request.id);
        self.fresh.push(request.id);
        self.space.add(request);
        false
    }

    fn contains(&self, id: ObjectId) -> bool {
        self.frequencies.of(id) > 0
    }

    fn used(&self) -> u64 {
        self.space.used()
    }

    fn segments(&self) -> Vec<Segment> {
        vec![self.frequencies.segment("by frequency", self.fresh.iter())]
    }

    fn hint(&self, id: ObjectId) {
        self.frequencies.hint(id);
    }
}
