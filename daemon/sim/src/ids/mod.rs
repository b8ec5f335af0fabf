//! Turns the keys of a trace into dense object numbers.
//!
//! This is the only lookup by key that a request costs, however many caches there are.

mod dense;
mod index;
mod runs;
mod slots;

use self::index::Index;
use self::runs::Run;
use crate::{Error, ObjectId, Request};

/// How many records are best numbered at once: few enough to be still at hand for a second look.
pub(crate) const STRIDE: usize = 512;
/// How many records ahead a key's entry is fetched from memory.
const AHEAD: usize = 40;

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
        let mut numbers = [0; STRIDE];
        for start in (0..requests.len()).step_by(STRIDE) {
            let numbers = &mut numbers[..STRIDE.min(requests.len() - start)];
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

    /// Fills `numbers` with those of the first `records`.
    #[inline(always)]
    pub(crate) fn number<R>(&mut self, records: &[R], key_of: impl Fn(&R) -> u64, numbers: &mut [ObjectId]) {
        let (mut place, foreseen) = (0, numbers.len().min(records.len().saturating_sub(AHEAD)));
        while place < numbers.len() {
            let (ahead, end) = if place < foreseen { (AHEAD, foreseen) } else { (0, numbers.len()) };
            let (records, key_of) = (&records[place..], &key_of);
            let run = Run { records, coming: &records[ahead..], key_of, numbers: &mut numbers[place..end] };
            let count = self.index.number(run, self.free.is_empty());
            place += count;
            if place < end {
                numbers[place] = self.settle(key_of(&records[count]));
                place += 1;
            }
        }
    }

    #[inline(always)]
    fn settle(&mut self, key: u64) -> ObjectId {
        let unused = self.free.last().copied().unwrap_or(self.bound() as ObjectId);
        if !self.index.prepare(key, unused) {
            self.refit();
        }
        self.index.get_or_insert(key, unused).unwrap_or_else(|| self.free.pop().unwrap_or(unused))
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
