//! The tight loops that number nearly all requests. Each stops at the first that needs more than it can do.
//!
//! They wait for memory, so each fetches the records far ahead, and the entries of those that are `coming`.

use std::hint::select_unpredictable;

use super::index::Entry;
use super::slots::Slots;
use crate::ObjectId;
use crate::table::{hint, hint_stream};

/// How many records are numbered in one turn of a loop. They fill whole cache lines.
const GROUP: usize = 8;

/// Some records, those a little after each, and room for their numbers.
pub(super) struct Run<'a, R, K> {
    pub records: &'a [R],
    pub coming: &'a [R],
    pub key_of: K,
    pub numbers: &'a mut [ObjectId],
}

impl<R, K: Fn(&R) -> u64> Run<'_, R, K> {
    /// Numbers keys that are within `direct`, and says how many. A new one takes the number `bound`, which moves on.
    /// That takes no branch, since one could not be predicted.
    #[inline(never)]
    pub fn dense(self, direct: &mut [Entry], keys: &mut [u64], bound: &mut usize) -> usize {
        let (start, mut next) = (direct.as_ptr(), *bound);
        let number = |key: u64| {
            let entry = direct.get_mut(usize::try_from(key).ok()?)?;
            *keys.get_mut(next)? = key;
            let new = *entry == 0;
            next += usize::from(new);
            *entry = select_unpredictable(new, next as Entry, *entry);
            Some(*entry - 1)
        };
        let count = self.until_failure(|key| hint(start.wrapping_add(key as usize)), number);
        *bound = next;
        count
    }

    /// Numbers keys that are known and found at the first look, and says how many.
    #[inline(never)]
    pub fn known(self, direct: &[Entry], slots: &Slots) -> usize {
        let slots = slots.view();
        if direct.is_empty() {
            return self.until_failure(|key| slots.fetch(key), |key| slots.glance(key));
        }
        let entry = |key: u64| direct.get(usize::try_from(key).ok()?);
        let fetch = |key| entry(key).map_or_else(|| slots.fetch(key), |entry| hint(entry));
        self.until_failure(fetch, |key| entry(key).map_or_else(|| slots.glance(key), |entry| entry.checked_sub(1)))
    }

    #[inline(always)]
    fn until_failure(self, fetch: impl Fn(u64), mut number: impl FnMut(u64) -> Option<ObjectId>) -> usize {
        let Self { records, coming, key_of, numbers } = self;
        let mut fails = |record: &R, coming: &R, slot: &mut ObjectId| {
            fetch(key_of(coming));
            number(key_of(record)).map(|id| *slot = id).is_none()
        };
        let (length, mut start) = (numbers.len(), 0);
        let groups = records.as_chunks::<GROUP>().0.iter().zip(coming.as_chunks::<GROUP>().0);
        for ((records, coming), numbers) in groups.zip(numbers.as_chunks_mut::<GROUP>().0) {
            hint_stream(coming);
            for place in 0..GROUP {
                if fails(&records[place], &coming[place], &mut numbers[place]) {
                    return start + place;
                }
            }
            start += GROUP;
        }
        (start..length).find(|&place| fails(&records[place], &coming[place], &mut numbers[place])).unwrap_or(length)
    }
}
