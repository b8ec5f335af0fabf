//! The number of each key, and the key of each number. Where small keys are dense, as block numbers and ranks often
//! are, they index an array. The others are hashed.

use std::hash::{BuildHasher, RandomState};

use super::dense::{PAGE, dense_range};
use super::view::{View, direct};
use crate::ObjectId;
use crate::memory::{self, Array};
use crate::table::LOOKAHEAD;

const MIN_SLOTS: usize = 1 << 10;
/// A table of fewer slots takes little memory, so it grows in longer steps.
const SMALL_TABLE: usize = 1 << 18;
/// 2⁶⁴ over the golden ratio, which spreads evenly spaced keys better than chance does.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
/// The slots that a search may pass on average. Chance makes it pass less than one.
const FAIR_STEPS: usize = 4;

/// An object's number plus one, so that zeroed memory is an empty table.
pub(super) type Entry = u32;

#[derive(Debug)]
pub(super) struct Index {
    /// The key of each entry. That of the empty entry is 0, which is never hashed and so never matches.
    keys: Array<u64>,
    /// The entries of the keys below its length, which is at least 1.
    direct: Array<Entry>,
    /// The other entries, each at its key's home or after it with no empty slot between. Its length is a power of two.
    slots: Array<Entry>,
    hashed: usize,
    /// Hashes the keys. It is drawn anew if they collide too often, by accident or design. No number depends on it.
    multiplier: u64,
    /// How many more slots the latest searches have passed than is fair.
    excess: usize,
}

impl Default for Index {
    fn default() -> Self {
        let (keys, direct, slots) = (memory::zeros(1), memory::zeros(1), memory::zeros(MIN_SLOTS));
        Self { keys, direct, slots, hashed: 0, multiplier: GOLDEN, excess: 0 }
    }
}

impl Index {
    /// A number above every one given out.
    #[inline]
    pub fn bound(&self) -> usize {
        self.keys.len() - 1
    }

    /// The key that was last given the number `id`.
    #[inline]
    pub fn key(&self, id: ObjectId) -> u64 {
        self.keys[id as usize + 1]
    }

    pub fn get(&self, key: u64) -> Option<ObjectId> {
        direct(&self.direct, key).unwrap_or_else(|| &self.slots[self.probe(key).1]).checked_sub(1)
    }

    /// The number of `key`, or none after giving it the number `unused`, which is at most the bound.
    #[inline(always)]
    pub fn get_or_insert(&mut self, key: u64, unused: ObjectId) -> Option<ObjectId> {
        // Keys that count up, as in a renumbered trace, lengthen the array as they come.
        if self.hashed == 0 && (self.direct.len() as u64..2 * u64::from(unused) + PAGE as u64).contains(&key) {
            self.direct.resize(key as usize + PAGE, 0);
        }
        let entry = if key < self.direct.len() as u64 {
            &mut self.direct[key as usize]
        } else {
            // The key moves to its home, where the next glance finds it. What was there is still on its own way.
            let (home, place) = self.probe(key);
            self.excess = self.excess_after(home, place);
            self.hashed += usize::from(self.slots[place] == 0);
            self.slots.swap(home, place);
            &mut self.slots[home]
        };
        let known = entry.checked_sub(1);
        if known.is_none() {
            *entry = unused + 1;
            match self.keys.get_mut(unused as usize + 1) {
                Some(former) => *former = key,
                None => self.keys.push(key),
            }
        }
        known
    }

    /// Whether it must be refitted before the next search: it is too full, or collisions have cost as much as that will.
    #[inline]
    pub fn is_strained(&self) -> bool {
        3 * self.hashed > self.slots.len() || self.excess > self.slots.len()
    }

    /// Sizes the array and the hash table for the numbers `in_use`, which are all that it holds, and for more.
    pub fn refit(&mut self, in_use: impl Iterator<Item = ObjectId> + Clone) {
        // The old table goes first, so that the two never take memory together.
        let mut collides = self.excess > std::mem::replace(&mut self.slots, memory::empty()).len();
        let (length, count) = dense_range(in_use.clone().map(|id| self.key(id)));
        let settled = self.direct.len() as u64;
        if length > self.direct.len() {
            memory::lengthen(&mut self.direct, length);
        }
        let beyond = in_use.clone().filter(|&id| self.key(id) >= self.direct.len() as u64).count();
        // The second term spreads the cost of this over enough new keys when most are in the array.
        let slots = (4 * beyond).max(count / 4).max(MIN_SLOTS).next_power_of_two();
        loop {
            if collides {
                self.multiplier = RandomState::new().hash_one(0) | 1;
            }
            self.slots = memory::zeros(if slots < SMALL_TABLE { 2 * slots } else { slots });
            (self.hashed, self.excess) = (beyond, 0);
            collides = !self.place_all(in_use.clone(), settled);
            if !collides {
                return;
            }
        }
    }

    /// Forgets every key but those of the numbers `in_use`.
    pub fn retain(&mut self, in_use: impl Iterator<Item = ObjectId> + Clone) {
        self.direct = memory::zeros(1);
        self.direct[0] = in_use.clone().find(|&id| self.key(id) == 0).map_or(0, |id| id + 1);
        self.refit(in_use);
    }

    /// Enters those of `ids` whose keys are `least` or more. It gives up and returns false if they collide too often.
    fn place_all(&mut self, ids: impl Iterator<Item = ObjectId>, least: u64) -> bool {
        for id in ids {
            self.keys.get(id as usize + LOOKAHEAD).inspect(|&&coming| self.view().fetch(coming));
            let key = self.key(id);
            if key >= self.direct.len() as u64 {
                let home = self.view().home(key);
                let place = self.search(home, |_| false);
                (self.slots[place], self.excess) = (id + 1, self.excess_after(home, place));
                if self.excess > self.slots.len() {
                    return false;
                }
            } else if key >= least {
                self.direct[key as usize] = id + 1;
            }
        }
        true
    }

    /// Whether it is too large for the processor's own cache.
    #[inline]
    pub fn is_large(&self) -> bool {
        self.bound() > 1 << 18
    }

    /// Whether any key is outside the array.
    #[inline]
    pub fn hashes(&self) -> bool {
        self.hashed > 0
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_> {
        // SAFETY: only `refit` is ever without a proper table, and it takes no view then. An entry is given its key when
        // it is put in a slot, and `keys` never shrinks.
        unsafe { View::new(&self.keys, &self.direct, &self.slots, self.multiplier) }
    }

    /// The home of `key`, and its slot or the empty one that ends the search.
    #[inline(always)]
    fn probe(&self, key: u64) -> (usize, usize) {
        let home = self.view().home(key);
        (home, self.search(home, |entry| self.keys[entry as usize] == key))
    }

    /// The first slot from `place` on that is empty or holds the `wanted` entry.
    #[inline(always)]
    fn search(&self, mut place: usize, wanted: impl Fn(Entry) -> bool) -> usize {
        while self.slots[place] != 0 && !wanted(self.slots[place]) {
            place = (place + 1) & (self.slots.len() - 1);
        }
        place
    }

    #[inline(always)]
    fn excess_after(&self, home: usize, place: usize) -> usize {
        (self.excess + (place.wrapping_sub(home) & (self.slots.len() - 1))).saturating_sub(FAIR_STEPS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Ids, Request};

    #[test]
    fn keys_that_were_chosen_to_collide_end_up_spread_out() {
        // Newton's iteration gives the inverse modulo 2⁶⁴, whose multiples all have their home in the first slot.
        let inverse = (0..6).fold(1, |x: u64, _| x.wrapping_mul(2_u64.wrapping_sub(GOLDEN.wrapping_mul(x))));
        assert_eq!(inverse.wrapping_mul(GOLDEN), 1);
        let mut requests: Vec<_> = (0..40_000).map(|step| Request::new(inverse.wrapping_mul(step % 20_000))).collect();
        let mut ids = Ids::default();
        ids.assign(&mut requests).unwrap();
        assert!(requests.iter().zip(0..).all(|(request, step)| request.id == step % 20_000));
        let steps = |request: &Request| {
            let (home, place) = ids.index.probe(request.key);
            place.wrapping_sub(home) % ids.index.slots.len()
        };
        assert!(requests.iter().map(steps).sum::<usize>() < 10 * FAIR_STEPS * requests.len());
    }
}
