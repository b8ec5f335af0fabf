//! Offline CLOCK, from Al-Araby's ML-CLOCK thesis (2025): refuses the promotions that earlier passes over the trace
//! found wasted. The thesis names a promotion by its object and that object's request count; the position of the
//! object's last request says the same.

use std::sync::Arc;

use super::cursor::Cursor;
use super::positions::Positions;
use crate::policy::clock::hand::{Clock, Rule};
use crate::policy::{Built, Definition, Setup};
use crate::spec::Parameter;
use crate::{Counters, Error, ObjectId, Policy, Request, Table};

pub(super) const DEFINITION: Definition = Definition {
    name: "offline-clock",
    summary: "CLOCK without the promotions that earlier passes found wasted",
    parameters: &[Parameter { name: "passes", default: "2", help: "passes over the trace; the first is plain CLOCK" }],
    offline: true,
    samples: true,
    build,
};

fn build(setup: &Setup) -> Built {
    let (future, passes) = (setup.future()?, setup.params.number("passes", 1..=100)?);
    let requests = future.requests();
    let (warmup, counted) = requests.split_at(future.warmup().min(requests.len() as u64) as usize);
    let pass = |wasted, earlier| {
        let cursor = Cursor::new(Arc::clone(&future));
        Clock::new(setup.capacity, Hindsight { cursor, last: Table::default(), wasted, earlier })
    };
    let mut clock = pass(Positions::new(requests.len()), Vec::new());
    for _ in 1..passes {
        let mut counters = Counters::default();
        clock.grow(future.objects());
        clock.run(warmup, &mut Counters::default());
        clock.run(counted, &mut counters);
        let Hindsight { wasted, mut earlier, .. } = clock.into_rule();
        earlier.push(counters);
        clock = pass(wasted, earlier);
    }
    Ok(Box::new(clock))
}

struct Hindsight {
    cursor: Cursor,
    /// The position of each object's last request.
    last: Table<u32>,
    /// The requests after which a promotion was wasted. A pass adds only those that it will not ask about again.
    wasted: Positions,
    earlier: Vec<Counters>,
}

impl Rule for Hindsight {
    const NEEDS_WHOLE_REQUESTS: bool = true;

    fn grow(&mut self, objects: usize) {
        self.last.grow(objects);
    }

    fn request(&mut self, request: &Request, _: bool) {
        self.last[request.id] = self.cursor.advance(request).unwrap_or_default() as u32;
    }

    fn promotes(&mut self, id: ObjectId, _: u64) -> bool {
        !self.wasted.contains(self.last[id] as usize)
    }

    fn wasted(&mut self, id: ObjectId) {
        self.wasted.insert(self.last[id] as usize);
    }

    fn hint(&self, id: ObjectId) {
        self.last.hint(id);
    }

    fn failure(&self) -> Option<Error> {
        self.cursor.failure()
    }

    fn earlier_passes(&self) -> &[Counters] {
        &self.earlier
    }
}
