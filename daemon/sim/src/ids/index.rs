//! The number of each key, and the key of each number. Where small keys are dense, as block numbers and ranks often
//! are, they index an array. The others are hashed.

use std::hash::{BuildHasher, RandomState};

use super::dense::{PAGE, dense_range};
use super::runs::Run;
use super::slots::{Found, Slots};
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
    /// The key of each number below `bound`, and room for more.
    keys: Array<u64>,
    bound: usize,
    /// The entries of the keys below its length.
    direct: Array<Entry>,
    /// The other keys, how many they are, and how many they may become before a refit.
    slots: Slots,
    hashed: usize,
    most_hashed: usize,
    /// Hashes the keys. It is drawn anew if they collide too often, by accident or design. No number depends on it.
    multiplier: u64,
    /// How many more slots the latest searches have passed than is fair.
    excess: usize,
}

impl Default for Index {
    fn default() -> Self {
        Self {
            keys: memory::empty(),
            bound: 0,
            direct: memory::empty(),
            slots: Slots::new(MIN_SLOTS, GOLDEN),
            hashed: 0,
            most_hashed: MIN_SLOTS / 3,
            multiplier: GOLDEN,
            excess: 0,
        }
    }
}

impl Index {
    /// A number above every one given out.
    #[inline]
    pub fn bound(&self) -> usize {
        self.bound
    }

    /// The key that was last given the number `id`.
    #[inline]
    pub fn key(&self, id: ObjectId) -> u64 {
        self.keys[..self.bound][id as usize]
    }

    pub fn get(&self, key: u64) -> Option<ObjectId> {
        if self.is_direct(key) {
            self.direct[key as usize].checked_sub(1)
        } else {
            self.slots.search(key, &self.keys).id
        }
    }

    /// Numbers the first records of `run` for as long as that is quick, and says how many. It gives new keys a number
    /// only if it `may_add` to the bound.
    #[inline(always)]
    pub fn number<R>(&mut self, run: Run<R, impl Fn(&R) -> u64>, may_add: bool) -> usize {
        if self.hashed == 0 && may_add {
            run.dense(&mut self.direct, &mut self.keys, &mut self.bound)
        } else {
            run.known(&self.direct, &self.slots)
        }
    }

    /// Gets ready to give `key` the number `unused`, which is at most the bound. It returns false if that takes a
    /// refit: the table is too full, or collisions have cost as much as a refit will.
    #[inline(always)]
    pub fn prepare(&mut self, key: u64, unused: ObjectId) -> bool {
        if self.keys.len() == self.bound {
            memory::lengthen(&mut self.keys, (2 * self.bound).max(PAGE));
        }
        // Keys that count up, as in a renumbered trace, lengthen the array as they come.
        if self.hashed == 0 && (self.direct.len() as u64..2 * u64::from(unused) + PAGE as u64).contains(&key) {
            self.direct.resize(key as usize + PAGE, 0);
        }
        self.is_direct(key) || self.hashed < self.most_hashed && self.slots.fits(unused) && !self.collides()
    }

    /// The number of `key`, or none after giving it the number `unused`, for which it is [prepared](Self::prepare).
    #[inline(always)]
    pub fn get_or_insert(&mut self, key: u64, unused: ObjectId) -> Option<ObjectId> {
        let known = if self.is_direct(key) {
            let entry = &mut self.direct[key as usize];
            let known = entry.checked_sub(1);
            *entry = known.unwrap_or(unused) + 1;
            known
        } else {
            let found = self.search(key);
            self.slots.bring_home(found, found.id.unwrap_or(unused));
            self.hashed += usize::from(found.id.is_none());
            found.id
        };
        if known.is_none() {
            self.keys[unused as usize] = key;
            self.bound = self.bound.max(unused as usize + 1);
        }
        known
    }

    /// Sizes the array and the hash table for the numbers `in_use`, which are all that it holds, and for more.
    pub fn refit(&mut self, in_use: impl Iterator<Item = ObjectId> + Clone) {
        let mut collides = self.collides();
        // The old table goes first, so that the two never take memory together.
        self.slots = Slots::new(MIN_SLOTS, self.multiplier);
        let (length, count) = dense_range(in_use.clone().map(|id| self.key(id)));
        let settled = self.direct.len() as u64;
        if length > self.direct.len() {
            memory::lengthen(&mut self.direct, length);
        }
        let beyond = in_use.clone().filter(|&id| !self.is_direct(self.key(id))).count();
        // The second term spreads the cost of this over enough new keys when most are in the array.
        let slots = (4 * beyond).max(count / 4).max(MIN_SLOTS).next_power_of_two();
        let slots = if slots < SMALL_TABLE { 2 * slots } else { slots };
        loop {
            if collides {
                self.multiplier = RandomState::new().hash_one(0) | 1;
            }
            // A table is more than twice as long as any number in it.
            self.slots = Slots::new(slots.max((self.bound * 5 / 2).next_power_of_two()), self.multiplier);
            (self.hashed, self.most_hashed, self.excess) = (beyond, slots / 3, 0);
            collides = !self.place_all(in_use.clone(), settled);
            if !collides {
                return;
            }
        }
    }

    /// Forgets every key but those of the numbers `in_use`.
    pub fn retain(&mut self, in_use: impl Iterator<Item = ObjectId> + Clone) {
        self.direct = memory::empty();
        self.refit(in_use);
    }

    /// Enters those of `ids` whose keys are `least` or more. It gives up and returns false if they collide too often.
    fn place_all(&mut self, ids: impl Iterator<Item = ObjectId>, least: u64) -> bool {
        for id in ids {
            let coming = self.keys.get(id as usize + LOOKAHEAD).filter(|&&key| !self.is_direct(key));
            coming.inspect(|&&key| self.slots.view().fetch(key));
            let key = self.key(id);
            if !self.is_direct(key) {
                let found = self.search(key);
                self.slots.bring_home(found, id);
                if self.collides() {
                    return false;
                }
            } else if key >= least {
                self.direct[key as usize] = id + 1;
            }
        }
        true
    }

    #[inline(always)]
    fn is_direct(&self, key: u64) -> bool {
        key < self.direct.len() as u64
    }

    #[inline(always)]
    fn collides(&self) -> bool {
        self.excess > self.slots.len()
    }

    /// Looks for a hashed key, and notes what that cost.
    #[inline(always)]
    fn search(&mut self, key: u64) -> Found {
        let found = self.slots.search(key, &self.keys);
        self.excess = (self.excess + found.steps).saturating_sub(FAIR_STEPS);
        found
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
        let steps = |request: &Request| ids.index.slots.search(request.key, &ids.index.keys).steps;
        assert!(requests.iter().map(steps).sum::<usize>() < 10 * FAIR_STEPS * requests.len());
    }
}
