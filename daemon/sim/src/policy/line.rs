//! A queue from which any object can be taken, for a policy that has no place of its own to note where each is.

use crate::policy::log::{Log, Slot, Whereabouts};
use crate::{ObjectId, Table};

/// The low 31 bits of a slot with a 1 after them, or 0 for none. They tell apart the slots of any ring that fits in 8 GiB.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Ticket(u32);

impl Ticket {
    #[inline(always)]
    fn of(slot: Slot) -> Self {
        Self((slot as u32) << 1 | 1)
    }
}

impl Whereabouts for Ticket {
    #[inline(always)]
    fn is_at(&self, slot: Slot) -> bool {
        *self == Self::of(slot)
    }

    #[inline(always)]
    fn move_to(&mut self, slot: Slot) {
        *self = Self::of(slot);
    }
}

/// A [`Log`] that keeps its objects' whereabouts itself.
#[derive(Debug)]
pub(super) struct Line {
    log: Log,
    slots: Table<Ticket>,
}

impl Default for Line {
    fn default() -> Self {
        Self { log: Log::new(0), slots: Table::default() }
    }
}

impl Line {
    pub fn grow(&mut self, objects: usize) {
        self.slots.grow(objects);
    }

    #[inline(always)]
    pub fn hint(&self, id: ObjectId) {
        self.slots.hint(id);
    }

    #[inline(always)]
    pub fn contains(&self, id: ObjectId) -> bool {
        self.slots[id] != Ticket::default()
    }

    /// Makes `id` the newest, whether or not it was in the line.
    #[inline(always)]
    pub fn push(&mut self, id: ObjectId) {
        self.slots[id] = Ticket::of(self.log.push(id, &mut self.slots));
    }

    /// Pushes the first of `ids` while they are `wanted` and there is room, and says how many.
    #[inline(always)]
    pub fn push_while(&mut self, ids: &[ObjectId], mut wanted: impl FnMut(ObjectId) -> bool) -> usize {
        let slots = self.slots.as_mut_slice();
        self.log.push_while(ids, |id, slot| wanted(id).then(|| slots[id as usize].move_to(slot)).is_some())
    }

    #[inline(always)]
    pub fn remove(&mut self, id: ObjectId) {
        self.slots[id] = Ticket::default();
    }

    #[inline(always)]
    pub fn oldest(&mut self) -> Option<ObjectId> {
        self.log.oldest(&self.slots)
    }

    /// Takes out the oldest object.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<ObjectId> {
        self.log.pop(&self.slots).inspect(|&id| self.remove(id))
    }

    /// The objects from newest to oldest.
    pub fn iter(&self) -> impl Iterator<Item = ObjectId> {
        self.log.iter(&self.slots)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;
    use crate::hash::mix;

    #[test]
    fn a_line_equals_a_list_while_it_grows_stands_still_and_drains() {
        let (mut line, mut list) = (Line::default(), VecDeque::new());
        line.grow(500);
        for step in 0..60_000 {
            let (draw, pops) = (mix(step), [0, 2, 7][step as usize / 5000 % 3]);
            let id = (draw >> 8) as ObjectId % 500;
            if draw % 8 < pops {
                assert_eq!((line.oldest(), line.pop()), (list.back().copied(), list.pop_back()));
                continue;
            }
            list.retain(|&other| other != id);
            if draw % 37 == 0 {
                line.remove(id);
            } else {
                line.push(id);
                list.push_front(id);
            }
            assert!(step % 50 != 0 || line.iter().eq(list.iter().copied()));
        }
    }
}
