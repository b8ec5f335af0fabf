//! The number of each key. Where small keys are dense, as block numbers and ranks often are, they index an array. The
//! others are hashed.

use std::hash::{BuildHasher, RandomState};
use std::hint::select_unpredictable;

use crate::ObjectId;
use crate::memory::{self, Array, Pages};
use crate::table::{LOOKAHEAD, hint};

const MIN_SLOTS: usize = 1 << 9;
/// A table of fewer slots takes little memory, so it grows in longer steps and stays emptier.
const SMALL_TABLE: usize = 1 << 17;
/// The array covers a range of keys only if it holds one in this many, which keeps it near the hash table's size.
const SPARSEST: usize = 16;
/// Up to this length, that goes only for the pages of the array that hold any key, since the others never enter the
/// processor's cache. Block numbers come in such patches.
const PATCHY_LENGTH: usize = 1 << 24;
const PAGE: usize = 4096 / size_of::<Entry>();

/// An object's number plus one, so that zeroed memory is an empty table.
type Entry = u32;

#[derive(Debug)]
pub(super) struct Index {
    /// The entries of the keys below its length.
    direct: Array<Entry>,
    /// The other keys, each at its home or after it with no empty slot between. Its length is a power of two.
    slots: Array<(u64, Entry)>,
    hashed: usize,
    /// Keeps a trace from choosing its own collisions. No number depends on it.
    salt: u64,
}

impl Default for Index {
    fn default() -> Self {
        Self { direct: memory::empty(), slots: empty_slots(0), hashed: 0, salt: RandomState::new().hash_one(0) }
    }
}

impl Index {
    /// An index of distinct keys with their numbers, with room for more.
    pub fn new(entries: impl Iterator<Item = (u64, ObjectId)> + Clone) -> Self {
        let mut index = Self::default();
        index.refit(entries.clone().map(|(key, _)| key), entries);
        index
    }

    /// Makes room for more than `keys`, which are all that it holds. Those in the array stay where they are.
    pub fn grow(&mut self, keys: impl Iterator<Item = u64>) {
        let old = std::mem::replace(&mut self.slots, memory::empty());
        self.refit(keys, old.iter().filter_map(|&(key, entry)| Some((key, entry.checked_sub(1)?))));
    }

    /// Sizes the array for `keys`, and puts the `homeless` ones among them in it or in a new hash table.
    fn refit(&mut self, keys: impl Iterator<Item = u64>, homeless: impl Iterator<Item = (u64, ObjectId)> + Clone) {
        let (length, count) = dense_range(keys);
        if length > self.direct.len() {
            let old = std::mem::replace(&mut self.direct, memory::zeros(length));
            self.direct[..old.len()].copy_from_slice(&old);
        }
        let beyond = homeless.clone().filter(|&(key, _)| key >= self.direct.len() as u64).count();
        // The second term spreads the cost of this over enough new keys when most are in the array.
        (self.slots, self.hashed) = (empty_slots((2 * beyond).max(count / 16)), 0);
        let mut coming = homeless.clone().skip(LOOKAHEAD);
        for (key, id) in homeless {
            coming.next().inspect(|&(key, _)| self.fetcher()(key));
            self.get_or_insert(key, id);
        }
    }

    /// Whether it must grow before another key is added.
    #[inline]
    pub fn is_full(&self) -> bool {
        8 * self.hashed > 5 * self.slots.len()
    }

    /// Whether it is too large for the processor's own cache.
    #[inline]
    pub fn is_large(&self) -> bool {
        size_of_val(&self.direct[..]) + size_of_val(&self.slots[..]) > 1 << 20
    }

    /// Fetches from memory what a glance at a key will read.
    #[inline(always)]
    pub fn fetcher(&self) -> impl Fn(u64) {
        let (direct, slots, salt) = (&self.direct[..], &self.slots[..=self.slots.len() - 1], self.salt);
        move |key| match usize::try_from(key).ok().and_then(|place| direct.get(place)) {
            Some(entry) => hint(entry),
            None => hint(&slots[home(key, salt, slots)]),
        }
    }

    /// Looks for a key in one place only, and gives its number or else the largest possible one.
    #[inline(always)]
    pub fn glancer(&self) -> impl Fn(u64) -> ObjectId {
        let (direct, slots, salt) = (&self.direct[..], &self.slots[..=self.slots.len() - 1], self.salt);
        move |key| {
            let hashed = || {
                let (there, entry) = slots[home(key, salt, slots)];
                select_unpredictable(there == key, entry, 0)
            };
            usize::try_from(key)
                .ok()
                .and_then(|place| direct.get(place))
                .copied()
                .unwrap_or_else(hashed)
                .wrapping_sub(1)
        }
    }

    pub fn get(&self, key: u64) -> Option<ObjectId> {
        let direct = usize::try_from(key).ok().and_then(|place| self.direct.get(place));
        direct.unwrap_or_else(|| &self.slots[self.probe(key).1].1).checked_sub(1)
    }

    /// The number of `key`, or none after giving it the number `unused`.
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
            self.hashed += usize::from(self.slots[place].1 == 0);
            self.slots.swap(home, place);
            self.slots[home].0 = key;
            &mut self.slots[home].1
        };
        let known = entry.checked_sub(1);
        *entry = known.unwrap_or(unused) + 1;
        known
    }

    /// The home of `key`, and its slot or the empty one that ends the search.
    #[inline(always)]
    fn probe(&self, key: u64) -> (usize, usize) {
        let home = home(key, self.salt, &self.slots);
        let mut place = home;
        while self.slots[place].0 != key && self.slots[place].1 != 0 {
            place = (place + 1) & (self.slots.len() - 1);
        }
        (home, place)
    }
}

fn empty_slots(least: usize) -> Array<(u64, Entry)> {
    let length = least.max(MIN_SLOTS).next_power_of_two();
    allocator_api2::vec![in Pages; (0, 0); if length < SMALL_TABLE { 2 * length } else { length }]
}

#[inline(always)]
fn home(key: u64, salt: u64, slots: &[(u64, Entry)]) -> usize {
    let product = u128::from(key ^ salt) * 0x9e37_79b9_7f4a_7c15;
    ((product >> 64) as u64 ^ product as u64) as usize & (slots.len() - 1)
}

/// The length of the longest array that is worth having for `keys`, and how many they are.
fn dense_range(keys: impl Iterator<Item = u64>) -> (usize, usize) {
    // The keys of each width in bits, and the pages of the array that they would be the first to touch.
    let (mut by_width, mut touched) = ([(0, 0); u64::BITS as usize + 1], vec![false; PATCHY_LENGTH / PAGE]);
    for key in keys {
        let (keys, pages) = &mut by_width[(u64::BITS - key.leading_zeros()) as usize];
        *keys += 1;
        if key < PATCHY_LENGTH as u64 {
            *pages += usize::from(!std::mem::replace(&mut touched[key as usize / PAGE], true));
        }
    }
    let (mut best, mut keys, mut pages) = (0, 0, 0);
    for (width, found) in by_width.into_iter().enumerate().take(usize::BITS as usize - 1) {
        (keys, pages) = (keys + found.0, pages + found.1);
        let length = 1 << width;
        let patchy = length <= PATCHY_LENGTH.min(keys * PAGE) && pages * PAGE <= keys * SPARSEST;
        if patchy || length <= keys * SPARSEST {
            best = length;
        }
    }
    (best, by_width.iter().map(|&(keys, _)| keys).sum())
}
