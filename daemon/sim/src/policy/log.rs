//! A queue from which any object can be taken.

use std::ops::Range;

use crate::bits::{WORD, lowest_bits, ones};
use crate::{ObjectId, Table};

/// The least slots for each object after a squeeze. More make squeezes rarer, and take more memory.
const SLACK: usize = 3;

/// Where an object is in a [`Log`].
pub(super) type Slot = u64;

/// What the owner of a [`Log`] keeps for each object.
pub(super) trait Whereabouts {
    fn is_at(&self, slot: Slot) -> bool;

    fn move_to(&mut self, slot: Slot);
}

/// Objects in order of arrival. A slot counts only while its object's whereabouts name it, so that an object leaves, or
/// moves to the back, without a look at where it was.
///
/// A linked list would do the same, but its next victim is found by following a pointer to memory that has gone cold,
/// which takes longer than all the rest of a request. Here the oldest slots are checked a word at a time, which also
/// brings the next victims into the processor's cache.
#[derive(Debug, Default)]
pub(super) struct Log {
    /// A ring whose length is a power of two.
    ids: Vec<ObjectId>,
    /// The slots from `front` up to `checked` were checked together. Those that may still count have a bit.
    front: Slot,
    checked: Slot,
    candidates: u64,
    /// The next slot to be taken, and the first for which there may be no room.
    back: Slot,
    end: Slot,
}

impl Log {
    /// An empty log whose slots count up from `first`.
    pub fn new(first: Slot) -> Self {
        Self { ids: vec![0; WORD], front: first, checked: first, candidates: 0, back: first, end: first }
    }

    /// Adds `id` as the newest. The caller then makes its whereabouts name the slot that this returns.
    #[inline(always)]
    pub fn push(&mut self, id: ObjectId, objects: &mut Table<impl Whereabouts>) -> Slot {
        if self.back == self.end {
            *self = std::mem::take(self).with_room(objects.as_mut_slice());
        }
        let (slot, mask) = (self.back, self.ids.len() - 1);
        self.ids[slot as usize & mask] = id;
        self.back = slot + 1;
        slot
    }

    /// Offers the next slot to each of `ids` in turn, for as long as there is room, and says to how many. `visit` may
    /// move the object there, and says whether to go on.
    #[inline(always)]
    pub fn push_while(&mut self, ids: &[ObjectId], mut visit: impl FnMut(ObjectId, Slot) -> bool) -> usize {
        let (start, room) = (self.back as usize & (self.ids.len() - 1), (self.end - self.back) as usize);
        let mut count = 0;
        for (place, &id) in self.ids[start..].iter_mut().zip(&ids[..ids.len().min(room)]) {
            if !visit(id, self.back + count as Slot) {
                break;
            }
            (*place, count) = (id, count + 1);
        }
        self.back += count as Slot;
        count
    }

    #[inline(always)]
    fn at(&self, slot: Slot) -> ObjectId {
        self.ids[slot as usize & (self.ids.len() - 1)]
    }

    #[inline(always)]
    pub fn oldest(&mut self, objects: &Table<impl Whereabouts>) -> Option<ObjectId> {
        loop {
            if self.candidates == 0 && !self.find_candidates(objects.as_slice()) {
                return None;
            }
            let slot = self.front + Slot::from(self.candidates.trailing_zeros());
            let id = self.at(slot);
            if objects[id].is_at(slot) {
                return Some(id);
            }
            std::hint::cold_path();
            self.candidates &= self.candidates - 1;
        }
    }

    /// Takes out the oldest object.
    #[inline(always)]
    pub fn pop(&mut self, objects: &Table<impl Whereabouts>) -> Option<ObjectId> {
        self.oldest(objects).inspect(|_| self.candidates &= self.candidates - 1)
    }

    /// The objects from newest to oldest.
    pub fn iter(&self, objects: &Table<impl Whereabouts>) -> impl Iterator<Item = ObjectId> {
        let slots = ones(self.candidates).map(|place| self.front + place as Slot).chain(self.checked..self.back);
        let ids = slots.filter(|&slot| objects[self.at(slot)].is_at(slot)).map(|slot| self.at(slot));
        ids.collect::<Vec<_>>().into_iter().rev()
    }

    /// Checks further slots until some of them count, and says whether any did.
    #[inline(always)]
    fn find_candidates(&mut self, objects: &[impl Whereabouts]) -> bool {
        (self.front, self.checked, self.candidates) = check(&self.ids, self.checked..self.back, objects);
        self.candidates != 0
    }

    /// If the ring is nearly full, moves the slots that count together, and lengthens it to suit them.
    ///
    /// A call that borrowed the log would make the compiler reload all of a policy's fields after every store.
    #[cold]
    #[inline(never)]
    fn with_room(mut self, objects: &mut [impl Whereabouts]) -> Self {
        if (self.back - self.front) as usize > self.ids.len() / 4 * 3 {
            let (first, mut next, mask) = (self.front, self.front, self.ids.len() - 1);
            while self.candidates != 0 || self.find_candidates(objects) {
                for slot in ones(std::mem::take(&mut self.candidates)).map(|place| self.front + place as Slot) {
                    let id = self.ids[slot as usize & mask];
                    if objects[id as usize].is_at(slot) {
                        objects[id as usize].move_to(next);
                        (self.ids[next as usize & mask], next) = (id, next + 1);
                    }
                }
            }
            (self.front, self.checked, self.back) = (first, first, next);
            while self.ids.len() < SLACK * ((next - first) as usize + WORD) {
                // Each object is then in both halves, and so in the right one.
                self.ids.extend_from_within(..);
            }
        }
        self.end = self.front + self.ids.len() as Slot;
        self
    }
}

/// Finds the first word of `slots` in which any counts. Returns its start and its end, and a bit for each that does.
#[inline(never)]
fn check(ring: &[ObjectId], mut slots: Range<Slot>, objects: &[impl Whereabouts]) -> (Slot, Slot, u64) {
    while !slots.is_empty() {
        let (start, ids) = (slots.start, &ring[slots.start as usize & (ring.len() - 1)..]);
        let ids = &ids[..ids.len().min(WORD).min((slots.end - start) as usize)];
        slots.start += ids.len() as Slot;
        let mut counts = [0; WORD];
        for ((counts, &id), slot) in counts.iter_mut().zip(ids).zip(start..) {
            *counts = objects[id as usize].is_at(slot).into();
        }
        let candidates = lowest_bits(&counts);
        if candidates != 0 {
            return (start, slots.start, candidates);
        }
    }
    (slots.end, slots.end, 0)
}
