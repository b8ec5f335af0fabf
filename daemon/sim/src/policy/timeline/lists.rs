//! What a [`Rule`](super::Rule) does to its queues.

use std::hint::select_unpredictable;

use crate::policy::log::{Slot, Tag, UNREWARDED, View};
use crate::{Request, Space};

/// `N` queues that share a cache's space. Ghosts keep their weight but take no space.
pub(in crate::policy) struct Lists<'a, const N: usize, const COUNTED: bool> {
    pub slots: View<'a, N>,
    pub space: &'a mut Space<COUNTED>,
    pub weights: &'a mut [u64; N],
    /// The promotions that evictions have wasted.
    pub(super) wasted: u64,
}

impl<const N: usize, const COUNTED: bool> Lists<'_, N, COUNTED> {
    #[inline(always)]
    pub fn weight_at(&self, slot: Slot) -> u64 {
        if COUNTED { 1 } else { self.space.weight_of(self.slots.id_at(slot)) }
    }

    /// Moves `weight` from one queue's account to another's.
    #[inline(always)]
    pub fn shift(&mut self, weight: u64, from: usize, to: usize) {
        self.weights[from] -= weight;
        self.weights[to] += weight;
    }

    /// Caches the object of `request` in its new `slot`.
    #[inline(always)]
    pub fn insert(&mut self, request: &Request, slot: Slot, tag: Tag) {
        self.space.add(request);
        self.slots.retag(slot, tag);
        self.weights[tag.queue()] += self.space.weigh(request);
    }

    /// Evicts the object in `slot` from `queue`. If it is `remembered`, it becomes the newest of `ghosts`.
    #[inline(always)]
    pub fn evict(&mut self, slot: Slot, queue: usize, ghosts: usize, remembered: bool) {
        let weight = self.weight_at(slot);
        let was = self.slots.retag(slot, select_unpredictable(remembered, Tag::new(ghosts, 0), Tag::NONE));
        self.wasted += u64::from(was.flags() & UNREWARDED);
        self.space.release_weight(weight);
        self.weights[queue] -= weight;
        self.weights[ghosts] += u64::from(remembered) * weight;
    }

    /// The same for the oldest object of `queue`, which has one.
    #[inline(always)]
    pub fn evict_oldest(&mut self, queue: usize, ghosts: usize, remembered: bool) {
        let slot = self.slots.pass_oldest(queue);
        self.evict(slot, queue, ghosts, remembered);
    }

    /// Forgets the oldest ghost of `queue`, and says whether there was one.
    #[inline(always)]
    pub fn forget_oldest(&mut self, queue: usize) -> bool {
        let any = self.weights[queue] > 0;
        if any {
            let slot = self.slots.pass_oldest(queue);
            self.weights[queue] -= self.weight_at(slot);
            self.slots.retag(slot, Tag::NONE);
        }
        any
    }
}
