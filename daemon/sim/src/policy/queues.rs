//! The bookkeeping of policies that keep objects in several lists.

use crate::policy::Segment;
use crate::policy::log::{Log, MARK, Slot, Tag, UNREWARDED};
use crate::{Capacity, Counters, ObjectId, Request, Space};

/// `N` queues, numbered from 0, that share a cache's space and count its promotions. An object is in at most one. A
/// queue may hold ghosts, which keep their weight but take no space.
#[derive(Debug)]
pub(super) struct Queues<const N: usize> {
    space: Space,
    log: Log<N>,
    weights: [u64; N],
}

impl<const N: usize> Queues<N> {
    pub fn new(capacity: Capacity) -> Self {
        Self { space: Space::new(capacity), log: Log::default(), weights: [0; N] }
    }

    pub fn grow(&mut self, objects: usize) {
        self.space.grow(objects);
        self.log.grow(objects);
    }

    #[inline(always)]
    pub fn hint(&self, id: ObjectId) {
        self.log.hint(id);
    }

    #[inline(always)]
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// The weight of all in `queue`.
    #[inline(always)]
    pub fn weight(&self, queue: usize) -> u64 {
        self.weights[queue]
    }

    #[inline(always)]
    pub fn queue_of(&self, id: ObjectId) -> Option<usize> {
        Some(self.tag_of(id).queue()).filter(|&queue| queue != usize::MAX)
    }

    /// The oldest object of `queue`.
    #[inline(always)]
    pub fn oldest(&mut self, queue: usize) -> Option<ObjectId> {
        (self.weights[queue] > 0).then(|| self.log.view().oldest(queue)).map(|slot| self.log.id_at(slot))
    }

    /// Whether `id` has its one bit set, which means what the policy likes. It is clear on insertion.
    #[inline(always)]
    pub fn is_marked(&self, id: ObjectId) -> bool {
        self.tag_of(id).flags() & MARK != 0
    }

    /// Sets or clears the bit of `id`, which is in a queue, and returns what it was.
    #[inline(always)]
    pub fn mark(&mut self, id: ObjectId, marked: bool) -> bool {
        let was = self.is_marked(id);
        self.flag(id, MARK, marked);
        was
    }

    /// Caches an object that is in no queue, as the newest of `queue`.
    #[inline(always)]
    pub fn insert(&mut self, request: &Request, queue: usize) {
        self.space.add(request);
        self.link(request.id, queue, 0);
    }

    /// Notes a hit, after which the object's last promotion was not wasted.
    #[inline(always)]
    pub fn hit(&mut self, id: ObjectId) {
        self.flag(id, UNREWARDED, false);
    }

    /// Makes `id` the newest of `queue`.
    #[inline(always)]
    pub fn shift(&mut self, id: ObjectId, queue: usize) {
        let flags = self.unlink(id);
        self.link(id, queue, flags);
    }

    /// The same as a promotion. An object gets at most one for each hit.
    #[inline(always)]
    pub fn promote(&mut self, id: ObjectId, queue: usize, counters: &mut Counters) {
        let flags = self.unlink(id);
        self.link(id, queue, flags | UNREWARDED);
        counters.promotions += 1;
    }

    /// The same for an object that is already in `queue`, and that has no mark.
    #[inline(always)]
    pub fn refresh(&mut self, id: ObjectId, queue: usize, counters: &mut Counters) {
        self.log.retag(self.log.slot_of(id), Tag::NONE);
        self.log.push(id, Tag::new(queue, UNREWARDED));
        counters.promotions += 1;
    }

    /// Takes `id` out of the cache, and keeps it in the queue `ghosts` if there is one.
    #[inline(always)]
    pub fn evict(&mut self, id: ObjectId, ghosts: Option<usize>, counters: &mut Counters) {
        counters.wasted_promotions += u64::from(self.tag_of(id).flags() & UNREWARDED);
        self.space.release(id);
        match ghosts {
            Some(queue) => self.shift(id, queue),
            None => self.forget(id),
        }
    }

    /// The same for the oldest object of `queue`, from which all of `ghosts` must come. It says whether there was one.
    #[inline(always)]
    pub fn evict_oldest(&mut self, queue: usize, ghosts: Option<usize>, counters: &mut Counters) -> bool {
        let Some((id, slot)) = self.pop(queue) else { return false };
        counters.wasted_promotions += u64::from(self.log.tag_at(slot).flags() & UNREWARDED);
        self.space.release(id);
        self.log.retag(slot, ghosts.map_or(Tag::NONE, |ghosts| Tag::new(ghosts, 0)));
        if let Some(ghosts) = ghosts {
            self.weights[ghosts] += self.space.weight_of(id);
        }
        true
    }

    /// Forgets the ghost `id`.
    #[inline(always)]
    pub fn forget(&mut self, id: ObjectId) {
        self.unlink(id);
    }

    /// Forgets the oldest ghost of `queue`, and says whether there was one.
    #[inline(always)]
    pub fn forget_oldest(&mut self, queue: usize) -> bool {
        self.pop(queue).map(|(_, slot)| self.log.retag(slot, Tag::NONE)).is_some()
    }

    /// The objects of `queue`, from newest to oldest.
    pub fn iter(&self, queue: usize) -> impl Iterator<Item = ObjectId> {
        self.log.iter(queue)
    }

    /// `queue` for people.
    pub fn segment(&self, name: &'static str, queue: usize) -> Segment {
        Segment::plain(name, self.iter(queue))
    }

    /// `queue` for people, with each object's bit.
    pub fn segment_with_bits(&self, name: &'static str, queue: usize) -> Segment {
        Segment::counted(name, self.iter(queue), |id| self.is_marked(id).into())
    }

    #[inline(always)]
    fn tag_of(&self, id: ObjectId) -> Tag {
        self.log.tag_at(self.log.slot_of(id))
    }

    #[inline(always)]
    fn flag(&mut self, id: ObjectId, flag: u8, set: bool) {
        self.log.retag(self.log.slot_of(id), self.tag_of(id).with(flag, set));
    }

    #[inline(always)]
    fn link(&mut self, id: ObjectId, queue: usize, flags: u8) {
        self.log.push(id, Tag::new(queue, flags));
        self.weights[queue] += self.space.weight_of(id);
    }

    /// Takes `id` off its queue, and returns its flags.
    #[inline(always)]
    fn unlink(&mut self, id: ObjectId) -> u8 {
        let slot = self.log.slot_of(id);
        let tag = self.log.view().retag(slot, Tag::NONE);
        self.weights[tag.queue()] -= self.space.weight_of(id);
        tag.flags()
    }

    /// Takes the weight of the oldest object off `queue`. Its slot must then be retagged.
    #[inline(always)]
    fn pop(&mut self, queue: usize) -> Option<(ObjectId, Slot)> {
        let slot = (self.weights[queue] > 0).then(|| self.log.view().pass_oldest(queue))?;
        let id = self.log.id_at(slot);
        self.weights[queue] -= self.space.weight_of(id);
        Some((id, slot))
    }
}
