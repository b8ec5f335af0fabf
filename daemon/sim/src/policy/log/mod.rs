//! Queues from which any object can be taken.

mod tag;
mod view;

pub(super) use self::tag::{MARK, Tag, UNREWARDED};
pub(super) use self::view::View;
use crate::bits::{equal_to, ones};
use crate::memory::{self, Array};
use crate::{ObjectId, Table};

/// The slots for each object after a squeeze. More make squeezes rarer, and take more memory.
const SLACK: usize = 6;
const FEWEST_SLOTS: usize = 1 << 10;
/// How many slots are searched at once.
const WIDTH: usize = 32;

/// Where an object is. It is good until the next squeeze.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Slot(u32);

impl Slot {
    /// The one that is `count` later.
    #[inline(always)]
    pub fn plus(self, count: usize) -> Self {
        Self(self.0 + count as u32)
    }
}

/// `N` queues in one log. An object takes the next slot when it joins a queue, and the slot's tag says which.
///
/// Linked lists would do the same, but they find their next victim by following a pointer to memory that has gone cold.
/// Here it is the next slot with the right tag, and an object can change queues where it lies.
#[derive(Debug)]
pub(super) struct Log<const N: usize> {
    /// The last slot of each object, plus the `base` of that time.
    stamps: Table<u32>,
    columns: Columns,
    /// For each queue, a slot before which it has no object.
    fronts: [u32; N],
}

/// The contents of the slots. Every [`Slot`] is below `taken`, which is at most the length of `ids`.
#[derive(Debug)]
struct Columns {
    ids: Array<ObjectId>,
    /// [`WIDTH`] longer, so that a search needs no special case for the end.
    tags: Array<u8>,
    taken: usize,
    /// A squeeze moves it past all stamps. Those that it does not renew then mean the first slot, which is never taken.
    base: u32,
}

impl<const N: usize> Default for Log<N> {
    fn default() -> Self {
        const { assert!(N < 64) };
        let columns = Columns { ids: memory::zeros(1), tags: memory::zeros(1 + WIDTH), taken: 1, base: 0 };
        Self { stamps: Table::default(), columns, fronts: [0; N] }
    }
}

impl<const N: usize> Log<N> {
    pub fn grow(&mut self, objects: usize) {
        self.stamps.grow(objects);
    }

    #[inline(always)]
    pub fn hint(&self, id: ObjectId) {
        self.stamps.hint(id);
    }

    #[inline(always)]
    pub fn slot_of(&self, id: ObjectId) -> Slot {
        Slot(self.stamps[id].saturating_sub(self.columns.base))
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
        self.make_room();
        let slot = self.columns.taken;
        self.columns.ids[slot] = id;
        self.retag(Slot(slot as u32), tag);
        (self.stamps[id], self.columns.taken) = (self.columns.base + slot as u32, slot + 1);
    }

    /// How many slots can be taken before the next squeeze.
    #[inline(always)]
    pub fn room(&self) -> usize {
        self.columns.ids.len() - self.columns.taken
    }

    /// Squeezes the log if it has no room.
    #[inline(always)]
    pub fn make_room(&mut self) {
        if self.room() == 0 {
            let none = Columns { ids: memory::empty(), tags: memory::empty(), taken: 0, base: 0 };
            let columns = std::mem::replace(&mut self.columns, none);
            (self.columns, self.fronts) = (columns.squeezed(self.stamps.as_mut_slice()), [0; N]);
        }
    }

    /// Pushes all of `ids`, for which there is room, and returns the slot of the first. It fills `formers` with the slots
    /// that they had, which must be retagged.
    #[inline(always)]
    pub fn push_all(&mut self, ids: &[ObjectId], tag: Tag, formers: &mut [Slot]) -> Slot {
        let (stamps, taken, base) = (self.stamps.as_mut_slice(), self.columns.taken, self.columns.base);
        self.columns.ids[taken..][..ids.len()].copy_from_slice(ids);
        self.columns.tags[taken..][..ids.len()].fill(tag.0);
        self.columns.taken += ids.len();
        for ((former, &id), stamp) in formers.iter_mut().zip(ids).zip(base + taken as u32..) {
            former.0 = std::mem::replace(&mut stamps[id as usize], stamp);
        }
        formers.iter_mut().for_each(|former| former.0 = former.0.saturating_sub(base));
        Slot(taken as u32)
    }

    /// The slots, to look for the oldest of a queue or for a loop that should keep their address in a register.
    #[inline(always)]
    pub fn view(&mut self) -> View<'_, N> {
        View { ids: &self.columns.ids, tags: &mut self.columns.tags, fronts: &mut self.fronts }
    }

    /// The objects of `queue` from newest to oldest.
    pub fn iter(&self, queue: usize) -> impl Iterator<Item = ObjectId> {
        let slots = (self.fronts[queue]..self.columns.taken as u32).rev().map(Slot);
        slots.filter(move |&slot| self.tag_at(slot).queue() == queue).map(|slot| self.id_at(slot))
    }
}

impl Columns {
    /// Moves the objects of full columns to the first slots, and makes room for more.
    ///
    /// A call that borrowed the log would make the compiler reload all of a policy's fields after every store.
    #[cold]
    #[inline(never)]
    fn squeezed(self, stamps: &mut [u32]) -> Self {
        let (Self { mut ids, mut tags, taken, mut base }, mut kept) = (self, 1);
        base += taken as u32;
        // The stamps start afresh before they can run out.
        if base as usize + (SLACK * taken).max(FEWEST_SLOTS) >= u32::MAX as usize {
            stamps.fill(0);
            base = 0;
        }
        for start in (0..taken).step_by(WIDTH) {
            let empty = equal_to::<WIDTH>(&tags[start..], Tag::NONE.0, u8::MAX);
            for slot in ones(u64::from(!(empty as u32))).map(|place| start + place) {
                let id = ids[slot];
                (ids[kept], tags[kept], stamps[id as usize]) = (id, tags[slot], base + kept as u32);
                kept += 1;
            }
        }
        if SLACK * kept > taken + taken / 4 {
            let length = (SLACK * kept).clamp(FEWEST_SLOTS, u32::MAX as usize);
            memory::lengthen(&mut ids, length);
            memory::lengthen(&mut tags, length + WIDTH);
        }
        Self { ids, tags, taken: kept, base }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;
    use crate::hash::mix;

    #[test]
    fn its_queues_equal_lists_through_many_squeezes_and_the_end_of_the_stamps() {
        let (mut log, mut lists) = (Log::<3>::default(), [const { VecDeque::new() }; 3]);
        log.columns.base = u32::MAX - 30_000;
        let take_out =
            |lists: &mut [VecDeque<ObjectId>], id| lists.iter_mut().for_each(|list| list.retain(|&other| other != id));
        log.grow(400);
        for step in 0..40_000 {
            let (draw, id) = (mix(step), (mix(step) >> 8) as ObjectId % 400);
            match draw % 8 {
                0..4 => {
                    log.retag(log.slot_of(id), Tag::NONE);
                    log.push(id, Tag::new(draw as usize % 2, (draw >> 60) as u8 % 4));
                    take_out(&mut lists, id);
                    lists[draw as usize % 2].push_front(id);
                }
                // Queue 2 gets its objects where they lie.
                4 => {
                    if let Some(oldest) = lists[0].pop_back() {
                        let slot = log.view().pass_oldest(0);
                        assert_eq!(log.id_at(slot), oldest);
                        log.retag(slot, Tag::new(2, 0));
                        lists[2].push_front(oldest);
                    }
                }
                5 => {
                    if let Some(&oldest) = lists[2].back() {
                        let slot = log.view().oldest(2);
                        assert_eq!(log.id_at(slot), oldest);
                    }
                }
                _ => {
                    log.make_room();
                    let (ids, mut formers) = ([id, id / 2, id, id / 3], [Slot::default(); 4]);
                    let ids = &ids[..log.room().min(4)];
                    let first = log.push_all(ids, Tag::new(1, 0), &mut formers);
                    for (position, (&id, former)) in ids.iter().zip(formers).enumerate() {
                        let queue = lists.iter().position(|list| list.contains(&id)).unwrap_or(usize::MAX);
                        assert_eq!(log.view().retag(former, Tag::NONE).queue(), queue);
                        assert_eq!(log.id_at(first.plus(position)), id);
                        take_out(&mut lists, id);
                        lists[1].push_front(id);
                    }
                }
            }
            assert!(step % 50 != 0 || (0..3).all(|queue| log.iter(queue).eq(lists[queue].iter().copied())));
        }
        assert!(log.columns.ids.len() <= SLACK * 401 && log.columns.base < 100_000);
    }
}
