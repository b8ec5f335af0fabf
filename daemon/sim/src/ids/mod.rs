//! Turns the keys of a trace into dense object numbers.
//!
//! This is the only lookup by key that a request costs, however many caches there are.

mod index;

use self::index::Index;
use crate::bits::{Answers, WORD};
use crate::{Error, ObjectId, Request, Table};

/// Numbers keys from 0 in order of first appearance, and reuses the numbers that [`Ids::retain`] frees.
#[derive(Debug, Default)]
pub struct Ids {
    /// The key of each number.
    keys: Table<u64>,
    free: Vec<ObjectId>,
    index: Index,
}

impl Ids {
    /// Fills in the `id` of each request.
    pub fn assign(&mut self, requests: &mut [Request]) -> Result<(), Error> {
        // Lists and logs need a few numbers to spare.
        if self.bound() + requests.len() >= (ObjectId::MAX - 64) as usize {
            return Err(Error::Limit(format!("the trace has more than {} distinct objects", self.bound())));
        }
        let mut rest = requests;
        while let Some(chunk) = rest.split_off_mut(..rest.len().min(WORD)).filter(|chunk| !chunk.is_empty()) {
            let coming = if self.index.is_large() { &*rest } else { &[] };
            for place in self.glance(chunk, coming).yeses(chunk.len()) {
                chunk[place].id = self.settle(chunk[place].key);
            }
        }
        Ok(())
    }

    /// The number of `key`, if it has one.
    pub fn get(&self, key: u64) -> Option<ObjectId> {
        self.index.get(key)
    }

    /// The key that was last given the number `id`.
    pub fn key(&self, id: ObjectId) -> u64 {
        self.keys[id]
    }

    /// How many keys have a number.
    pub fn count(&self) -> usize {
        self.bound() - self.free.len()
    }

    /// A number above every one given out.
    pub fn bound(&self) -> usize {
        self.keys.ids().len()
    }

    /// Forgets the keys whose number `keep` rejects.
    pub fn retain(&mut self, mut keep: impl FnMut(ObjectId) -> bool) {
        self.free.extend(Self::entries(&self.keys, &self.free).map(|(_, id)| id).filter(|&id| !keep(id)));
        // The old index goes first, so that the two never take memory together.
        self.index = Index::default();
        self.index = Index::new(Self::entries(&self.keys, &self.free));
    }

    /// Numbers the requests whose key is found at the first look, and says which ones are left.
    ///
    /// No branch depends on what is found. The entries of as many `coming` requests are fetched from memory meanwhile.
    #[inline(never)]
    fn glance(&self, chunk: &mut [Request], coming: &[Request]) -> Answers {
        let (glance, mut left) = (self.index.glancer(), Answers::default());
        let mut look = |request: &mut Request| {
            request.id = glance(request.key);
            left.push(request.id == ObjectId::MAX);
        };
        let (paired, others) = chunk.split_at_mut(chunk.len().min(coming.len()));
        let fetch = self.index.fetcher();
        for (request, coming) in paired.iter_mut().zip(coming) {
            fetch(coming.key);
            look(request);
        }
        others.iter_mut().for_each(look);
        left
    }

    #[inline(always)]
    fn settle(&mut self, key: u64) -> ObjectId {
        let unused = self.free.last().copied().unwrap_or(self.bound() as ObjectId);
        if let Some(known) = self.index.get_or_insert(key, unused) {
            return known;
        }
        match self.free.pop() {
            Some(_) => self.keys[unused] = key,
            None => self.keys.push(key),
        }
        if self.index.is_full() {
            self.grow();
        }
        unused
    }

    /// The keys with their numbers.
    fn entries<'a>(keys: &'a Table<u64>, free: &[ObjectId]) -> impl Iterator<Item = (u64, ObjectId)> + Clone + use<'a> {
        let mut in_use = vec![true; keys.ids().len()];
        free.iter().for_each(|&id| in_use[id as usize] = false);
        keys.ids().filter(move |&id| in_use[id as usize]).map(|id| (keys[id], id))
    }

    #[cold]
    fn grow(&mut self) {
        self.index.grow(Self::entries(&self.keys, &self.free).map(|(key, _)| key));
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
