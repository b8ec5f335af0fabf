//! First in, first out. A hit changes nothing, so it never promotes.

use crate::policy::ring::Ring;
use crate::policy::{Built, Definition, Segment, Setup, run_singly};
use crate::table::{LOOKAHEAD, hint};
use crate::{Counters, ObjectId, Policy, Request, Space, Table};

pub(super) const DEFINITION: Definition =
    Definition { name: "fifo", summary: "Evicts the oldest object", parameters: &[], offline: false, build };

fn build(setup: &Setup) -> Built {
    Ok(Box::new(Fifo { space: Space::new(setup.capacity), queue: Ring::default(), cached: Table::default() }))
}

struct Fifo {
    space: Space,
    queue: Ring,
    cached: Table<bool>,
}

impl Policy for Fifo {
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
        while self.space.needs_room(request)
            && let Some(victim) = self.queue.pop()
        {
            self.cached.hint(self.queue.upcoming());
            self.cached[victim] = false;
            self.space.release(victim);
        }
        self.cached[request.id] = true;
        self.queue.push(request.id);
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
        vec![Segment::plain("queue", self.queue.iter())]
    }

    fn hint(&self, id: ObjectId) {
        self.cached.hint(id);
    }

    /// A full cache is served without a branch on hit or miss, which no processor can predict.
    fn run(&mut self, requests: &[Request], counters: &mut Counters) {
        if !self.space.is_steady() {
            return run_singly(self, requests, counters);
        }
        let (cached, mut local) = (self.cached.as_mut_slice(), *counters);
        self.queue.turn(|queue| {
            for (position, request) in requests.iter().enumerate() {
                if let Some(coming) = requests.get(position + 2 * LOOKAHEAD) {
                    hint(cached.as_ptr().wrapping_add(coming.id as usize));
                }
                hint(cached.as_ptr().wrapping_add(queue.upcoming() as usize));
                let hit = std::mem::replace(&mut cached[request.id as usize], true);
                cached[queue.oldest() as usize] = hit;
                queue.replace_if(request.id, !hit);
                local.record(request.size, hit);
            }
        });
        *counters = local;
    }
}
