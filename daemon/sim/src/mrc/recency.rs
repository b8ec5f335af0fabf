//! An LRU stack that knows the depth of each object, after Bennett and Kruskal (1975).

use crate::bits::WORD;
use crate::{ObjectId, Table};

/// Each request takes the next slot, and leaves a hole where its object was before. An object's depth is the number of
/// later slots that are not holes. When the slots run out the holes are squeezed out, so memory follows the objects.
#[derive(Debug, Default)]
pub(super) struct Recency {
    /// Each object's slot plus one, or 0 if it is not in the stack.
    slots: Table<usize>,
    objects: usize,
    used: usize,
    /// A bit for each slot.
    holes: Vec<u64>,
    /// A Fenwick tree of the holes in each word.
    tree: Vec<usize>,
    hole_count: usize,
}

impl Recency {
    pub fn grow(&mut self, objects: usize) {
        self.slots.grow(objects);
        self.objects = objects;
    }

    #[inline]
    pub fn hint(&self, id: ObjectId) {
        self.slots.hint(id);
    }

    /// Puts `id` on top, and returns how many objects were above it if it was in the stack.
    #[inline]
    pub fn touch(&mut self, id: ObjectId) -> Option<usize> {
        if self.used == self.holes.len() * WORD {
            self.squeeze();
        }
        let depth = self.slots[id].checked_sub(1).map(|slot| self.used - self.hole_count - self.rank(slot) - 1);
        self.remove(id);
        self.used += 1;
        self.slots[id] = self.used;
        depth
    }

    #[inline]
    pub fn remove(&mut self, id: ObjectId) {
        let Some(slot) = std::mem::take(&mut self.slots[id]).checked_sub(1) else { return };
        self.holes[slot / WORD] |= 1 << (slot % WORD);
        self.hole_count += 1;
        let mut node = slot / WORD;
        while let Some(count) = self.tree.get_mut(node) {
            *count += 1;
            node |= node + 1;
        }
    }

    /// How many objects are in slots before `slot`.
    #[inline]
    fn rank(&self, slot: usize) -> usize {
        let mut holes = (self.holes[slot / WORD] & ((1 << (slot % WORD)) - 1)).count_ones() as usize;
        let mut node = slot / WORD;
        while node > 0 {
            holes += self.tree[node - 1];
            node &= node - 1;
        }
        slot - holes
    }

    #[cold]
    fn squeeze(&mut self) {
        for id in 0..self.objects as ObjectId {
            if let Some(slot) = self.slots[id].checked_sub(1) {
                self.slots[id] = self.rank(slot) + 1;
            }
        }
        self.used -= std::mem::take(&mut self.hole_count);
        let words = 4 * self.objects / WORD + 1;
        (self.holes, self.tree) = (vec![0; words], vec![0; words]);
    }
}
