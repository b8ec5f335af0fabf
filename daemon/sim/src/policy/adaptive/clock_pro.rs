//! CLOCK-Pro (Jiang, Chen and Zhang, USENIX 2005): a cold page that is reused within its test period turns hot, and the
//! cold pages' share grows with each test that is passed and shrinks with each that is failed.
//!
//! The paper's one ring makes each hand skip the other hands' pages, which can take a whole turn for one miss. Here each
//! hand has a queue of its own pages, and stamps give their order in the ring. One thing differs as a result: a cold
//! page that the hot hand passes keeps its place in line for the cold hand. Pages are hot while the cache first fills,
//! and the cold share stays between 1% and 99%.

use crate::policy::line::Line;
use crate::policy::queues::Queues;
use crate::policy::{Built, Definition, Segment, Setup};
use crate::{Counters, ObjectId, Policy, Request, Table};

pub(super) const DEFINITION: Definition = Definition {
    name: "clock-pro",
    summary: "LIRS made of a CLOCK with three hands, with an adaptive share of cold pages",
    parameters: &[],
    offline: false,
    samples: true,
    build,
};

fn build(setup: &Setup) -> Built {
    let least_share = (setup.capacity.limit() / 100).max(1);
    Ok(Box::new(ClockPro {
        queues: Queues::new(setup.capacity),
        tests: Line::default(),
        stamps: Table::default(),
        now: 0,
        cold_target: least_share,
        least_share,
        filling: true,
    }))
}

const HOT: usize = 0;
const COLD: usize = 1;
const GHOST: usize = 2;
/// The stamp of a cold page outside a test period.
const UNTESTED: u64 = 0;

/// A page's mark is its reference bit.
struct ClockPro {
    queues: Queues<3>,
    /// The cold pages in their test periods, resident or not.
    tests: Line,
    /// When each hot or tested page was last put at the head of the ring.
    stamps: Table<u64>,
    now: u64,
    cold_target: u64,
    least_share: u64,
    filling: bool,
}

impl ClockPro {
    fn stamp(&mut self, id: ObjectId) {
        self.now += 1;
        self.stamps[id] = self.now;
    }

    fn begin_test(&mut self, id: ObjectId) {
        self.stamp(id);
        self.tests.push(id);
    }

    fn end_test(&mut self, id: ObjectId, reused: bool) {
        self.tests.remove(id);
        self.stamps[id] = UNTESTED;
        let (limit, weight) = (self.queues.space().limit(), self.queues.space().weight_of(id));
        let target = if reused { self.cold_target + weight } else { self.cold_target.saturating_sub(weight) };
        self.cold_target = target.min(limit - self.least_share).max(self.least_share);
        if self.queues.queue_of(id) == Some(GHOST) {
            self.queues.forget(id);
        }
    }

    /// Ends the oldest test period if `due` says so of its stamp, and says whether it did.
    fn expire_test(&mut self, due: impl Fn(u64) -> bool) -> bool {
        let oldest = self.tests.oldest().filter(|&id| due(self.stamps[id]));
        oldest.map(|id| self.end_test(id, self.queues.is_marked(id))).is_some()
    }

    fn hot_room(&self) -> u64 {
        self.queues.space().limit() - self.cold_target
    }

    /// Runs the hot hand until it has turned one page cold and rests on the next hot one.
    fn run_hot_hand(&mut self, counters: &mut Counters) {
        let mut demoted = false;
        while let Some(id) = self.queues.oldest(HOT) {
            let reached = self.stamps[id];
            while self.expire_test(|stamp| stamp < reached) {}
            if demoted {
                return;
            } else if self.queues.mark(id, false) {
                self.queues.promote(id, HOT, counters);
                self.stamp(id);
            } else {
                self.queues.shift(id, COLD);
                (self.stamps[id], demoted) = (UNTESTED, true);
            }
        }
    }

    /// Puts a page that has just turned hot at the head, and makes room for it among the hot ones.
    fn welcome(&mut self, id: ObjectId, counters: &mut Counters) {
        self.stamp(id);
        while self.queues.weight(HOT) > self.hot_room() {
            self.run_hot_hand(counters);
        }
    }

    /// Moves the cold hand by one page.
    fn step_cold_hand(&mut self, counters: &mut Counters) {
        let Some(id) = self.queues.oldest(COLD) else { return self.run_hot_hand(counters) };
        let tested = self.stamps[id] != UNTESTED;
        if !self.queues.mark(id, false) {
            self.queues.evict(id, tested.then_some(GHOST), counters);
        } else if tested {
            self.end_test(id, true);
            self.queues.promote(id, HOT, counters);
            self.welcome(id, counters);
        } else {
            self.queues.promote(id, COLD, counters);
            self.begin_test(id);
        }
    }
}

impl Policy for ClockPro {
    fn grow(&mut self, objects: usize) {
        self.queues.grow(objects);
        self.tests.grow(objects);
        self.stamps.grow(objects);
    }

    #[inline]
    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool {
        let id = request.id;
        if self.contains(id) {
            self.queues.hit(id);
            self.queues.mark(id, true);
            return true;
        }
        if self.queues.space().too_large(request) {
            return false;
        }
        while self.queues.space().needs_room(request) {
            self.filling = false;
            self.step_cold_hand(counters);
        }
        let returned = self.remembers(id);
        if returned {
            self.end_test(id, true);
        }
        if returned || self.filling && self.queues.weight(HOT) + self.queues.space().weigh(request) <= self.hot_room() {
            self.queues.insert(request, HOT);
            self.welcome(id, counters);
        } else {
            self.queues.insert(request, COLD);
            self.begin_test(id);
        }
        // The test hand.
        while self.queues.weight(GHOST) > self.queues.space().limit() && self.expire_test(|_| true) {}
        false
    }

    fn contains(&self, id: ObjectId) -> bool {
        matches!(self.queues.queue_of(id), Some(HOT | COLD))
    }

    fn remembers(&self, id: ObjectId) -> bool {
        self.queues.queue_of(id).is_some()
    }

    fn used(&self) -> u64 {
        self.queues.space().used()
    }

    fn segments(&self) -> Vec<Segment> {
        let (hot, cold) = (self.queues.segment_with_bits("hot", HOT), self.queues.segment_with_bits("cold", COLD));
        vec![hot, cold, self.queues.segment("non-resident", GHOST)]
    }

    fn hint(&self, id: ObjectId) {
        self.queues.hint(id);
        self.tests.hint(id);
        self.stamps.hint(id);
    }
}
