//! Working on the slots of a [`Log`](super::Log), without its table of objects.

use super::{Slot, Tag, WIDTH};
use crate::ObjectId;
use crate::bits::equal_to;

/// The slots of a log, which cannot be pushed to meanwhile.
pub(in crate::policy) struct View<'a, const N: usize> {
    pub(super) ids: &'a [ObjectId],
    pub(super) tags: &'a mut [u8],
    pub(super) fronts: &'a mut [u32; N],
}

impl<const N: usize> View<'_, N> {
    #[inline(always)]
    pub fn id_at(&self, Slot(slot): Slot) -> ObjectId {
        self.ids[slot as usize]
    }

    #[inline(always)]
    pub fn tag_at(&self, Slot(slot): Slot) -> Tag {
        Tag(self.tags[slot as usize])
    }

    /// Does what [`Log::retag`](super::Log::retag) does, and returns the tag that was there.
    #[inline(always)]
    pub fn retag(&mut self, Slot(slot): Slot, tag: Tag) -> Tag {
        Tag(std::mem::replace(&mut self.tags[slot as usize], tag.0))
    }

    /// The slot of the oldest object in `queue`, which must have one.
    #[inline(always)]
    pub fn oldest(&mut self, queue: usize) -> Slot {
        let mut front = self.fronts[queue];
        loop {
            let tags = &self.tags[front as usize..front as usize + WIDTH];
            match equal_to::<WIDTH>(tags, Tag::new(queue, 0).0, !Tag::FLAGS) {
                0 => front += WIDTH as u32,
                found => {
                    self.fronts[queue] = front + found.trailing_zeros();
                    return Slot(self.fronts[queue]);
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
}
