//! The Zipf-optimal CLOCK of Al-Araby's ML-CLOCK thesis (2025): promotes only the most popular objects, as many as the
//! cache holds. Of two objects with equal counts, the one that appears first ranks higher.

use std::cmp::Reverse;

use super::cursor::Cursor;
use crate::policy::clock::hand::{Clock, Rule};
use crate::policy::{Built, Definition, Setup};
use crate::spec::Parameter;
use crate::{Capacity, Error, Future, ObjectId, Request, Space, Table};

pub(super) const DEFINITION: Definition = Definition {
    name: "zipf-optimal",
    summary: "CLOCK that promotes only the most popular objects that fit",
    parameters: &[Parameter { name: "rank", default: "count", help: "count, or id where ids are ranks from 1" }],
    offline: true,
    samples: true,
    build,
};

fn build(setup: &Setup) -> Built {
    let future = setup.future()?;
    let popular = popular(&future, setup.capacity, setup.params.choice("rank", &[("count", false), ("id", true)])?);
    let rule = Popularity { cursor: Cursor::new(future), popular, promoted: Table::default() };
    Ok(Box::new(Clock::new(setup.capacity, rule)))
}

/// Whether each object of `future` is among the most popular that fit in `capacity`.
fn popular(future: &Future, capacity: Capacity, by_id: bool) -> Vec<bool> {
    let mut objects: Vec<(&Request, u32)> = Vec::with_capacity(future.objects());
    for request in future.requests() {
        match objects.get_mut(request.id as usize) {
            Some((_, count)) => *count += 1,
            None => objects.push((request, 1)),
        }
    }
    match capacity {
        // A rank that is never requested still counts.
        Capacity::Objects(size) if by_id => return objects.iter().map(|(first, _)| first.key <= size).collect(),
        _ if by_id => objects.sort_by_cached_key(|(first, _)| first.key),
        _ => objects.sort_by_key(|&(_, count)| Reverse(count)),
    }
    let (mut popular, mut space) = (vec![false; objects.len()], Space::new(capacity));
    space.grow(objects.len());
    for (first, _) in objects {
        if !space.needs_room(first) {
            space.add(first);
            popular[first.id as usize] = true;
        } else if !space.too_large(first) {
            break;
        }
    }
    popular
}

struct Popularity {
    cursor: Cursor,
    /// By the future's numbers.
    popular: Vec<bool>,
    /// The same for cached objects, by the simulation's numbers.
    promoted: Table<bool>,
}

impl Rule for Popularity {
    const NEEDS_WHOLE_REQUESTS: bool = true;

    fn grow(&mut self, objects: usize) {
        self.promoted.grow(objects);
    }

    fn request(&mut self, request: &Request, hit: bool) {
        if let Some(position) = self.cursor.advance(request).filter(|_| !hit) {
            self.promoted[request.id] = self.popular[self.cursor.future().requests()[position].id as usize];
        }
    }

    fn promotes(&mut self, id: ObjectId, _: u64) -> bool {
        self.promoted[id]
    }

    fn failure(&self) -> Option<Error> {
        self.cursor.failure()
    }
}
