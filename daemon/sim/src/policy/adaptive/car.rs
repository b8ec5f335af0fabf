//! CAR (Bansal and Modha, FAST 2004): ARC with a CLOCK in place of each LRU list. With a capacity in bytes, the target
//! moves in steps of the object's size.

use super::directory::{B1, B2, T1, T2, Target};
use crate::policy::queues::Queues;
use crate::policy::{Built, Definition, Segment, Setup};
use crate::{Counters, ObjectId, Policy, Request};

pub(super) const DEFINITION: Definition = Definition {
    name: "car",
    summary: "ARC made of two CLOCKs",
    parameters: &[],
    offline: false,
    samples: true,
    build,
};

fn build(setup: &Setup) -> Built {
    Ok(Box::new(Car { queues: Queues::new(setup.capacity), target: Target::default() }))
}

/// An object's mark is its reference bit.
struct Car {
    queues: Queues<4>,
    target: Target,
}

impl Car {
    /// Moves one of the two hands by one object.
    #[inline(always)]
    fn advance(&mut self, counters: &mut Counters) {
        let Self { queues, target } = self;
        let t1 = queues.weight(T1);
        let from_t1 = target.is_below(t1) || t1 > 0 && target.equals(t1) || queues.weight(T2) == 0;
        let (clock, ghosts) = if from_t1 { (T1, B1) } else { (T2, B2) };
        match queues.oldest(clock) {
            Some(id) if queues.mark(id, false) => queues.promote(id, T2, counters),
            Some(id) => queues.evict(id, Some(ghosts), counters),
            None => {}
        }
    }

    /// Whether T1 and its ghosts have no room for `weight` more.
    #[inline]
    fn first_is_full(&self, weight: u64) -> bool {
        self.queues.weight(T1) + self.queues.weight(B1) + weight > self.queues.space().limit()
    }

    /// Whether the four lists together weigh twice the capacity or more.
    #[inline]
    fn is_full(&self) -> bool {
        self.used() + self.queues.weight(B1) + self.queues.weight(B2) >= self.queues.space().limit().saturating_mul(2)
    }
}

impl Policy for Car {
    fn grow(&mut self, objects: usize) {
        self.queues.grow(objects);
    }

    #[inline(always)]
    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool {
        let (id, weight) = (request.id, self.queues.space().weigh(request));
        if self.contains(id) {
            self.queues.hit(id);
            self.queues.mark(id, true);
            return true;
        }
        if self.queues.space().too_large(request) {
            return false;
        }
        while self.queues.space().needs_room(request) {
            self.advance(counters);
        }
        let ghosts = self.queues.queue_of(id);
        if let Some(ghosts) = ghosts {
            let weights = [B1, B2].map(|list| self.queues.weight(list));
            self.target.adapt(ghosts, weights, weight, self.queues.space().limit());
            self.queues.forget(id);
        } else {
            while self.first_is_full(weight) && self.queues.forget_oldest(B1) {}
        }
        while self.is_full() && (self.queues.forget_oldest(B2) || self.queues.forget_oldest(B1)) {}
        self.queues.insert(request, if ghosts.is_some() { T2 } else { T1 });
        false
    }

    fn contains(&self, id: ObjectId) -> bool {
        matches!(self.queues.queue_of(id), Some(T1 | T2))
    }

    fn remembers(&self, id: ObjectId) -> bool {
        self.queues.queue_of(id).is_some()
    }

    fn used(&self) -> u64 {
        self.queues.space().used()
    }

    fn segments(&self) -> Vec<Segment> {
        let queues = &self.queues;
        let (t1, t2) = (queues.segment_with_bits("T1", T1), queues.segment_with_bits("T2", T2));
        vec![t1, t2, queues.segment("B1", B1), queues.segment("B2", B2)]
    }

    fn hint(&self, id: ObjectId) {
        self.queues.hint(id);
    }
}
