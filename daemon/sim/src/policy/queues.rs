//! The bookkeeping of policies that keep objects in several lists.

use crate::policy::Segment;
use crate::policy::log::{Log, Slot, Tag};
use crate::{Capacity, Counters, ObjectId, Request, Space};

/// The flag of an object that has not been hit since its promotion, which an eviction would waste.
const UNREWARDED: u8 = 1;
/// The flag that means what the policy likes.
const MARK: u8 = 2;

/// `N` queues, numbered from 0, that share a cache's space and count its promotions. An object is in at most one. A
/// queue may hold ghosts, which keep their weight but take no space.
#[derive(Debug)]
pub(super) struct Queues<const N: usize, const COUNTED: bool = false> {
    space: Space<COUNTED>,
    log: Log<N>,
    weights: [u64; N],
}

impl<const N: usize, const COUNTED: bool> Queues<N, COUNTED> {
    pub fn new(capacity: Capacity) -> Self {
        Self { space: Space::empty(capacity), log: Log::default(), weights: [0; N] }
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
    pub fn space(&self) -> &Space<COUNTED> {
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
        (self.weights[queue] > 0).then(|| self.log.oldest(queue)).map(|slot| self.log.id_at(slot))
    }

    /// Whether `id` last joined a queue after some object of `queue` did.
    #[inline(always)]
    pub fn is_after_oldest(&mut self, id: ObjectId, queue: usize) -> bool {
        self.weights[queue] > 0 && self.log.slot_of(id) > self.log.oldest(queue)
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

    /// Serves the first of `ids` while they are in queue 1 or 0, and says how many. Each is refreshed in queue 1, except
    /// that those in queue 0 fare as `first` says.
    #[inline(always)]
    pub fn refresh_while_cached(&mut self, ids: &[ObjectId], first: First, counters: &mut Counters) -> usize {
        let (space, mut in_first) = (&self.space, 0);
        let served = self.log.push_while(ids, Tag::new(1, UNREWARDED), |id, tag| {
            let queue = tag.queue() as u64;
            (if first == First::Stop { queue == 1 } else { queue < 2 }).then(|| {
                in_first += (1 - queue) * if first == First::Rise { space.weight_of(id) } else { 1 };
                first == First::Rise || queue == 1
            })
        });
        if first == First::Rise {
            (self.weights[0], self.weights[1]) = (self.weights[0] - in_first, self.weights[1] + in_first);
        }
        counters.promotions += served as u64 - if first == First::Rise { 0 } else { in_first };
        served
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
        self.evict_oldest_by_mark(queue, |_| ghosts, counters).is_some()
    }

    /// The same where `ghosts` decides from the object's bit. It returns the object, and that bit.
    #[inline(always)]
    pub fn evict_oldest_by_mark(
        &mut self,
        queue: usize,
        ghosts: impl FnOnce(bool) -> Option<usize>,
        counters: &mut Counters,
    ) -> Option<(ObjectId, bool)> {
        let (id, slot) = self.pop(queue)?;
        let flags = self.log.tag_at(slot).flags();
        counters.wasted_promotions += u64::from(flags & UNREWARDED);
        self.space.release(id);
        match ghosts(flags & MARK != 0) {
            Some(ghosts) => {
                self.log.retag(slot, Tag::new(ghosts, 0));
                self.weights[ghosts] += self.space.weight_of(id);
            }
            None => self.log.remove(id, slot),
        }
        Some((id, flags & MARK != 0))
    }

    /// Moves the oldest object of `from`, which has one, to the back of `to`.
    #[inline(always)]
    pub fn shift_oldest(&mut self, from: usize, to: usize) {
        if let Some((id, slot)) = self.pop(from) {
            let flags = self.log.tag_at(slot).flags();
            self.log.retag(slot, Tag::NONE);
            self.link(id, to, flags);
        }
    }

    /// Forgets the ghost `id`.
    #[inline(always)]
    pub fn forget(&mut self, id: ObjectId) {
        self.weights[self.tag_of(id).queue()] -= self.space.weight_of(id);
        self.log.remove(id, self.log.slot_of(id));
    }

    /// Forgets the oldest ghost of `queue`, and says whether there was one.
    #[inline(always)]
    pub fn forget_oldest(&mut self, queue: usize) -> bool {
        self.pop(queue).map(|(id, slot)| self.log.remove(id, slot)).is_some()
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

    /// Later objects have greater slots.
    pub fn slot_of(&self, id: ObjectId) -> Slot {
        self.log.slot_of(id)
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

    /// Takes `id` off its queue, to be linked again, and returns its flags.
    #[inline(always)]
    fn unlink(&mut self, id: ObjectId) -> u8 {
        let tag = self.tag_of(id);
        self.weights[tag.queue()] -= self.space.weight_of(id);
        self.log.retag(self.log.slot_of(id), Tag::NONE);
        tag.flags()
    }

    /// Takes the weight of the oldest object off `queue`. Its slot must then be retagged.
    #[inline(always)]
    fn pop(&mut self, queue: usize) -> Option<(ObjectId, Slot)> {
        let slot = (self.weights[queue] > 0).then(|| self.log.pass_oldest(queue))?;
        let id = self.log.id_at(slot);
        self.weights[queue] -= self.space.weight_of(id);
        Some((id, slot))
    }
}

/// What a run of hits does with an object in queue 0.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum First {
    Rise,
    Stay,
    Stop,
}
