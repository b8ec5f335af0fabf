//! The hash table of the keys that are not dense.
//!
//! Hashing is one to one. A hash's low bits name the key's home, and a slot holds the other bits beside the key's
//! number. So one look settles a key that is at home, with no second trip to memory for the key itself.

use crate::ObjectId;
use crate::memory::{self, Array};
use crate::table::hint;

/// Each key is at its home or after it, with no empty slot between. From the top, a slot holds the hash without its
/// home, a bit that is set if the key is at home, and the complement of its number. An empty slot is 0.
#[derive(Debug)]
pub(super) struct Slots {
    slots: Array<u64>,
    multiplier: u64,
}

/// Where a search began, and where it found the key or an empty slot.
#[derive(Clone, Copy)]
pub(super) struct Found {
    hash: u64,
    place: usize,
    pub id: Option<ObjectId>,
    /// The slots that it passed.
    pub steps: usize,
}

impl Slots {
    /// `length` is a power of two above 2, and `multiplier` is odd.
    pub fn new(length: usize, multiplier: u64) -> Self {
        Self { slots: memory::zeros(length), multiplier }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.slots.len()
    }

    /// Whether a slot has room for the number `id`.
    #[inline(always)]
    pub fn fits(&self, id: ObjectId) -> bool {
        (id as usize) < self.len() / 2 - 1
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_> {
        View { slots: &self.slots[..=self.len() - 1], multiplier: self.multiplier, bits: self.len().trailing_zeros() }
    }

    /// Looks for `key`. `keys` has that of each number.
    #[inline(always)]
    pub fn search(&self, key: u64, keys: &[u64]) -> Found {
        let view = self.view();
        let (hash, mask) = (view.hash(key), view.mask());
        let mut steps = 0;
        loop {
            let place = (hash as usize).wrapping_add(steps) & mask as usize;
            let rest = (hash | mask).wrapping_sub(view.slots[place]);
            let id = (rest & mask >> 1) as ObjectId;
            if view.slots[place] == 0 {
                return Found { hash, place, id: None, steps };
            } else if rest <= mask && keys[id as usize] == key {
                return Found { hash, place, id: Some(id), steps };
            }
            steps += 1;
        }
    }

    /// Puts the key of the last search at its home with the number `id`, which [fits](Self::fits). What was there
    /// moves to where the search ended, which is still on its own way.
    #[inline(always)]
    pub fn bring_home(&mut self, Found { hash, place, .. }: Found, id: ObjectId) {
        let mask = self.view().mask();
        let home = (hash & mask) as usize;
        self.slots[place] = self.slots[home] & !(mask ^ mask >> 1);
        self.slots[home] = (hash | mask) - u64::from(id);
    }
}

/// A table with its address in a register.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    slots: &'a [u64],
    multiplier: u64,
    /// How many bits name a slot.
    bits: u32,
}

impl View<'_> {
    /// The number of `key`, if it is at home.
    #[inline(always)]
    pub fn glance(self, key: u64) -> Option<ObjectId> {
        let (hash, mask) = (self.hash(key), self.mask());
        let rest = (hash | mask).wrapping_sub(self.slots[(hash & mask) as usize]);
        (rest < mask >> 1).then_some(rest as ObjectId)
    }

    /// Fetches the home of `key` from memory.
    #[inline(always)]
    pub fn fetch(self, key: u64) {
        hint(&self.slots[(self.hash(key) & self.mask()) as usize]);
    }

    /// The top of a product is its best mixed part.
    #[inline(always)]
    fn hash(self, key: u64) -> u64 {
        key.wrapping_mul(self.multiplier).rotate_left(self.bits)
    }

    #[inline(always)]
    fn mask(self) -> u64 {
        self.slots.len() as u64 - 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_that_share_a_home_or_the_rest_of_their_hash_are_told_apart() {
        // With a multiplier of 1, a key's top six bits are its home. The run of slots wraps round the end.
        let keys: Vec<u64> = [62, 63, 0].iter().flat_map(|home| (0..10).map(move |rest| home << 58 | rest)).collect();
        let mut slots = Slots::new(64, 1);
        for (&key, id) in keys.iter().zip(0..) {
            let found = slots.search(key, &keys);
            assert!(found.id.is_none() && slots.view().glance(key).is_none() && slots.fits(id));
            slots.bring_home(found, id);
        }
        for (&key, id) in keys.iter().zip(0..).step_by(7).chain(keys.iter().zip(0..)) {
            let found = slots.search(key, &keys);
            assert_eq!((found.id, slots.view().glance(key)), (Some(id), (found.steps == 0).then_some(id)));
            slots.bring_home(found, id);
            assert_eq!(slots.view().glance(key), Some(id));
        }
        let mut strangers = (1..62).flat_map(|home| (0..10).map(move |rest| home << 58 | rest));
        assert!(strangers.all(|key| slots.search(key, &keys).id.or(slots.view().glance(key)).is_none()));
    }
}
