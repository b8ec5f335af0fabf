//! CAR (Bansal and Modha, FAST 2004): ARC with a CLOCK in place of each LRU list. With a capacity in bytes, the target
//! moves in steps of the object's size.

use super::directory::{B1, B2, Directory, T1, T2};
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
    Ok(Box::new(Car(Directory::new(setup.capacity))))
}

/// An object's mark is its reference bit.
struct Car(Directory);

impl Car {
    /// Moves one of the two hands by one object.
    #[inline(always)]
    fn advance(&mut self, counters: &mut Counters) {
        let Directory { queues, target } = &mut self.0;
        let from_t1 = queues.weight(T1) as f64 >= target.max(1.0) || queues.weight(T2) == 0;
        let (clock, ghosts) = if from_t1 { (T1, B1) } else { (T2, B2) };
        match queues.oldest(clock) {
            Some(id) if queues.mark(id, false) => queues.promote(id, T2, counters),
            Some(id) => queues.evict(id, Some(ghosts), counters),
            None => {}
        }
    }
}

impl Policy for Car {
    fn grow(&mut self, objects: usize) {
        self.0.queues.grow(objects);
    }

    #[inline(always)]
    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool {
        let (id, weight) = (request.id, self.0.queues.space().weigh(request));
        if self.contains(id) {
            self.0.queues.hit(id);
            self.0.queues.mark(id, true);
            return true;
        }
        if self.0.queues.space().too_large(request) {
            return false;
        }
        while self.0.queues.space().needs_room(request) {
            self.advance(counters);
        }
        let returned = self.remembers(id);
        if returned {
            self.0.adapt(id, weight);
        } else {
            while self.0.first_is_full(weight) && self.0.queues.forget_oldest(B1) {}
        }
        while self.0.holds(2) && (self.0.queues.forget_oldest(B2) || self.0.queues.forget_oldest(B1)) {}
        self.0.queues.insert(request, if returned { T2 } else { T1 });
        false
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
        let queues = &self.0.queues;
        let (t1, t2) = (queues.segment_with_bits("T1", T1), queues.segment_with_bits("T2", T2));
        vec![t1, t2, queues.segment("B1", B1), queues.segment("B2", B2)]
    }

    fn hint(&self, id: ObjectId) {
        self.0.queues.hint(id);
    }
}
