//! A queue from which any object can be taken.

use crate::ObjectId;
use crate::bits::{WORD, ones};

/// Slots for each object after a squeeze. More make squeezes rarer, and take more memory.
const SLACK: usize = 6;
/// How many slots before its turn an object's state is fetched from memory.
const NOTICE: usize = 12;

/// Where an object is in a [`Log`].
pub(super) type Slot = u32;

/// Objects in order of arrival. One that is taken out leaves a hole, and holes are squeezed out when the slots run out.
///
/// A linked list would do the same, but its next victim is found by following a pointer to memory that has gone cold,
/// which takes longer than all the rest of a request. Here victims are read in sequence and are known in advance.
#[derive(Debug)]
pub(super) struct Log {
    ids: Vec<ObjectId>,
    /// A bit for each slot and a few more, set unless the slot is a hole. Those before the front mean nothing.
    filled: Vec<u64>,
    /// The first slot that is no hole, which is `back` if there is no object.
    front: usize,
    back: usize,
}

impl Default for Log {
    fn default() -> Self {
        Self { ids: Vec::new(), filled: vec![u64::MAX], front: 0, back: 0 }
    }
}

impl Log {
    /// Adds `id` as the newest. `moved` is told the new slots of other objects, if they get any.
    #[inline(always)]
    pub fn push(&mut self, id: ObjectId, moved: impl FnMut(ObjectId, Slot)) -> Slot {
        if self.back >= self.ids.len() {
            self.squeeze(moved);
        }
        let slot = self.back;
        self.ids[slot] = id;
        self.back = slot + 1;
        slot as Slot
    }

    #[inline(always)]
    pub fn remove(&mut self, slot: Slot) {
        if slot as usize == self.front {
            self.advance();
        } else {
            self.filled[slot as usize / WORD] &= !(1 << (slot as usize % WORD));
        }
    }

    #[inline(always)]
    pub fn oldest(&self) -> Option<ObjectId> {
        (self.front < self.back).then(|| self.ids[self.front])
    }

    /// Takes out the oldest object.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<ObjectId> {
        self.oldest().inspect(|_| self.advance())
    }

    /// An object that may be the oldest soon: for hints.
    #[inline(always)]
    pub fn upcoming(&self) -> ObjectId {
        *self.ids.get(self.front + NOTICE).unwrap_or(&0)
    }

    /// The objects from newest to oldest.
    pub fn iter(&self) -> impl Iterator<Item = ObjectId> {
        let slots = (self.front..self.back).rev();
        slots.filter(|slot| self.filled[slot / WORD] >> (slot % WORD) & 1 == 1).map(|slot| self.ids[slot])
    }

    #[inline(always)]
    fn advance(&mut self) {
        let mut slot = self.front + 1;
        let mut bits = self.filled[slot / WORD] >> (slot % WORD);
        while bits == 0 {
            slot = (slot / WORD + 1) * WORD;
            bits = self.filled[slot / WORD];
        }
        self.front = slot + bits.trailing_zeros() as usize;
    }

    #[cold]
    fn squeeze(&mut self, mut moved: impl FnMut(ObjectId, Slot)) {
        let (ids, mut count) = (&mut self.ids[..], 0);
        self.filled[self.front / WORD] &= u64::MAX << (self.front % WORD);
        self.filled[self.back / WORD] &= !(u64::MAX << (self.back % WORD));
        for word in self.front / WORD..=self.back / WORD {
            for place in ones(self.filled[word]) {
                ids[count] = ids[word * WORD + place];
                moved(ids[count], count as Slot);
                count += 1;
            }
        }
        self.ids.resize((SLACK * count + 4 * WORD).min(Slot::MAX as usize), 0);
        self.filled.clear();
        self.filled.resize(self.ids.len() / WORD + 1, u64::MAX);
        (self.front, self.back) = (0, count);
    }
}
