//! CLOCK (Corbató, 1968), with one reference bit or a counter of several. A hit raises the counter, and the hand lowers
//! it by one for each promotion.

use super::hand::{Clock, Rule};
use crate::policy::ring::Ring;
use crate::policy::{Built, Definition, Segment, Setup};
use crate::spec::Parameter;
use crate::{Counters, ObjectId, Policy, Request, Space, Table};

pub(super) const DEFINITION: Definition = Definition {
    name: "clock",
    summary: "FIFO that gives another turn to an object that was hit",
    parameters: &[Parameter { name: "bits", default: "1", help: "the width of the hit counter, from 1 to 8" }],
    offline: false,
    samples: true,
    build,
};

fn build(setup: &Setup) -> Built {
    Ok(match setup.params.number("bits", 1..=8)? {
        1 => Box::new(Clock::new(setup.capacity, Always)),
        bits => Box::new(Counting {
            space: Space::new(setup.capacity),
            queue: Ring::default(),
            states: Table::default(),
            most: u8::MAX >> (8 - bits),
        }),
    })
}

struct Always;

impl Rule for Always {
    const PLAIN: bool = true;
}

#[derive(Clone, Copy, Default)]
struct State {
    cached: bool,
    count: u8,
    /// Promotions since the last hit.
    unrewarded: u8,
}

struct Counting {
    space: Space,
    queue: Ring,
    states: Table<State>,
    most: u8,
}

impl Policy for Counting {
    fn grow(&mut self, objects: usize) {
        self.space.grow(objects);
        self.states.grow(objects);
    }

    #[inline]
    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool {
        let state = &mut self.states[request.id];
        if state.cached {
            (state.count, state.unrewarded) = (state.count + u8::from(state.count < self.most), 0);
            return true;
        }
        if self.space.too_large(request) {
            return false;
        }
        while self.space.needs_room(request)
            && let Some(tail) = self.queue.pop()
        {
            self.states.hint(self.queue.upcoming());
            let state = &mut self.states[tail];
            if state.count > 0 {
                (state.count, state.unrewarded) = (state.count - 1, state.unrewarded + 1);
                counters.promotions += 1;
                self.queue.push(tail);
            } else {
                counters.wasted_promotions += u64::from(std::mem::take(state).unrewarded);
                self.space.release(tail);
            }
        }
        self.states[request.id].cached = true;
        self.queue.push(request.id);
        self.space.add(request);
        false
    }

    fn contains(&self, id: ObjectId) -> bool {
        self.states[id].cached
    }

    fn used(&self) -> u64 {
        self.space.used()
    }

    fn segments(&self) -> Vec<Segment> {
        vec![Segment::counted("queue", self.queue.iter(), |id| self.states[id].count.into())]
    }

    fn hint(&self, id: ObjectId) {
        self.states.hint(id);
    }
}
