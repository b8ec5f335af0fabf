//! S3-FIFO (Yang et al., SOSP 2023): a small FIFO filters new objects, the main one is a two-bit CLOCK, and a ghost
//! queue lets objects that return skip the filter.
//!
//! The details are libCacheSim's: while the cache first fills, what the small queue cannot hold enters the main one, and
//! an object with more bytes than the small queue is not cached. Unlike there, a cache of under 20 objects works.

use crate::policy::line::Line;
use crate::policy::ring::Ring;
use crate::policy::{Built, Definition, Segment, Setup, run_between_hits};
use crate::spec::Parameter;
use crate::{Columns, Counters, Error, ObjectId, Policy, Request, Space, Table};

pub(super) const DEFINITION: Definition = Definition {
    name: "s3fifo",
    summary: "A small FIFO that filters new objects, a main FIFO and a ghost queue",
    parameters: &[
        Parameter { name: "small", default: "0.1", help: "the small queue, as a share or an amount" },
        Parameter { name: "ghost", default: "0.9", help: "the evicted objects remembered, as a multiple of the size" },
        Parameter { name: "threshold", default: "2", help: "the hits, from 1 to 3, that earn the main queue" },
    ],
    offline: false,
    samples: true,
    build,
};

const MOST_HITS: u8 = 3;

fn build(setup: &Setup) -> Built {
    counted_or_not!(S3Fifo, setup)
}

/// One byte for each object: where it is, its hits, and its promotions since the last of them.
#[derive(Clone, Copy, Default, PartialEq)]
struct State(u8);

impl State {
    const ABSENT: Self = Self(0);
    const GHOST: Self = Self(0x40);
    const CACHED: u8 = 0x80;

    fn cached(hits: u8, unrewarded: u8) -> Self {
        Self(Self::CACHED | unrewarded << 2 | hits)
    }

    fn is_cached(self) -> bool {
        self.0 >= Self::CACHED
    }

    /// Notes a hit if it is cached, and says whether it is.
    #[inline(always)]
    fn hit(&mut self) -> bool {
        let cached = self.is_cached();
        if cached {
            *self = Self::cached(MOST_HITS.min(self.hits() + 1), 0);
        }
        cached
    }

    fn hits(self) -> u8 {
        self.0 & 3
    }

    fn unrewarded(self) -> u8 {
        self.0 >> 2 & 7
    }
}

struct S3Fifo<const COUNTED: bool> {
    space: Space<COUNTED>,
    states: Table<State>,
    small: Ring,
    small_weight: u64,
    small_limit: u64,
    main: Ring,
    ghosts: Line,
    ghost_weight: u64,
    ghost_limit: u64,
    threshold: u8,
    has_evicted: bool,
}

impl<const COUNTED: bool> S3Fifo<COUNTED> {
    fn new(setup: &Setup) -> Result<Self, Error> {
        let size = setup.capacity.limit();
        Ok(Self {
            space: Space::empty(setup.capacity),
            states: Table::default(),
            small: Ring::default(),
            small_weight: 0,
            small_limit: setup.params.portion("small", size)?.max(1),
            main: Ring::default(),
            ghosts: Line::default(),
            ghost_weight: 0,
            ghost_limit: setup.params.multiple("ghost", size)?,
            threshold: setup.params.number("threshold", 1..=MOST_HITS)?,
            has_evicted: false,
        })
    }

    #[inline(always)]
    fn evict_small(&mut self, counters: &mut Counters) {
        while let Some(id) = self.small.pop() {
            self.states.hint(self.small.upcoming());
            self.ghosts.hint(self.small.upcoming());
            self.small_weight -= self.space.weight_of(id);
            if self.states[id].hits() < self.threshold {
                self.space.release(id);
                return self.remember(id);
            }
            counters.promotions += 1;
            self.states[id] = State::cached(0, 1);
            self.main.push(id);
        }
    }

    #[inline(always)]
    fn evict_main(&mut self, counters: &mut Counters) {
        while let Some(id) = self.main.pop() {
            self.states.hint(self.main.upcoming());
            let state = std::mem::take(&mut self.states[id]);
            if state.hits() == 0 {
                counters.wasted_promotions += u64::from(state.unrewarded());
                return self.space.release(id);
            }
            counters.promotions += 1;
            self.states[id] = State::cached(state.hits() - 1, state.unrewarded() + 1);
            self.main.push(id);
        }
    }

    #[inline(always)]
    fn remember(&mut self, id: ObjectId) {
        self.states[id] = State::GHOST;
        self.ghosts.add(id);
        self.ghost_weight += self.space.weight_of(id);
        while self.ghost_weight > self.ghost_limit
            && let Some(oldest) = self.ghosts.pop()
        {
            self.forget(oldest);
        }
    }

    #[inline(always)]
    fn forget(&mut self, ghost: ObjectId) {
        self.states[ghost] = State::ABSENT;
        self.ghost_weight -= self.space.weight_of(ghost);
    }
}

impl<const COUNTED: bool> Policy for S3Fifo<COUNTED> {
    fn grow(&mut self, objects: usize) {
        self.space.grow(objects);
        self.states.grow(objects);
        self.ghosts.grow(objects);
    }

    #[inline(always)]
    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool {
        let (id, state, weight) = (request.id, self.states[request.id], self.space.weigh(request));
        if self.states[id].hit() {
            return true;
        }
        if state == State::GHOST {
            self.ghosts.remove(id);
            self.forget(id);
        }
        if weight > self.small_limit {
            return false;
        }
        while self.space.needs_room(request) {
            self.has_evicted = true;
            let main_weight = self.space.used() - self.small_weight;
            if main_weight > self.space.limit() - self.small_limit || self.small.is_empty() {
                self.evict_main(counters);
            } else {
                self.evict_small(counters);
            }
        }
        if state == State::GHOST || !self.has_evicted && self.small_weight >= self.small_limit {
            self.main.push(id);
        } else {
            self.small.push(id);
            self.small_weight += weight;
        }
        self.states[id] = State::cached(0, 0);
        self.space.add(request);
        false
    }

    fn run_packed(&mut self, requests: Columns, counters: &mut Counters) {
        run_between_hits(self, requests, counters, |s3fifo, ids, _| {
            let states = s3fifo.states.as_mut_slice();
            ids.iter().take_while(|&&id| states[id as usize].hit()).count()
        });
    }

    fn contains(&self, id: ObjectId) -> bool {
        self.states[id].is_cached()
    }

    fn remembers(&self, id: ObjectId) -> bool {
        self.states[id] != State::ABSENT
    }

    fn used(&self) -> u64 {
        self.space.used()
    }

    fn segments(&self) -> Vec<Segment> {
        let hits = |id| self.states[id].hits().into();
        let segment = |name, queue: &Ring| Segment::counted(name, queue.iter(), hits);
        let ghosts = Segment::plain("ghost", self.ghosts.iter());
        vec![segment("small", &self.small), segment("main", &self.main), ghosts]
    }

    fn hint(&self, id: ObjectId) {
        self.states.hint(id);
    }
}
