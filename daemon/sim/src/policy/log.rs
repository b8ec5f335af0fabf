//! Queues from which any object can be taken.

use std::hint::select_unpredictable;

use crate::bits::{equal_to, ones};
use crate::memory::{self, Array};
use crate::{ObjectId, Table};

/// The slots for each object after a squeeze. More make squeezes rarer, and take more memory.
const SLACK: usize = 6;
const FEWEST_SLOTS: usize = 1 << 10;
/// How many slots are searched at once.
const WIDTH: usize = 32;

/// The number of an object's queue plus one, above two flags that the log's owner may use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Tag(u8);

impl Tag {
    /// That of an object in no queue.
    pub const NONE: Self = Self(0);
    const FLAGS: u8 = 3;

    #[inline(always)]
    pub const fn new(queue: usize, flags: u8) -> Self {
        Self((queue as u8 + 1) << 2 | flags)
    }

    /// The number of the queue, or `usize::MAX` for none.
    #[inline(always)]
    pub fn queue(self) -> usize {
        usize::from(self.0 >> 2).wrapping_sub(1)
    }

    #[inline(always)]
    pub fn flags(self) -> u8 {
        self.0 & Self::FLAGS
    }

    /// The same with `flag` set or clear.
    #[inline(always)]
    pub fn with(self, flag: u8, set: bool) -> Self {
        Self(self.0 & !flag | (u8::from(set) * flag))
    }
}

/// Where an object is. It is good until the next push.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Slot(u32);

/// `N` queues in one log. An object takes the next slot when it joins a queue, and the slot's tag says which.
///
/// Linked lists would do the same, but they find their next victim by following a pointer to memory that has gone cold.
/// Here it is the next slot with the right tag, and an object can change queues where it lies.
#[derive(Debug)]
pub(super) struct Log<const N: usize> {
    /// The slot of each object. Those in no queue have the first, which is never taken.
    slots: Table<Slot>,
    columns: Columns,
    /// For each queue, a slot before which it has no object.
    fronts: [usize; N],
}

/// The contents of the slots. Every [`Slot`] is below `taken`, which is at most the length of `ids`.
#[derive(Debug)]
struct Columns {
    ids: Array<ObjectId>,
    /// [`WIDTH`] longer, so that a search needs no special case for the end.
    tags: Array<u8>,
    taken: usize,
}

impl<const N: usize> Default for Log<N> {
    fn default() -> Self {
        const { assert!(N < 64) };
        let columns = Columns { ids: memory::zeros(1), tags: memory::zeros(1 + WIDTH), taken: 1 };
        Self { slots: Table::default(), columns, fronts: [0; N] }
    }
}

impl<const N: usize> Log<N> {
    pub fn grow(&mut self, objects: usize) {
        self.slots.grow(objects);
    }

    #[inline(always)]
    pub fn hint(&self, id: ObjectId) {
        self.slots.hint(id);
    }

    #[inline(always)]
    pub fn slot_of(&self, id: ObjectId) -> Slot {
        self.slots[id]
    }

    #[inline(always)]
    pub fn id_at(&self, Slot(slot): Slot) -> ObjectId {
        self.columns.ids[slot as usize]
    }

    #[inline(always)]
    pub fn tag_at(&self, Slot(slot): Slot) -> Tag {
        Tag(self.columns.tags[slot as usize])
    }

    /// Changes the tag of the object in `slot`. If it moves to another queue, it must be the newest there.
    #[inline(always)]
    pub fn retag(&mut self, Slot(slot): Slot, tag: Tag) {
        self.columns.tags[slot as usize] = tag.0;
    }

    /// Makes `id` the newest of the queue in `tag`. Any slot that it had must be retagged as none.
    #[inline(always)]
    pub fn push(&mut self, id: ObjectId, tag: Tag) {
        if self.columns.taken == self.columns.ids.len() {
            let columns =
                std::mem::replace(&mut self.columns, Columns { ids: memory::empty(), tags: memory::empty(), taken: 0 });
            (self.columns, self.fronts) = (columns.squeezed(self.slots.as_mut_slice()), [0; N]);
        }
        let slot = self.columns.taken;
        self.columns.ids[slot] = id;
        self.retag(Slot(slot as u32), tag);
        (self.slots[id], self.columns.taken) = (Slot(slot as u32), slot + 1);
    }

    /// Takes out `id`, which is in `slot`.
    #[inline(always)]
    pub fn remove(&mut self, id: ObjectId, slot: Slot) {
        self.retag(slot, Tag::NONE);
        self.slots[id] = Slot::default();
    }

    /// Goes through the first of `ids` while there is room, and says through how many. `moves` says of each whether it
    /// is pushed with `tag` or stays, or stops before it.
    #[inline(always)]
    pub fn push_while(
        &mut self,
        ids: &[ObjectId],
        tag: Tag,
        mut moves: impl FnMut(ObjectId, Tag) -> Option<bool>,
    ) -> usize {
        let (slots, Columns { ids: log, tags, taken }) = (self.slots.as_mut_slice(), &mut self.columns);
        let (ids, mut next) = (&ids[..ids.len().min(log.len() - *taken)], *taken);
        let (tags, log) = (&mut tags[..log.len()], log.as_mut_slice());
        let mut push = |id: ObjectId| {
            let slot = &mut slots[id as usize];
            let former = &mut tags[slot.0 as usize];
            let moves = moves(id, Tag(*former))?;
            *former = select_unpredictable(moves, Tag::NONE.0, *former);
            (log[next], tags[next]) = (id, tag.0);
            *slot = select_unpredictable(moves, Slot(next as u32), *slot);
            next += usize::from(moves);
            Some(())
        };
        let count = ids.iter().take_while(|&&id| push(id).is_some()).count();
        *taken = next;
        count
    }

    /// The slot of the oldest object in `queue`, which must have one.
    #[inline(always)]
    pub fn oldest(&mut self, queue: usize) -> Slot {
        let mut slot = self.fronts[queue];
        loop {
            let tags = &self.columns.tags[slot..slot + WIDTH];
            match equal_to::<WIDTH>(tags, Tag::new(queue, 0).0, !Tag::FLAGS) {
                0 => slot += WIDTH,
                found => {
                    self.fronts[queue] = slot + found.trailing_zeros() as usize;
                    return Slot(self.fronts[queue] as u32);
                }
            }
        }
    }

    /// The same for an object that is about to leave `queue`.
    #[inline(always)]
    pub fn pass_oldest(&mut self, queue: usize) -> Slot {
        let slot = self.oldest(queue);
        self.fronts[queue] += 1;
        slot
    }

    /// The objects of `queue` from newest to oldest.
    pub fn iter(&self, queue: usize) -> impl Iterator<Item = ObjectId> {
        let slots = (self.fronts[queue]..self.columns.taken).rev().map(|slot| Slot(slot as u32));
        slots.filter(move |&slot| self.tag_at(slot).queue() == queue).map(|slot| self.id_at(slot))
    }
}

impl Columns {
    /// Moves the objects of full columns to the first slots, and makes room for more.
    ///
    /// A call that borrowed the log would make the compiler reload all of a policy's fields after every store.
    #[cold]
    #[inline(never)]
    fn squeezed(self, slots: &mut [Slot]) -> Self {
        let (Self { mut ids, mut tags, taken }, mut kept) = (self, 1);
        for start in (0..taken).step_by(WIDTH) {
            let empty = equal_to::<WIDTH>(&tags[start..], Tag::NONE.0, u8::MAX);
            for slot in ones(u64::from(!(empty as u32))).map(|place| start + place) {
                let id = ids[slot];
                (ids[kept], tags[kept], slots[id as usize]) = (id, tags[slot], Slot(kept as u32));
                kept += 1;
            }
        }
        if SLACK * kept > taken + taken / 4 {
            let length = (SLACK * kept).clamp(FEWEST_SLOTS, u32::MAX as usize);
            memory::lengthen(&mut ids, length);
            memory::lengthen(&mut tags, length + WIDTH);
        }
        Self { ids, tags, taken: kept }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;
    use crate::hash::mix;

    #[test]
    fn its_queues_equal_lists_through_many_squeezes() {
        let (mut log, mut lists) = (Log::<3>::default(), [const { VecDeque::new() }; 3]);
        let take_out =
            |lists: &mut [VecDeque<ObjectId>], id| lists.iter_mut().for_each(|list| list.retain(|&other| other != id));
        log.grow(400);
        for step in 0..40_000 {
            let (draw, id) = (mix(step), (mix(step) >> 8) as ObjectId % 400);
            match draw % 8 {
                0..4 => {
                    log.remove(id, log.slot_of(id));
                    log.push(id, Tag::new(draw as usize % 2, (draw >> 60) as u8 % 4));
                    take_out(&mut lists, id);
                    lists[draw as usize % 2].push_front(id);
                }
                // Queue 2 gets its objects where they lie.
                4 => {
                    if let Some(oldest) = lists[0].pop_back() {
                        let slot = log.pass_oldest(0);
                        assert_eq!(log.id_at(slot), oldest);
                        log.retag(slot, Tag::new(2, 0));
                        lists[2].push_front(oldest);
                    }
                }
                5 => {
                    if let Some(&oldest) = lists[2].back() {
                        let slot = log.oldest(2);
                        assert_eq!(log.id_at(slot), oldest);
                    }
                }
                _ => {
                    let ids = [id, id / 2, id, id / 3];
                    let moves = |_, tag: Tag| (tag.queue() < 2).then_some(tag.queue() == 1);
                    for &id in &ids[..log.push_while(&ids, Tag::new(1, 0), moves)] {
                        assert!(lists[..2].iter().any(|list| list.contains(&id)));
                        if lists[1].contains(&id) {
                            take_out(&mut lists, id);
                            lists[1].push_front(id);
                        }
                    }
                }
            }
            assert!(step % 50 != 0 || (0..3).all(|queue| log.iter(queue).eq(lists[queue].iter().copied())));
        }
        assert!(log.columns.ids.len() <= SLACK * 401);
    }
}
