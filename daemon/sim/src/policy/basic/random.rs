//! Random replacement: every cached object is as likely a victim as any other, whatever its size.

use crate::hash::mix;
use crate::policy::{Built, Definition, Segment, Setup};
use crate::spec::Parameter;
use crate::{Counters, ObjectId, Policy, Request, Space, Table};

pub(super) const DEFINITION: Definition = Definition {
    name: "random",
    summary: "Evicts an object chosen at random",
    parameters: &[Parameter { name: "seed", default: "", help: "the seed, in place of --seed" }],
    offline: false,
    samples: true,
    build,
};

fn build(setup: &Setup) -> Built {
    let seed = match setup.params.text("seed") {
        Some(_) => setup.params.number("seed", 0..=u64::MAX)?,
        None => setup.environment.seed,
    };
    let space = Space::new(setup.capacity);
    Ok(Box::new(Random { space, objects: Vec::new(), cached: Table::default(), draws: mix(seed) }))
}

struct Random {
    space: Space,
    objects: Vec<ObjectId>,
    cached: Table<bool>,
    /// A counter that starts at the seed, and whose hashes are the random numbers.
    draws: u64,
}

impl Policy for Random {
    fn grow(&mut self, objects: usize) {
        self.space.grow(objects);
        self.cached.grow(objects);
    }

    #[inline(always)]
    fn access(&mut self, request: &Request, _: &mut Counters) -> bool {
        let hit = self.cached[request.id];
        if hit || self.space.too_large(request) {
            return hit;
        }
        while self.space.needs_room(request) {
            self.draws = self.draws.wrapping_add(1);
            let index = (u128::from(mix(self.draws)) * self.objects.len() as u128) >> 64;
            let victim = self.objects.swap_remove(index as usize);
            self.cached[victim] = false;
            self.space.release(victim);
        }
        self.cached[request.id] = true;
        self.objects.push(request.id);
        self.space.add(request);
        false
    }

    fn contains(&self, id: ObjectId) -> bool {
        self.cached[id]
    }

    fn used(&self) -> u64 {
        self.space.used()
    }

    fn segments(&self) -> Vec<Segment> {
        vec![Segment::plain("objects", self.objects.iter().copied())]
    }

    fn hint(&self, id: ObjectId) {
        self.cached.hint(id);
    }
}
