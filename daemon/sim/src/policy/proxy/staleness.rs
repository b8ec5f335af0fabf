//! Staleness and popularity: M. C. Wijaya, "Distributed proxy cache replacement algorithm to improve web server
//! performance", JTSiskom 8(1), 2020.
//!
//! The cache keeps the objects with the greatest sum of staleness × dynamic frequency, where
//!
//! - staleness = (time fetched − time last modified) / (now − time fetched)
//! - dynamic frequency = (its hits / all hits) / cache accesses since its last access
//!
//! and a sweep drops objects that have gone unused for longer than an age limit.
//!
//! Where it deviates, or the paper is silent: traces do not say when an object was modified, so all were last modified
//! just before the first request. Time is counted in accesses. The request that fetches an object is its first hit.
//! The victim is the object of least value for its weight among a sample, because values change with every access and
//! no queue can keep them in order. Nothing is moved in order to be kept, so it counts no promotions.

use crate::hash::mix;
use crate::policy::line::Line;
use crate::policy::{Built, Definition, Segment, Setup};
use crate::spec::Parameter;
use crate::{Counters, ObjectId, Policy, Request, Space, Table};

pub(super) const DEFINITION: Definition = Definition {
    name: "staleness",
    summary: "Keeps what is fresh and popular, and drops what has gone unused past an age limit",
    parameters: &[
        Parameter { name: "age", default: "1000000", help: "requests after which an unused object is dropped" },
        Parameter { name: "samples", default: "32", help: "objects compared for each eviction" },
    ],
    offline: false,
    samples: false,
    build,
};

fn build(setup: &Setup) -> Built {
    Ok(Box::new(Staleness {
        age_limit: setup.params.number("age", 1..=u64::MAX)?,
        samples: setup.params.number("samples", 1..=u32::MAX as usize)?,
        space: Space::new(setup.capacity),
        entries: Vec::new(),
        slots: Table::default(),
        recency: Line::default(),
        now: 0,
        draws: mix(setup.environment.seed),
    }))
}

#[derive(Clone, Copy)]
struct Entry {
    id: ObjectId,
    weight: f32,
    hits: u64,
    fetched: u64,
    used: u64,
}

impl Entry {
    /// Staleness × dynamic frequency for each unit of weight, times all hits, which are the same for every object.
    #[inline]
    fn value(&self, now: u64) -> f64 {
        let staleness = self.fetched as f64 / (now - self.fetched) as f64;
        staleness * self.hits as f64 / ((now - self.used) as f64 * f64::from(self.weight))
    }
}

struct Staleness {
    age_limit: u64,
    samples: usize,
    space: Space,
    entries: Vec<Entry>,
    /// Where each cached object is in `entries`.
    slots: Table<Option<u32>>,
    /// The cached objects by their last request.
    recency: Line,
    now: u64,
    draws: u64,
}

impl Staleness {
    /// The least valuable of a sample, or of all objects if they are no more than a sample.
    fn victim(&mut self) -> Option<ObjectId> {
        let (count, first) = (self.entries.len(), self.draws);
        self.draws = first.wrapping_add(self.samples as u64);
        let drawn = |index: usize| (u128::from(mix(first.wrapping_add(index as u64))) * count as u128) >> 64;
        let slots = (0..count.min(self.samples)).map(|at| if count <= self.samples { at } else { drawn(at) as usize });
        let values = slots.map(|slot| (self.entries[slot].value(self.now), slot));
        values.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, slot)| self.entries[slot].id)
    }

    fn entry(&self, id: ObjectId) -> Option<&Entry> {
        self.slots[id].map(|slot| &self.entries[slot as usize])
    }

    fn evict(&mut self, id: ObjectId) {
        let Some(slot) = self.slots[id].take() else { return };
        self.entries.swap_remove(slot as usize);
        if let Some(moved) = self.entries.get(slot as usize) {
            self.slots[moved.id] = Some(slot);
        }
        self.recency.remove(id);
        self.space.release(id);
    }

    fn insert(&mut self, request: &Request) {
        while self.space.needs_room(request)
            && let Some(victim) = self.victim()
        {
            self.evict(victim);
        }
        let (id, weight) = (request.id, self.space.weigh(request).max(1) as f32);
        self.slots[id] = Some(self.entries.len() as u32);
        self.entries.push(Entry { id, weight, hits: 1, fetched: self.now, used: self.now });
        self.recency.push(id);
        self.space.add(request);
    }

    /// Drops what the next request would find too old.
    fn sweep(&mut self) {
        while let Some(&Entry { id, used, .. }) = self.recency.oldest().and_then(|id| self.entry(id))
            && self.now - used >= self.age_limit
        {
            self.evict(id);
        }
    }
}

impl Policy for Staleness {
    fn grow(&mut self, objects: usize) {
        self.space.grow(objects);
        self.slots.grow(objects);
        self.recency.grow(objects);
    }

    fn access(&mut self, request: &Request, _: &mut Counters) -> bool {
        self.now += 1;
        let slot = self.slots[request.id];
        if let Some(slot) = slot {
            let entry = &mut self.entries[slot as usize];
            (entry.hits, entry.used) = (entry.hits + 1, self.now);
            self.recency.push(request.id);
        } else if !self.space.too_large(request) {
            self.insert(request);
        }
        self.sweep();
        slot.is_some()
    }

    fn contains(&self, id: ObjectId) -> bool {
        self.slots[id].is_some()
    }

    fn used(&self) -> u64 {
        self.space.used()
    }

    fn segments(&self) -> Vec<Segment> {
        let mut entries = self.entries.clone();
        entries.sort_by(|a, b| b.value(self.now + 1).total_cmp(&a.value(self.now + 1)));
        vec![Segment { name: "by value", objects: entries.iter().map(|entry| (entry.id, Some(entry.hits))).collect() }]
    }
}

#[cfg(test)]
mod tests {
    use crate::{Cache, Capacity, Environment, Request};

    /// The letters that are cached after a request for each of `letters`. A capital weighs 3 bytes, others 1.
    fn kept(spec: &str, capacity: Capacity, letters: &str) -> String {
        let mut cache = Cache::new(&spec.parse().unwrap(), capacity, &Environment::default()).unwrap();
        let size = |letter: u8| if letter.is_ascii_uppercase() { 3 } else { 1 };
        let request = |letter: u8| Request { id: letter.into(), size: size(letter), ..Request::new(letter.into()) };
        cache.serve(&letters.bytes().map(request).collect::<Vec<_>>(), None, 128).unwrap();
        ('A'..='z').filter(|&letter| cache.policy().contains(letter.into())).collect()
    }

    #[test]
    fn the_least_valuable_object_goes() {
        // At access 6, a is worth 1/5 × 4/1 and b is worth 4/2 × 1/2, although a is both more recent and more popular.
        assert_eq!(kept("staleness", Capacity::Objects(2), "aaabac"), "bc");
        // At access 7, a is worth 1/6 × 5/2 and b is worth 6/1 × 1/1; at access 8, b has sunk to 6/2 × 1/2, below c.
        assert_eq!(kept("staleness", Capacity::Objects(2), "aaaaabcd"), "cd");
        // At access 7, a is worth 1/6 × 5/1 and b is worth 2/5 × 1/5.
        assert_eq!(kept("staleness", Capacity::Objects(2), "abaaaac"), "ac");
    }

    #[test]
    fn value_is_counted_for_each_byte() {
        // B is worth 1 against the 0.8 of a, but only a third of that for each byte.
        assert_eq!(kept("staleness", Capacity::Objects(2), "aaaBac"), "Bc");
        assert_eq!(kept("staleness", Capacity::Bytes(4), "aaaBac"), "ac");
    }

    #[test]
    fn unused_objects_are_swept_even_with_room_to_spare() {
        assert_eq!(kept("staleness:age=3", Capacity::Objects(9), "abb"), "ab");
        assert_eq!(kept("staleness:age=3", Capacity::Objects(9), "abbb"), "b");
    }
}
