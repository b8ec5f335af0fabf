//! The one-bit CLOCK that its variants share: a FIFO queue that gives referenced objects another turn.

use std::hint::select_unpredictable;

use super::burst::Bursts;
use super::state::State;
use crate::policy::ring::Ring;
use crate::policy::{Segment, run_packed_singly};
use crate::{Capacity, Columns, Counters, Error, ObjectId, Policy, Request, Space, Table};

/// Where a variant departs from CLOCK. The defaults are CLOCK's own behaviour.
///
/// `objects` is the capacity in objects; for a capacity in bytes, the number cached at that moment.
pub(crate) trait Rule: Send {
    /// Whether all the defaults are kept, so that the rule need not be asked.
    const PLAIN: bool = false;
    /// See [`Policy::needs_whole_requests`].
    const NEEDS_WHOLE_REQUESTS: bool = false;

    fn grow(&mut self, _objects: usize) {}

    /// Sees every request, before anything is evicted for it.
    fn request(&mut self, _request: &Request, _hit: bool) {}

    /// Whether a hit on `id` sets its bit, which is clear.
    fn sets_bit(&mut self, _id: ObjectId, _objects: u64) -> bool {
        true
    }

    fn inserted(&mut self, _id: ObjectId) {}

    /// Whether `id`, which the hand found with its bit set, gets another turn. If not, it is evicted.
    fn promotes(&mut self, _id: ObjectId, _objects: u64) -> bool {
        true
    }

    /// Says that `id` is evicted without a hit since its promotion.
    fn wasted(&mut self, _id: ObjectId) {}

    fn hint(&self, _id: ObjectId) {}

    fn failure(&self) -> Option<Error> {
        None
    }

    fn earlier_passes(&self) -> &[Counters] {
        &[]
    }
}

pub(crate) struct Clock<R> {
    space: Space,
    queue: Ring,
    states: Table<State>,
    rule: R,
}

impl<R: Rule> Clock<R> {
    pub fn new(capacity: Capacity, rule: R) -> Self {
        Self { space: Space::new(capacity), queue: Ring::default(), states: Table::default(), rule }
    }

    pub fn into_rule(self) -> R {
        self.rule
    }

    #[inline]
    fn objects(&self) -> u64 {
        if self.space.counts_bytes() { self.queue.len() as u64 } else { self.space.limit() }
    }
}

impl<R: Rule> Policy for Clock<R> {
    fn grow(&mut self, objects: usize) {
        self.space.grow(objects);
        self.states.grow(objects);
        self.rule.grow(objects);
    }

    #[inline(always)]
    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool {
        let (id, state, objects) = (request.id, self.states[request.id], self.objects());
        self.rule.request(request, state != State::ABSENT);
        if state != State::ABSENT {
            let referenced = state == State::REFERENCED || self.rule.sets_bit(id, objects);
            self.states[id] = if referenced { State::REFERENCED } else { State::CLEAR };
            return true;
        }
        if self.space.too_large(request) {
            return false;
        }
        while self.space.needs_room(request)
            && let Some(tail) = self.queue.pop()
        {
            self.hint(self.queue.upcoming());
            let state = std::mem::take(&mut self.states[tail]);
            if state == State::REFERENCED && self.rule.promotes(tail, objects) {
                counters.promotions += 1;
                self.states[tail] = State::PROMOTED;
                self.queue.push(tail);
                continue;
            }
            if state == State::PROMOTED {
                self.rule.wasted(tail);
            }
            counters.wasted_promotions += u64::from(state == State::PROMOTED);
            self.space.release(tail);
        }
        self.states[id] = State::CLEAR;
        self.queue.push(id);
        self.space.add(request);
        self.rule.inserted(id);
        false
    }

    fn contains(&self, id: ObjectId) -> bool {
        self.states[id] != State::ABSENT
    }

    fn needs_whole_requests(&self) -> bool {
        R::NEEDS_WHOLE_REQUESTS
    }

    fn used(&self) -> u64 {
        self.space.used()
    }

    fn segments(&self) -> Vec<Segment> {
        let bit = |id| u64::from(self.states[id] == State::REFERENCED);
        vec![Segment::counted("queue", self.queue.iter(), bit)]
    }

    fn failure(&self) -> Option<Error> {
        self.rule.failure()
    }

    fn earlier_passes(&self) -> &[Counters] {
        self.rule.earlier_passes()
    }

    fn hint(&self, id: ObjectId) {
        self.states.hint(id);
        self.rule.hint(id);
    }

    fn run_packed(&mut self, requests: Columns, counters: &mut Counters) {
        if R::PLAIN {
            self.run_in_bursts(requests, counters);
        } else {
            run_packed_singly(self, requests, counters);
        }
    }
}

impl<R: Rule> Bursts for Clock<R> {
    fn is_ready(&mut self) -> bool {
        self.space.is_steady()
    }

    #[inline(always)]
    fn parts(&mut self) -> (&Ring, &mut Table<State>) {
        (&self.queue, &mut self.states)
    }

    #[inline(never)]
    fn admit(&mut self, missed: &[ObjectId], counters: &mut Counters) -> usize {
        let (states, mut admitted, mut passed, mut wasted) = (self.states.as_mut_slice(), 0, 0, 0);
        while admitted < missed.len() {
            passed += self.queue.rotate(|tail| {
                let (new, state) = (*missed.get(admitted)?, &mut states[tail as usize]);
                let victims = state.victims();
                (admitted, wasted) = (admitted + victims, wasted + state.wasted());
                *state = select_unpredictable(victims == 0, State::PROMOTED, State::ABSENT);
                Some(select_unpredictable(victims == 0, tail, new))
            });
        }
        counters.promotions += (passed - admitted) as u64;
        counters.wasted_promotions += wasted;
        passed
    }
}
