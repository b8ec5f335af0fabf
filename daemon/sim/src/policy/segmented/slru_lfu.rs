//! The SLRU of Wijaya, Kartawidjaja and Edmund, "Segmented least recently used cache replacement simulator", 2025: an
//! LRU segment for probation and an LFU segment for protection, neither of which borrows from the other.
//!
//! When the protected segment overflows, the paper's text demotes its least frequent object and its flowchart evicts
//! it. Frequency here counts requests since the object entered the cache, and the object being promoted is never the
//! one that makes room. Only the move to the protected segment is a promotion.

use crate::policy::frequencies::Frequencies;
use crate::policy::queues::Queues;
use crate::policy::{Built, Definition, Segment, Setup};
use crate::spec::Parameter;
use crate::{Counters, ObjectId, Policy, Request};

pub(super) const DEFINITION: Definition = Definition {
    name: "slru-lfu",
    summary: "LRU probation in front of an LFU protected segment",
    parameters: &[
        Parameter { name: "protected", default: "0.4", help: "the protected segment, as a share or an amount" },
        Parameter { name: "overflow", default: "demote", help: "demote or evict what that segment cannot hold" },
    ],
    offline: false,
    samples: true,
    build,
};

fn build(setup: &Setup) -> Built {
    let protected = setup.params.portion("protected", setup.capacity.limit())?;
    Ok(Box::new(SlruLfu {
        queues: Queues::new(setup.capacity),
        frequencies: Frequencies::default(),
        limits: [setup.capacity.limit() - protected, protected],
        demotes: setup.params.choice("overflow", &[("demote", true), ("evict", false)])?,
    }))
}

const PROBATION: usize = 0;
const PROTECTED: usize = 1;

struct SlruLfu {
    queues: Queues<2>,
    /// The protected objects are its candidates.
    frequencies: Frequencies,
    limits: [u64; 2],
    demotes: bool,
}

impl SlruLfu {
    fn protect(&mut self, id: ObjectId, counters: &mut Counters) {
        if self.queues.space().weight_of(id) > self.limits[PROTECTED] {
            return self.queues.shift(id, PROBATION);
        }
        self.queues.promote(id, PROTECTED, counters);
        while self.queues.weight(PROTECTED) > self.limits[PROTECTED]
            && let Some(least) = self.frequencies.take_least()
        {
            if self.demotes {
                self.queues.shift(least, PROBATION);
            } else {
                self.queues.evict(least, None, counters);
            }
        }
        self.frequencies.enter(id);
    }
}

impl Policy for SlruLfu {
    fn grow(&mut self, objects: usize) {
        self.queues.grow(objects);
        self.frequencies.grow(objects);
    }

    #[inline]
    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool {
        let (id, place) = (request.id, self.queues.queue_of(request.id));
        match place {
            Some(_) => self.queues.hit(id),
            None if self.queues.space().weigh(request) > self.limits[PROBATION] => return false,
            None => {
                self.frequencies.reset(id);
                self.queues.insert(request, PROBATION);
            }
        }
        self.frequencies.record(id);
        if place == Some(PROBATION) {
            self.protect(id, counters);
        }
        while self.queues.weight(PROBATION) > self.limits[PROBATION]
            && let Some(victim) = self.queues.oldest(PROBATION)
        {
            self.queues.evict(victim, None, counters);
        }
        place.is_some()
    }

    fn contains(&self, id: ObjectId) -> bool {
        self.queues.queue_of(id).is_some()
    }

    fn used(&self) -> u64 {
        self.queues.space().used()
    }

    fn segments(&self) -> Vec<Segment> {
        vec![self.queues.segment("probation", PROBATION), self.frequencies.segment("protected", std::iter::empty())]
    }

    fn hint(&self, id: ObjectId) {
        self.queues.hint(id);
        self.frequencies.hint(id);
    }
}
