//! SIEVE (Zhang et al., NSDI 2024): the hand moves from old objects to new ones and leaves visited objects where they
//! are, so nothing is ever promoted.

use super::burst::Bursts;
use super::chase::chase;
use super::state::State;
use crate::policy::ring::Ring;
use crate::policy::{Built, Definition, Segment, Setup};
use crate::{Columns, Counters, ObjectId, Policy, Request, Space, Table};

pub(super) const DEFINITION: Definition = Definition {
    name: "sieve",
    summary: "CLOCK whose survivors keep their place",
    parameters: &[],
    offline: false,
    samples: true,
    build,
};

fn build(setup: &Setup) -> Built {
    let space = Space::new(setup.capacity);
    Ok(Box::new(Sieve { space, passed: Ring::default(), ahead: Ring::default(), states: Table::default() }))
}

/// The paper's list is cut at the hand into two queues, each oldest first, so that no links are needed.
struct Sieve {
    space: Space,
    passed: Ring,
    ahead: Ring,
    states: Table<State>,
}

impl Policy for Sieve {
    fn grow(&mut self, objects: usize) {
        self.space.grow(objects);
        self.states.grow(objects);
    }

    #[inline(always)]
    fn access(&mut self, request: &Request, _: &mut Counters) -> bool {
        if self.contains(request.id) {
            self.states[request.id] = State::REFERENCED;
            return true;
        }
        if self.space.too_large(request) {
            return false;
        }
        while self.space.needs_room(request)
            && let Some(id) = self.ahead.pop()
        {
            self.states.hint(self.ahead.upcoming());
            if std::mem::take(&mut self.states[id]) == State::REFERENCED {
                self.states[id] = State::CLEAR;
                self.passed.push(id);
            } else {
                self.space.release(id);
            }
            if self.ahead.is_empty() {
                std::mem::swap(&mut self.ahead, &mut self.passed);
            }
        }
        self.states[request.id] = State::CLEAR;
        self.ahead.push(request.id);
        self.space.add(request);
        false
    }

    fn contains(&self, id: ObjectId) -> bool {
        self.states[id] != State::ABSENT
    }

    fn used(&self) -> u64 {
        self.space.used()
    }

    fn segments(&self) -> Vec<Segment> {
        let bit = |id| u64::from(self.states[id] == State::REFERENCED);
        let segment = |name, queue: &Ring| Segment::counted(name, queue.iter(), bit);
        vec![segment("ahead of the hand", &self.ahead), segment("behind the hand", &self.passed)]
    }

    fn hint(&self, id: ObjectId) {
        self.states.hint(id);
    }

    fn run_packed(&mut self, requests: Columns, counters: &mut Counters) {
        self.run_in_bursts(requests, counters);
    }
}

impl Bursts for Sieve {
    fn is_ready(&mut self) -> bool {
        let ready = self.space.is_steady();
        if ready {
            self.ahead.reserve(self.space.limit() as usize);
            self.passed.reserve(self.space.limit() as usize);
        }
        ready
    }

    fn serve_closely(&mut self, requests: &mut Columns, counters: &mut Counters) {
        while let served @ 1.. = chase(&mut self.ahead, self.states.as_mut_slice(), *requests, counters) {
            *requests = requests.split_at(served).1;
        }
    }

    #[inline(always)]
    fn parts(&mut self) -> (&Ring, &mut Table<State>) {
        (&self.ahead, &mut self.states)
    }

    #[inline(never)]
    fn admit(&mut self, mut missed: &[ObjectId], _: &mut Counters) -> usize {
        let mut passed = 0;
        while !missed.is_empty() {
            let (swept, evicted, last_evicted) = self.sweep(missed.len());
            let (admitted, later) = missed.split_at(evicted);
            let (early, late) = admitted.split_at(evicted - usize::from(last_evicted));
            self.ahead.extend(early);
            // The hand has reached the newest object, and starts again at the oldest.
            if self.ahead.is_empty() {
                std::mem::swap(&mut self.ahead, &mut self.passed);
            }
            self.ahead.extend(late);
            (missed, passed) = (later, passed + swept);
        }
        passed
    }
}

impl Sieve {
    /// Moves the hand until it has evicted the `most` objects, or passed a stretch of those ahead. Returns how many
    /// it passed, how many of those it evicted, and whether the last was one of them.
    #[inline(always)]
    fn sweep(&mut self, most: usize) -> (usize, usize, bool) {
        let (states, mut behind) = (self.states.as_mut_slice(), self.passed.borrow());
        let (mut swept, mut left, mut victims) = (0, most, 0);
        for &id in self.ahead.first_stretch() {
            let state = &mut states[id as usize];
            (victims, *state) = (state.victims(), state.sieved());
            behind.push_unless(id, victims);
            (swept, left) = (swept + 1, left - victims);
            if left == 0 {
                break;
            }
        }
        self.ahead.skip(swept);
        (swept, most - left, victims == 1)
    }
}
