//! An LRU order that costs a hit nothing but writing the time.
//!
//! The objects are sorted by their times now and then. Those that have not been requested since are still the oldest,
//! in that order, so a sorting lasts until each object has been requested or evicted.

use crate::{ObjectId, Table};

/// Some objects whose times, which differ and only grow, are kept elsewhere.
#[derive(Default)]
pub(super) struct Aged {
    /// The time of each at the last sorting, above its id. The oldest is last.
    sorted: Vec<u64>,
    /// Those that are newer than the last sorting, as far as is known.
    newer: Vec<ObjectId>,
}

impl Aged {
    #[inline]
    pub fn len(&self) -> usize {
        self.sorted.len() + self.newer.len()
    }

    /// Adds `id`, whose time is the latest.
    #[inline]
    pub fn add(&mut self, id: ObjectId) {
        self.newer.push(id);
    }

    /// Takes out the object with the least of `times`.
    #[inline]
    pub fn pop(&mut self, times: &Table<u32>) -> Option<ObjectId> {
        loop {
            if self.sorted.is_empty() {
                self.sort(times);
            }
            let entry = self.sorted.pop()?;
            let id = entry as ObjectId;
            if times[id] == (entry >> 32) as u32 {
                return Some(id);
            }
            self.newer.push(id);
        }
    }

    #[inline(never)]
    fn sort(&mut self, times: &Table<u32>) {
        self.sorted.extend(self.newer.drain(..).map(|id| u64::from(times[id]) << 32 | u64::from(id)));
        self.sorted.sort_unstable_by(|one, other| other.cmp(one));
    }
}
