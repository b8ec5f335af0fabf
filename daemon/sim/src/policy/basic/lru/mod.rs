//! Least recently used. Every hit is a promotion, and an object's last one is wasted when it is evicted.

mod front;
mod stamped;

use self::stamped::Stamped;
use crate::policy::queues::Queues;
use crate::policy::{Built, Definition, Segment, Setup};
use crate::{Capacity, Counters, ObjectId, Policy, Request};

pub(super) const DEFINITION: Definition = Definition {
    name: "lru",
    summary: "Evicts the least recently used object",
    parameters: &[],
    offline: false,
    samples: false,
    build,
};

fn build(setup: &Setup) -> Built {
    Ok(match setup.capacity {
        Capacity::Objects(limit) if limit <= Stamped::LARGEST => Box::new(Stamped::new(limit)),
        _ => Box::new(Lru(Queues::new(setup.capacity))),
    })
}

const LIST: usize = 0;

struct Lru(Queues<1>);

impl Policy for Lru {
    fn grow(&mut self, objects: usize) {
        self.0.grow(objects);
    }

    #[inline(always)]
    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool {
        if self.contains(request.id) {
            self.0.refresh(request.id, LIST, counters);
            return true;
        }
        if self.0.space().too_large(request) {
            return false;
        }
        while self.0.space().needs_room(request) && self.0.evict_oldest(LIST, None, counters) {}
        self.0.insert(request, LIST);
        false
    }

    /// LRU knows recency alone, so this request is a hit like any other.
    fn claim(&mut self, request: &Request, counters: &mut Counters) {
        self.access(request, counters);
    }

    fn contains(&self, id: ObjectId) -> bool {
        self.0.queue_of(id).is_some()
    }

    fn used(&self) -> u64 {
        self.0.space().used()
    }

    fn segments(&self) -> Vec<Segment> {
        vec![self.0.segment("list", LIST)]
    }

    fn hint(&self, id: ObjectId) {
        self.0.hint(id);
    }
}
