//! The full 2Q of Johnson and Shasha, VLDB 1994. New objects pass through the FIFO A1in, and only those that return
//! while A1out remembers them enter the LRU list Am.
//!
//! As in libCacheSim, Am never takes A1in's share, and an object larger than A1in is not cached.

mod aged;
mod ticketed;

use self::ticketed::Ticketed;
use crate::policy::queues::Queues;
use crate::policy::{Built, Definition, Segment, Setup};
use crate::spec::Parameter;
use crate::{Capacity, Counters, ObjectId, Policy, Request};

pub(super) const DEFINITION: Definition = Definition {
    name: "2q",
    summary: "A FIFO for new objects, and LRU for those that return soon after it",
    parameters: &[
        Parameter { name: "in", default: "0.25", help: "the FIFO, as a share or an amount" },
        Parameter { name: "out", default: "0.5", help: "the evicted objects remembered, as a multiple of the size" },
    ],
    offline: false,
    samples: true,
    build,
};

fn build(setup: &Setup) -> Built {
    let size = setup.capacity.limit();
    let a1in = setup.params.portion("in", size)?.max(1);
    let limits = [a1in, (size - a1in).max(1), setup.params.multiple("out", size)?];
    Ok(match (setup.capacity, Ticketed::new(size, limits)) {
        (Capacity::Objects(_), Some(ticketed)) => Box::new(ticketed),
        _ => Box::new(TwoQ { queues: Queues::new(setup.capacity), limits }),
    })
}

const A1IN: usize = 0;
const AM: usize = 1;
const A1OUT: usize = 2;
const NAMES: [&str; 3] = ["A1in", "Am", "A1out"];

struct TwoQ {
    queues: Queues<3>,
    limits: [u64; 3],
}

impl TwoQ {
    fn is_over(&self, queue: usize) -> bool {
        self.queues.weight(queue) > self.limits[queue]
    }

    #[inline(always)]
    fn evict(&mut self, counters: &mut Counters) {
        let from_am = !self.is_over(A1IN) && self.queues.evict_oldest(AM, None, counters);
        if !from_am && self.queues.evict_oldest(A1IN, Some(A1OUT), counters) {
            while self.is_over(A1OUT) && self.queues.forget_oldest(A1OUT) {}
        }
    }
}

impl Policy for TwoQ {
    fn grow(&mut self, objects: usize) {
        self.queues.grow(objects);
    }

    #[inline(always)]
    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool {
        let queue = match self.queues.queue_of(request.id) {
            Some(A1IN) => return true,
            Some(AM) => {
                self.queues.refresh(request.id, AM, counters);
                return true;
            }
            Some(_) => {
                self.queues.forget(request.id);
                AM
            }
            None => A1IN,
        };
        if self.queues.space().weigh(request) > self.limits[A1IN] {
            return false;
        }
        while self.queues.space().needs_room(request) {
            self.evict(counters);
        }
        self.queues.insert(request, queue);
        while self.is_over(AM) && self.queues.evict_oldest(AM, None, counters) {}
        false
    }

    fn contains(&self, id: ObjectId) -> bool {
        matches!(self.queues.queue_of(id), Some(A1IN | AM))
    }

    fn remembers(&self, id: ObjectId) -> bool {
        self.queues.queue_of(id).is_some()
    }

    fn used(&self) -> u64 {
        self.queues.space().used()
    }

    fn segments(&self) -> Vec<Segment> {
        NAMES.into_iter().zip(0..).map(|(name, queue)| self.queues.segment(name, queue)).collect()
    }

    fn hint(&self, id: ObjectId) {
        self.queues.hint(id);
    }
}
