//! Belady's MIN (1966): evicts the object whose next request is furthest away. Every missed object is cached. No policy
//! misses less when capacity counts objects; with objects of unequal sizes it is only a yardstick.

use super::cursor::Cursor;
use super::positions::Positions;
use crate::future::NEVER;
use crate::policy::{Built, Definition, Segment, Setup};
use crate::{Counters, Error, ObjectId, Policy, Request, Space, Table};

pub(super) const DEFINITION: Definition = Definition {
    name: "belady",
    summary: "Evicts the object whose next request is furthest away",
    parameters: &[],
    offline: true,
    samples: true,
    build,
};

fn build(setup: &Setup) -> Built {
    let future = setup.future()?;
    Ok(Box::new(Belady {
        space: Space::new(setup.capacity),
        cached: Table::default(),
        awaited: Positions::new(future.requests().len()),
        ids: vec![0; future.objects()],
        finished: Vec::new(),
        cursor: Cursor::new(future),
    }))
}

struct Belady {
    space: Space,
    cached: Table<bool>,
    /// The next request of each cached object that has one.
    awaited: Positions,
    /// The simulation's number for each of the future's.
    ids: Vec<ObjectId>,
    /// The cached objects that are never requested again.
    finished: Vec<ObjectId>,
    cursor: Cursor,
}

impl Belady {
    fn requested_at(&self, position: usize) -> ObjectId {
        self.ids[self.cursor.future().requests()[position].id as usize]
    }

    fn take_victim(&mut self) -> Option<ObjectId> {
        self.finished.pop().or_else(|| {
            let furthest = self.awaited.last()?;
            self.awaited.remove(furthest);
            Some(self.requested_at(furthest))
        })
    }
}

impl Policy for Belady {
    fn grow(&mut self, objects: usize) {
        self.space.grow(objects);
        self.cached.grow(objects);
    }

    #[inline]
    fn access(&mut self, request: &Request, _: &mut Counters) -> bool {
        let Some(position) = self.cursor.advance(request) else { return false };
        let hit = self.cached[request.id];
        if hit {
            self.awaited.remove(position);
        } else if self.space.too_large(request) {
            return false;
        } else {
            while self.space.needs_room(request)
                && let Some(victim) = self.take_victim()
            {
                self.cached[victim] = false;
                self.space.release(victim);
            }
            self.cached[request.id] = true;
            self.ids[self.cursor.future().requests()[position].id as usize] = request.id;
            self.space.add(request);
        }
        match self.cursor.future().next_accesses()[position] {
            NEVER => self.finished.push(request.id),
            next => self.awaited.insert(next as usize),
        }
        hit
    }

    fn contains(&self, id: ObjectId) -> bool {
        self.cached[id]
    }

    fn needs_whole_requests(&self) -> bool {
        true
    }

    fn used(&self) -> u64 {
        self.space.used()
    }

    fn segments(&self) -> Vec<Segment> {
        let awaited = self.awaited.iter().map(|position| self.requested_at(position));
        vec![Segment::plain("by next request", awaited.chain(self.finished.iter().copied()))]
    }

    fn failure(&self) -> Option<Error> {
        self.cursor.failure()
    }

    fn hint(&self, id: ObjectId) {
        self.cached.hint(id);
    }
}
