//! Turns the keys of a trace into dense object numbers.
//!
//! This is the only lookup by key that a request costs, however many caches there are.

mod dense;
mod index;
mod view;

use std::ptr;

use self::index::Index;
use self::view::View;
use crate::bits::{Answers, WORD};
use crate::table::hint_once;
use crate::{Error, ObjectId, Request};

/// How many bytes ahead records are fetched from memory, where those of a mapped file lie.
const NOTICE: usize = 8 << 10;
const CACHE_LINE: usize = 64;

/// Numbers keys from 0 in order of first appearance, and reuses the numbers that [`Ids::retain`] frees.
#[derive(Debug, Default)]
pub struct Ids {
    free: Vec<ObjectId>,
    index: Index,
}

impl Ids {
    /// Fills in the `id` of each request.
    pub fn assign(&mut self, requests: &mut [Request]) -> Result<(), Error> {
        self.check_room(requests.len())?;
        let mut numbers = [0; WORD];
        for start in (0..requests.len()).step_by(WORD) {
            let numbers = &mut numbers[..WORD.min(requests.len() - start)];
            self.number(&requests[start..], |request| request.key, numbers);
            requests[start..].iter_mut().zip(numbers).for_each(|(request, id)| request.id = *id);
        }
        Ok(())
    }

    /// The number of `key`, if it has one.
    pub fn get(&self, key: u64) -> Option<ObjectId> {
        self.index.get(key)
    }

    /// The key that was last given the number `id`.
    pub fn key(&self, id: ObjectId) -> u64 {
        self.index.key(id)
    }

    /// How many keys have a number.
    pub fn count(&self) -> usize {
        self.bound() - self.free.len()
    }

    /// A number above every one given out.
    #[inline]
    pub fn bound(&self) -> usize {
        self.index.bound()
    }

    /// Forgets the keys whose number `keep` rejects.
    pub fn retain(&mut self, mut keep: impl FnMut(ObjectId) -> bool) {
        let mut kept = self.in_use();
        self.free.extend(kept.extract_if(.., |id| !keep(*id)));
        self.index.retain(kept.iter().copied());
    }

    /// Fails unless there are numbers for so many new `keys`.
    pub(crate) fn check_room(&self, keys: usize) -> Result<(), Error> {
        // Lists and logs need a few numbers to spare.
        if self.bound() + keys >= (ObjectId::MAX - 64) as usize {
            return Err(Error::Limit(format!("the trace has more than {} distinct objects", self.bound())));
        }
        Ok(())
    }

    /// How many records are best numbered at once. It is [`WORD`] at least.
    #[inline]
    pub(crate) fn stride(&self) -> usize {
        if self.index.hashes() && !self.index.is_large() { 8 * WORD } else { WORD }
    }

    /// Fills `numbers`, which are at most a [stride](Ids::stride), with those of the first `records`. A glance numbers
    /// nearly all, and only the others get a full search.
    #[inline(always)]
    pub(crate) fn number<R>(&mut self, records: &[R], key_of: impl Fn(&R) -> u64, numbers: &mut [ObjectId]) {
        let (view, (chunk, coming)) = (self.index.view(), records.split_at(numbers.len()));
        if self.index.is_large() {
            coming.iter().skip(WORD).take(WORD).for_each(|record| view.fetch(key_of(record)));
            if self.index.hashes() {
                coming.iter().take(WORD).for_each(|record| view.fetch_key(key_of(record)));
            }
        }
        if self.index.hashes() {
            self.number_hashed(chunk, key_of, numbers);
        } else {
            self.number_dense(chunk, key_of, numbers);
        }
    }

    /// New keys are put off until the end, since a branch on them could not be predicted.
    #[inline(always)]
    fn number_dense<R>(&mut self, chunk: &[R], key_of: impl Fn(&R) -> u64, numbers: &mut [ObjectId]) {
        let (view, mut left) = (self.index.view(), Answers::default());
        for (record, number) in chunk.iter().zip(&mut *numbers) {
            hint_once(ptr::from_ref(record).wrapping_byte_add(NOTICE));
            let (id, failed) = view.glance_at_array(key_of(record));
            *number = id;
            left.push(failed);
        }
        left.yeses(chunk.len()).for_each(|place| numbers[place] = self.settle(key_of(&chunk[place])));
    }

    /// A search is made at once, since it brings its key home for the requests that follow.
    #[inline(always)]
    fn number_hashed<R>(&mut self, chunk: &[R], key_of: impl Fn(&R) -> u64, numbers: &mut [ObjectId]) {
        let mut place = 0;
        loop {
            place += glance_until_failure(&self.index.view(), &chunk[place..], &key_of, &mut numbers[place..]);
            let Some(record) = chunk.get(place) else { return };
            numbers[place] = self.settle(key_of(record));
            place += 1;
        }
    }

    #[inline(always)]
    fn settle(&mut self, key: u64) -> ObjectId {
        let unused = self.free.last().copied().unwrap_or(self.bound() as ObjectId);
        let known = self.index.get_or_insert(key, unused);
        if known.is_none() {
            self.free.pop();
        }
        if self.index.is_strained() {
            self.refit();
        }
        known.unwrap_or(unused)
    }

    fn in_use(&self) -> Vec<ObjectId> {
        let mut ids: Vec<_> = (0..self.bound() as ObjectId).collect();
        self.free.iter().for_each(|&id| ids[id as usize] = ObjectId::MAX);
        ids.retain(|&id| id != ObjectId::MAX);
        ids
    }

    #[cold]
    fn refit(&mut self) {
        if self.free.is_empty() {
            self.index.refit(0..self.bound() as ObjectId);
        } else {
            self.index.refit(self.in_use().iter().copied());
        }
    }
}

/// Numbers the first of `records` for as long as a glance will do, and says how many.
///
/// It waits for memory, so the fewer instructions it takes, the more lookups the processor keeps under way.
#[inline(never)]
fn glance_until_failure<R>(&view: &View, records: &[R], key_of: impl Fn(&R) -> u64, numbers: &mut [ObjectId]) -> usize {
    let look = |(record, number): (&R, &mut ObjectId)| {
        let (id, failed) = view.glance(key_of(record));
        *number = id;
        failed
    };
    let ((eights, others), (first, last)) = (records.as_chunks::<8>(), numbers.as_chunks_mut::<8>());
    for (count, (records, numbers)) in eights.iter().zip(first).enumerate() {
        for line in 0..size_of_val(records).div_ceil(CACHE_LINE) {
            hint_once(records.as_ptr().wrapping_byte_add(NOTICE + line * CACHE_LINE));
        }
        if let Some(place) = records.iter().zip(numbers).position(look) {
            return 8 * count + place;
        }
    }
    others.iter().for_each(|record| hint_once(ptr::from_ref(record).wrapping_byte_add(NOTICE)));
    8 * eights.len() + others.iter().zip(last).position(look).unwrap_or(others.len())
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;
    use crate::hash::mix;

    /// Dense, strided, scattered and extreme keys, mixed.
    fn keys(from: u64) -> Vec<Request> {
        let key = |draw: u64| match (draw % 4, (draw >> 8) % 20_000) {
            (0, rank) => rank,
            (1, rank) => rank << 12,
            (2, rank) => mix(rank),
            (_, rank) => u64::MAX - rank,
        };
        (from..from + 100_000).map(|index| Request::new(key(mix(index)))).collect()
    }

    #[test]
    fn keys_are_numbered_by_first_appearance() {
        let counting_up = (0..50_000).map(|step| Request::new(step / 2 + mix(step) % 500));
        for mut requests in [keys(0), counting_up.clone().chain(keys(0)).chain(counting_up).collect()] {
            let (mut ids, mut model) = (Ids::default(), HashMap::new());
            ids.assign(&mut requests).unwrap();
            for request in requests {
                let next = model.len() as ObjectId;
                assert_eq!(request.id, *model.entry(request.key).or_insert(next));
            }
            assert_eq!(ids.count(), model.len());
        }
    }

    #[test]
    fn freed_numbers_are_reused_and_kept_ones_stay() {
        let (mut ids, mut first, mut second) = (Ids::default(), keys(0), keys(1 << 20));
        ids.assign(&mut first).unwrap();
        ids.retain(|id| id % 5 == 0);
        assert!(first.iter().all(|request| ids.get(request.key) == (request.id % 5 == 0).then_some(request.id)));
        ids.assign(&mut second).unwrap();
        assert!(second.iter().all(|request| ids.key(request.id) == request.key));
        assert_eq!(ids.count(), ids.bound());
    }
}
