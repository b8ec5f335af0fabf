//! A map that forgets its oldest entries, which keeps memory bounded on an endless stream.

use std::hash::{BuildHasher, Hash};

use hashbrown::{DefaultHashBuilder, HashMap};

use crate::memory::Pages;

/// Keeps at least the last `generation` keys that were used, and at most twice as many.
///
/// Keys enter the young generation, and when that is full it replaces the old one.
#[derive(Debug)]
pub struct Recent<K, V, S = DefaultHashBuilder> {
    young: HashMap<K, V, S, Pages>,
    old: HashMap<K, V, S, Pages>,
    generation: usize,
}

impl<K: Copy + Eq + Hash, V, S: BuildHasher + Default> Recent<K, V, S> {
    /// An empty map.
    pub fn new(generation: usize) -> Self {
        Self { young: HashMap::default(), old: HashMap::default(), generation }
    }

    /// Sets the value of `key`, and returns the one it had.
    #[inline]
    pub fn insert(&mut self, key: K, value: V) -> Option<V> {
        let spared = self.make_room(key);
        self.young.insert(key, value).or(spared).or_else(|| self.old.remove(&key))
    }

    /// Forgets `key`, and returns its value.
    #[inline]
    pub fn remove(&mut self, key: K) -> Option<V> {
        self.young.remove(&key).or_else(|| self.old.remove(&key))
    }

    /// Begins a new generation if `key` would overfill the young one. Returns its value if the dropped one held it.
    #[inline]
    fn make_room(&mut self, key: K) -> Option<V> {
        if self.young.len() < self.generation || self.young.contains_key(&key) {
            return None;
        }
        let spared = self.old.remove(&key);
        std::mem::swap(&mut self.young, &mut self.old);
        self.young.clear();
        spared
    }
}

impl<K: Copy + Eq + Hash, V: Default, S: BuildHasher + Default> Recent<K, V, S> {
    /// Uses `key`, which starts with the default value.
    #[inline]
    pub fn entry(&mut self, key: K) -> &mut V {
        let spared = self.make_room(key);
        self.young.entry(key).or_insert_with(|| spared.or_else(|| self.old.remove(&key)).unwrap_or_default())
    }

    /// Uses `key` if it is there.
    pub fn get(&mut self, key: K) -> Option<&mut V> {
        (self.young.contains_key(&key) || self.old.contains_key(&key)).then(|| self.entry(key))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_in_use_outlive_an_endless_stream_of_others() {
        let mut map = Recent::<u64, u64>::new(4);
        for key in 1..=1000 {
            assert_eq!(map.insert(key, key), None);
            *map.entry(0) += 1;
            assert!(map.young.len() + map.old.len() <= 8);
        }
        assert_eq!([0, 1, 999].map(|key| map.get(key).copied()), [Some(1000), None, Some(999)]);
    }
}
