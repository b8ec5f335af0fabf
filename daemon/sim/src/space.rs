//! Accounting for the room in a cache.

use crate::{Capacity, ObjectId, Request, Table};

/// How full a cache is, in the unit of its capacity. An object keeps the weight that it entered with, and one
/// of no bytes weighs 1, so that a cache holds only so many.
///
/// `COUNTED` says that capacity is known to count objects, which spares a fast policy all tests of that.
// The alignment passes to each policy, and keeps caches that run on different threads off each other's cache lines.
#[repr(align(128))]
#[derive(Debug)]
pub struct Space<const COUNTED: bool = false> {
    limit: u64,
    used: u64,
    /// Absent when capacity counts objects, which spares that case a table.
    weights: Option<Table<u32>>,
}

impl Space {
    /// An empty space.
    pub fn new(capacity: Capacity) -> Self {
        Self::empty(capacity)
    }
}

impl<const COUNTED: bool> Space<COUNTED> {
    /// An empty space, whose `capacity` counts objects if `COUNTED` says so.
    pub(crate) fn empty(capacity: Capacity) -> Self {
        assert!(!COUNTED || matches!(capacity, Capacity::Objects(_)));
        Self { limit: capacity.limit(), used: 0, weights: matches!(capacity, Capacity::Bytes(_)).then(Table::default) }
    }

    /// Makes room in the bookkeeping for ids below `objects`.
    pub fn grow(&mut self, objects: usize) {
        if let Some(weights) = &mut self.weights {
            weights.grow(objects);
        }
    }

    /// The capacity.
    #[inline]
    pub fn limit(&self) -> u64 {
        self.limit
    }

    /// Whether capacity is in bytes.
    #[inline]
    pub fn counts_bytes(&self) -> bool {
        !COUNTED && self.weights.is_some()
    }

    /// The weight of all that is held.
    #[inline]
    pub fn used(&self) -> u64 {
        self.used
    }

    /// Whether every miss now evicts exactly one object: capacity counts objects, and is reached.
    #[inline]
    pub fn is_steady(&self) -> bool {
        !self.counts_bytes() && self.used == self.limit
    }

    /// What the object of `request` would weigh.
    #[inline]
    pub fn weigh(&self, request: &Request) -> u64 {
        if self.counts_bytes() { u64::from(request.size.max(1)) } else { 1 }
    }

    /// What `id` weighed when it was last added.
    #[inline]
    pub fn weight_of(&self, id: ObjectId) -> u64 {
        self.weights.as_ref().filter(|_| !COUNTED).map_or(1, |weights| u64::from(weights[id]))
    }

    /// Whether the object would not fit even in an empty cache. Such a request misses and changes nothing.
    #[inline]
    pub fn too_large(&self, request: &Request) -> bool {
        !COUNTED && self.weigh(request) > self.limit
    }

    /// Whether something must be evicted before the object fits.
    #[inline]
    pub fn needs_room(&self, request: &Request) -> bool {
        self.used + self.weigh(request) > self.limit
    }

    /// Counts the object in.
    #[inline]
    pub fn add(&mut self, request: &Request) {
        self.used += self.weigh(request);
        if !COUNTED && let Some(weights) = &mut self.weights {
            weights[request.id] = request.size.max(1);
        }
    }

    /// Counts `id` out.
    #[inline]
    pub fn release(&mut self, id: ObjectId) {
        self.release_weight(self.weight_of(id));
    }

    /// Counts out an object whose `weight` is known.
    #[inline]
    pub(crate) fn release_weight(&mut self, weight: u64) {
        self.used -= weight;
    }
}
