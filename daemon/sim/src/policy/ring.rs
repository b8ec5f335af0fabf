//! The FIFO queue of the fastest policies.

use std::cell::Cell;
use std::ops::Range;

use crate::ObjectId;

/// How many objects before its turn an object's state is fetched from memory.
const NOTICE: usize = 12;

/// A queue of objects in a ring whose length is a power of two. It does less than `VecDeque` in fewer instructions.
#[derive(Debug)]
pub(super) struct Ring<T = ObjectId> {
    slots: Box<[T]>,
    /// Pops and pushes so far.
    front: usize,
    back: usize,
}

impl<T: Default> Default for Ring<T> {
    fn default() -> Self {
        Self { slots: Box::new([T::default()]), front: 0, back: 0 }
    }
}

impl<T: Copy> Ring<T> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.back - self.front
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.front == self.back
    }

    #[inline(always)]
    pub fn push(&mut self, id: T) {
        if self.len() == self.slots.len() {
            self.grow();
        }
        self.slots[self.back & (self.slots.len() - 1)] = id;
        self.back += 1;
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<T> {
        if self.is_empty() {
            return None;
        }
        self.front += 1;
        Some(self.at(self.front - 1))
    }

    /// Pushes all of `ids`, for which it has room.
    #[inline(always)]
    pub fn extend(&mut self, ids: &[T]) {
        let start = self.back & (self.slots.len() - 1);
        let (first, second) = ids.split_at(ids.len().min(self.slots.len() - start));
        self.slots[start..][..first.len()].copy_from_slice(first);
        self.slots.iter_mut().zip(second).for_each(|(slot, &id)| *slot = id);
        self.back += ids.len();
    }

    /// The oldest objects, as far as they lie side by side in memory. There is one at least, unless it is empty.
    #[inline(always)]
    pub fn first_stretch(&self) -> &[T] {
        let rest = &self.slots[self.front & (self.slots.len() - 1)..];
        &rest[..rest.len().min(self.len())]
    }

    /// Pops so many objects, which it has.
    #[inline(always)]
    pub fn skip(&mut self, count: usize) {
        self.front += count;
    }

    /// Makes room for `length` objects and one more.
    pub fn reserve(&mut self, length: usize) {
        while self.slots.len() <= length {
            self.grow();
        }
    }

    /// The queue's back in registers, for a loop in which it needs no more room than it has.
    #[inline(always)]
    pub fn borrow(&mut self) -> Borrowed<'_, T> {
        let mask = self.slots.len() - 1;
        Borrowed { slots: &mut self.slots[..=mask], back: self.back, owner: &mut self.back }
    }

    /// Pops an object and pushes what `step` makes of it, and says how often. It stops when `step` gives none, or at the
    /// end of the ring.
    #[inline(always)]
    pub fn rotate(&mut self, mut step: impl FnMut(T) -> Option<T>) -> usize {
        let mask = self.slots.len() - 1;
        let slots = Cell::from_mut(&mut *self.slots).as_slice_of_cells();
        let mut pairs = slots[self.front & mask..].iter().zip(&slots[self.back & mask..]);
        let most = pairs.len();
        let count = pairs.position(|(from, to)| step(from.get()).map(|id| to.set(id)).is_none()).unwrap_or(most);
        (self.front, self.back) = (self.front + count, self.back + count);
        count
    }

    /// The objects at `places` from the oldest.
    #[inline(always)]
    pub fn range(&self, places: Range<usize>) -> impl Iterator<Item = T> {
        let first = &self.slots[(self.front + places.start) & (self.slots.len() - 1)..];
        let first = &first[..first.len().min(places.len())];
        first.iter().chain(&self.slots[..places.len() - first.len()]).copied()
    }

    /// An object that will be popped soon, or any object if the queue is short: for hints.
    #[inline(always)]
    pub fn upcoming(&self) -> T {
        self.at(self.front + NOTICE)
    }

    /// The objects from newest to oldest.
    pub fn iter(&self) -> impl Iterator<Item = T> {
        (self.front..self.back).rev().map(|position| self.at(position))
    }

    /// The work is done by a call that does not borrow the queue, so that a policy's fields can stay in registers.
    #[inline(always)]
    fn grow(&mut self) {
        std::hint::cold_path();
        self.slots = doubled(&self.slots);
    }

    #[inline(always)]
    fn at(&self, position: usize) -> T {
        self.slots[position & (self.slots.len() - 1)]
    }
}

/// Twice the `slots`. Each object is then in both halves, and so in the right one.
#[inline(never)]
fn doubled<T: Copy>(slots: &[T]) -> Box<[T]> {
    slots.repeat(2).into()
}

/// The back of a [`Ring`], which does not check for room.
pub(super) struct Borrowed<'a, T> {
    slots: &'a mut [T],
    back: usize,
    owner: &'a mut usize,
}

impl<T> Borrowed<'_, T> {
    /// Pushes `id` if `dropped` is 0 and not if it is 1, without a branch on that. It needs a free slot either way.
    #[inline(always)]
    pub fn push_unless(&mut self, id: T, dropped: usize) {
        self.slots[self.back & (self.slots.len() - 1)] = id;
        self.back += 1 - dropped;
    }
}

impl<T> Drop for Borrowed<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        *self.owner = self.back;
    }
}
