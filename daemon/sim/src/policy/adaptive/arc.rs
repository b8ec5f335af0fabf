//! ARC (Megiddo and Modha, FAST 2003).
//!
//! With a capacity in bytes it follows libCacheSim: the target moves by the paper's step in bytes, so it adapts slowly,
//! and each eviction drops at most one ghost. Unlike there, ghosts are bounded even so.

use super::directory::{B1, B2, Directory, T1, T2};
use crate::policy::queues::First;
use crate::policy::{Built, Definition, Segment, Setup, run_between_hits};
use crate::{Columns, Counters, Error, ObjectId, Policy, Request};

pub(super) const DEFINITION: Definition = Definition {
    name: "arc",
    summary: "Balances an LRU list of new objects against one of reused objects",
    parameters: &[],
    offline: false,
    samples: true,
    build,
};

fn build(setup: &Setup) -> Built {
    counted_or_not!(Arc, setup)
}

struct Arc<const COUNTED: bool>(Directory<COUNTED>);

impl<const COUNTED: bool> Arc<COUNTED> {
    fn new(setup: &Setup) -> Result<Self, Error> {
        Ok(Self(Directory::new(setup.capacity)))
    }

    /// The paper's REPLACE.
    #[inline(always)]
    fn replace(&mut self, ghost_of_t2: bool, counters: &mut Counters) {
        let Directory { queues, target } = &mut self.0;
        let t1 = queues.weight(T1).cast_signed() as f64;
        let from_t1 = t1 > 0.0 && (t1 > *target || t1 == *target && ghost_of_t2) || queues.weight(T2) == 0;
        if from_t1 {
            queues.evict_oldest(T1, Some(B1), counters);
        } else {
            queues.evict_oldest(T2, Some(B2), counters);
        }
    }

    /// The paper's case IV: one eviction for an object that is in no list.
    #[inline(always)]
    fn evict_for_new(&mut self, weight: u64, counters: &mut Counters) {
        if self.0.first_is_full(weight) {
            if !self.0.queues.forget_oldest(B1) && self.0.queues.evict_oldest(T1, None, counters) {
                return;
            }
        } else if self.0.holds(2) {
            self.0.queues.forget_oldest(B2);
        }
        self.replace(false, counters);
    }
}

impl<const COUNTED: bool> Policy for Arc<COUNTED> {
    fn grow(&mut self, objects: usize) {
        self.0.queues.grow(objects);
    }

    #[inline(always)]
    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool {
        let place = self.0.queues.queue_of(request.id);
        match place {
            Some(T2) => {
                self.0.queues.refresh(request.id, T2, counters);
                return true;
            }
            Some(T1) => {
                self.0.queues.promote(request.id, T2, counters);
                return true;
            }
            Some(_) => self.0.adapt(request.id, 1),
            None => {}
        }
        if self.0.queues.space().too_large(request) {
            return false;
        }
        while self.0.queues.space().needs_room(request) {
            match place {
                Some(ghosts) => self.replace(ghosts == B2, counters),
                None => self.evict_for_new(self.0.queues.space().weigh(request), counters),
            }
        }
        self.0.queues.insert(request, if place.is_some() { T2 } else { T1 });
        // Objects of unequal sizes can pile up ghosts past the paper's bound of twice the capacity.
        while !COUNTED && self.0.holds(8) && (self.0.queues.forget_oldest(B2) || self.0.queues.forget_oldest(B1)) {}
        false
    }

    fn run_packed(&mut self, requests: Columns, counters: &mut Counters) {
        run_between_hits(self, requests, counters, |arc, ids, counters| {
            arc.0.queues.refresh_while_cached(ids, First::Rise, counters)
        });
    }

    fn contains(&self, id: ObjectId) -> bool {
        self.0.contains(id)
    }

    fn remembers(&self, id: ObjectId) -> bool {
        self.0.queues.queue_of(id).is_some()
    }

    fn used(&self) -> u64 {
        self.0.queues.space().used()
    }

    fn segments(&self) -> Vec<Segment> {
        [("T1", T1), ("T2", T2), ("B1", B1), ("B2", B2)].map(|(name, list)| self.0.queues.segment(name, list)).into()
    }

    fn hint(&self, id: ObjectId) {
        self.0.queues.hint(id);
    }
}
