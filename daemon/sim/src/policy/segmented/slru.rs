//! Segmented LRU (Karedla, Love and Wherry, 1994). A hit moves an object up one segment, and a segment that overflows
//! passes its oldest object down. Probation uses whatever room the protected segment leaves.
//!
//! `segments=N` is libCacheSim's form instead: equal segments, of which a new object enters the lowest that has room.

use crate::policy::queues::Queues;
use crate::policy::{Built, Definition, Segment, Setup};
use crate::spec::Parameter;
use crate::{Counters, ObjectId, Policy, Request};

pub(super) const DEFINITION: Definition = Definition {
    name: "slru",
    summary: "LRU in two segments: a hit on probation earns protection",
    parameters: &[
        Parameter { name: "protected", default: "0.8", help: "the protected segment, as a share or an amount" },
        Parameter { name: "segments", default: "", help: "use 2 to 8 equal segments instead, as libCacheSim does" },
    ],
    offline: false,
    samples: true,
    build,
};

const NAMES: [&str; 8] =
    ["probation", "protected", "segment 3", "segment 4", "segment 5", "segment 6", "segment 7", "segment 8"];

fn build(setup: &Setup) -> Built {
    let size = setup.capacity.limit();
    let limits = match setup.params.text("segments") {
        None => vec![size, setup.params.portion("protected", size)?],
        Some(_) if setup.params.is_given("protected") => {
            return Err(setup.params.invalid("protected", "left out, since `segments` makes equal ones"));
        }
        Some(_) => {
            let segments = setup.params.number("segments", 2..=NAMES.len())?;
            vec![(size / segments as u64).max(1); segments]
        }
    };
    Ok(Box::new(Slru { queues: Queues::new(setup.capacity), limits }))
}

struct Slru {
    queues: Queues<{ NAMES.len() }>,
    limits: Vec<u64>,
}

impl Slru {
    /// Passes objects down from `top` until a segment is within its limit.
    fn cool(&mut self, top: usize, counters: &mut Counters) {
        while self.queues.weight(top) > self.limits[top]
            && let Some(id) = self.queues.oldest(top)
        {
            if top == 0 {
                self.queues.evict(id, None, counters);
            } else {
                self.queues.shift(id, top - 1);
                self.cool(top - 1, counters);
            }
        }
    }
}

impl Policy for Slru {
    fn grow(&mut self, objects: usize) {
        self.queues.grow(objects);
    }

    #[inline(always)]
    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool {
        let mut segments = 0..self.limits.len();
        if let Some(segment) = self.queues.queue_of(request.id) {
            let higher = (segment + 1).min(segments.end - 1);
            self.queues.promote(request.id, higher, counters);
            self.cool(higher, counters);
            return true;
        }
        let weight = self.queues.space().weigh(request);
        if weight > self.limits[0] {
            return false;
        }
        while self.queues.space().needs_room(request)
            && let Some(victim) = segments.clone().find_map(|segment| self.queues.oldest(segment))
        {
            self.queues.evict(victim, None, counters);
        }
        let roomy = segments.find(|&segment| self.queues.weight(segment) + weight <= self.limits[segment]);
        self.queues.insert(request, roomy.unwrap_or(0));
        false
    }

    fn contains(&self, id: ObjectId) -> bool {
        self.queues.queue_of(id).is_some()
    }

    fn used(&self) -> u64 {
        self.queues.space().used()
    }

    fn segments(&self) -> Vec<Segment> {
        (0..self.limits.len()).map(|segment| self.queues.segment(NAMES[segment], segment)).collect()
    }

    fn hint(&self, id: ObjectId) {
        self.queues.hint(id);
    }
}
