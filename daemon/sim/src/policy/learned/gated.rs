//! A CLOCK whose promotions must pass a gate.

use std::collections::VecDeque;

use crate::gate::history::{HAND_LOOKAHEAD, History, Standing};
use crate::gate::observer::Observer;
use crate::policy::Segment;
use crate::{Capacity, Counters, Error, ObjectId, Policy, Request, Space};

/// Decides about the object under the hand.
pub(super) trait Gate: Send {
    /// Whether to promote `id`, which was requested during its turn.
    fn promotes(&mut self, id: ObjectId, observer: &mut Observer) -> bool;

    /// Whether to promote `id` once more, although it was not requested in the turn that it was promoted for.
    fn reprieves(&mut self, _id: ObjectId, _observer: &mut Observer) -> bool {
        false
    }

    /// Hears of every request, before anything is evicted for it.
    fn served(&mut self, _hit: bool, _history: &History) {}

    /// Hears of every object that the hand reaches, before it is judged.
    fn reached(&mut self, _id: ObjectId, _referenced: bool, _history: &History) {}

    /// Why its decisions cannot be trusted, if so.
    fn failure(&self) -> Option<Error> {
        None
    }
}

pub(super) struct Gated<G> {
    pub gate: G,
    observer: Observer,
    queue: VecDeque<ObjectId>,
    space: Space,
}

impl<G: Gate> Gated<G> {
    pub fn new(capacity: Capacity, gate: G, observer: Observer) -> Self {
        Self { gate, observer, queue: VecDeque::new(), space: Space::new(capacity) }
    }
}

impl<G: Gate> Policy for Gated<G> {
    fn grow(&mut self, objects: usize) {
        self.observer.grow(objects);
        self.space.grow(objects);
    }

    #[inline]
    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool {
        let hit = self.observer.record(request);
        self.gate.served(hit, &self.observer.history);
        if hit || self.space.too_large(request) {
            return hit;
        }
        while self.space.needs_room(request)
            && let Some(tail) = self.queue.pop_front()
        {
            if let Some(&coming) = self.queue.get(HAND_LOOKAHEAD) {
                self.observer.history.hint(coming);
            }
            let referenced = self.observer.history.standing(tail) == Standing::Referenced;
            self.gate.reached(tail, referenced, &self.observer.history);
            let kept = if referenced {
                self.gate.promotes(tail, &mut self.observer)
            } else {
                self.observer.history.unrepaid_promotions(tail) == 1 && self.gate.reprieves(tail, &mut self.observer)
            };
            if kept {
                self.observer.promoted(tail, counters);
                self.queue.push_back(tail);
            } else {
                self.observer.history.evicted(tail, counters);
                self.space.release(tail);
            }
        }
        self.observer.history.inserted(request.id);
        self.queue.push_back(request.id);
        self.space.add(request);
        false
    }

    #[inline]
    fn hint(&self, id: ObjectId) {
        self.observer.history.hint(id);
    }

    fn contains(&self, id: ObjectId) -> bool {
        self.observer.history.standing(id) != Standing::Absent
    }

    fn remembers(&self, id: ObjectId) -> bool {
        self.observer.remembers(id)
    }

    fn needs_whole_requests(&self) -> bool {
        true
    }

    fn used(&self) -> u64 {
        self.space.used()
    }

    fn segments(&self) -> Vec<Segment> {
        let bit = |id| u64::from(self.observer.history.standing(id) == Standing::Referenced);
        vec![Segment::counted("queue", self.queue.iter().rev().copied(), bit)]
    }

    fn failure(&self) -> Option<Error> {
        self.gate.failure()
    }
}
