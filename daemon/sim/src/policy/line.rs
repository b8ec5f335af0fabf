//! One queue from which any object can be taken.

use crate::ObjectId;
use crate::policy::log::{Log, Tag};

/// A [`Log`] of one queue.
#[derive(Debug, Default)]
pub(super) struct Line {
    log: Log<1>,
    length: usize,
}

impl Line {
    pub fn grow(&mut self, objects: usize) {
        self.log.grow(objects);
    }

    #[inline(always)]
    pub fn hint(&self, id: ObjectId) {
        self.log.hint(id);
    }

    /// Makes `id` the newest, whether or not it was in the line.
    #[inline(always)]
    pub fn push(&mut self, id: ObjectId) {
        self.remove(id);
        self.add(id);
    }

    /// The same for an object that is not in it.
    #[inline(always)]
    pub fn add(&mut self, id: ObjectId) {
        self.log.push(id, Tag::new(0, 0));
        self.length += 1;
    }

    #[inline(always)]
    pub fn remove(&mut self, id: ObjectId) {
        let slot = self.log.slot_of(id);
        self.length -= usize::from(self.log.tag_at(slot) != Tag::NONE);
        self.log.retag(slot, Tag::NONE);
    }

    #[inline(always)]
    pub fn oldest(&mut self) -> Option<ObjectId> {
        (self.length > 0).then(|| self.log.view().oldest(0)).map(|slot| self.log.id_at(slot))
    }

    /// Takes out the oldest object.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<ObjectId> {
        self.length = self.length.checked_sub(1)?;
        let slot = self.log.view().pass_oldest(0);
        self.log.retag(slot, Tag::NONE);
        Some(self.log.id_at(slot))
    }

    /// The objects from newest to oldest.
    pub fn iter(&self) -> impl Iterator<Item = ObjectId> {
        self.log.iter(0)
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
