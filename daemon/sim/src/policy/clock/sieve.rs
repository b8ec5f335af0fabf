//! SIEVE (Zhang et al., NSDI 2024): the hand moves from old objects to new ones and leaves visited objects where they
//! are, so nothing is ever promoted.

use std::hint::select_unpredictable;

use super::burst::{Bursts, State};
use crate::policy::ring::Ring;
use crate::policy::{Built, Definition, Segment, Setup, run_singly};
use crate::{Counters, ObjectId, Policy, Request, Space, Table};

pub(super) const DEFINITION: Definition = Definition {
    name: "sieve",
    summary: "CLOCK whose survivors keep their place",
    parameters: &[],
    offline: false,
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

    fn run(&mut self, requests: &[Request], counters: &mut Counters) {
        if self.space.is_steady() {
            self.ahead.reserve(self.space.limit() as usize);
            self.passed.reserve(self.space.limit() as usize);
            self.run_in_bursts(requests, counters);
        } else {
            run_singly(self, requests, counters);
        }
    }
}

impl Bursts for Sieve {
    #[inline(always)]
    fn parts(&mut self) -> (&Ring, &mut Table<State>) {
        (&self.ahead, &mut self.states)
    }

    #[inline(never)]
    fn admit(&mut self, missed: &[ObjectId], _: &mut Counters) -> usize {
        let (states, mut admitted, mut passed) = (self.states.as_mut_slice(), 0, 0);
        while admitted < missed.len() {
            let (mut ahead, mut behind) = (self.ahead.borrow(), self.passed.borrow());
            let last = loop {
                let (id, new) = (ahead.pop(), missed[admitted]);
                let stays = states[id as usize].is_referenced();
                states[id as usize] = select_unpredictable(stays, State::CLEAR, State::ABSENT);
                behind.push_if(id, stays);
                (admitted, passed) = (admitted + usize::from(!stays), passed + 1);
                if ahead.is_empty() {
                    break (!stays).then_some(new);
                }
                ahead.push_if(new, !stays);
                if admitted == missed.len() {
                    return passed;
                }
            };
            drop((ahead, behind));
            // The hand has reached the newest object, and starts again at the oldest.
            std::mem::swap(&mut self.ahead, &mut self.passed);
            last.into_iter().for_each(|new| self.ahead.push(new));
        }
        passed
    }
}
