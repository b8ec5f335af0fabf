//! The quick way to look a key up.

use super::index::Entry;
use crate::ObjectId;
use crate::table::hint;

/// An index with its addresses in registers. A glance looks for a key in one place only, and says whether that failed.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    keys: &'a [u64],
    direct: &'a [Entry],
    slots: &'a [Entry],
    multiplier: u64,
    /// Leaves as many bits of a hash as it takes to name a slot.
    shift: u32,
}

impl<'a> View<'a> {
    /// # Safety
    ///
    /// The length of `slots` is a power of two above 1, and each of them is below the length of `keys`.
    #[inline(always)]
    pub unsafe fn new(keys: &'a [u64], direct: &'a [Entry], slots: &'a [Entry], multiplier: u64) -> Self {
        Self { keys, direct, slots, multiplier, shift: u64::BITS - slots.len().trailing_zeros() }
    }

    #[inline(always)]
    pub fn glance(self, key: u64) -> (ObjectId, bool) {
        if key < self.direct.len() as u64 {
            return self.glance_at_array(key);
        }
        // SAFETY: a home is below the number of slots, and a slot holds only entries that have a key. This is the
        // hottest loop of a replay, and is bound by how many lookups the processor can keep under way.
        let (entry, there) = unsafe {
            let entry = *self.slots.get_unchecked(self.home(key));
            (entry, *self.keys.get_unchecked(entry as usize))
        };
        (entry.wrapping_sub(1), there != key)
    }

    /// The same for an index that hashes no key.
    #[inline(always)]
    pub fn glance_at_array(self, key: u64) -> (ObjectId, bool) {
        direct(self.direct, key).map_or(0, |&entry| entry).overflowing_sub(1)
    }

    /// Fetches from memory what a glance at `key` will read first.
    #[inline(always)]
    pub fn fetch(self, key: u64) {
        match direct(self.direct, key) {
            Some(entry) => hint(entry),
            None => hint(self.slots.as_ptr().wrapping_add(self.home(key))),
        }
    }

    /// Fetches what it will read next.
    #[inline(always)]
    pub fn fetch_key(self, key: u64) {
        if key >= self.direct.len() as u64 {
            hint(self.keys.as_ptr().wrapping_add(self.slots[self.home(key)] as usize));
        }
    }

    #[inline(always)]
    pub fn home(self, key: u64) -> usize {
        (key.wrapping_mul(self.multiplier) >> self.shift) as usize
    }
}

#[inline(always)]
pub(super) fn direct(entries: &[Entry], key: u64) -> Option<&Entry> {
    entries.get(usize::try_from(key).ok()?)
}
