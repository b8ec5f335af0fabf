//! The bookkeeping of policies that keep objects in several lists.

use std::hint::select_unpredictable;

use crate::policy::Segment;
use crate::policy::log::{Log, Slot, Whereabouts};
use crate::{Capacity, Counters, ObjectId, Request, Space, Table};

/// From the top: the number of its queue plus one or else 0, its slot there, its mark, and its promotions since the last
/// hit, which an eviction would waste. The queue's number is part of the slot, so that one comparison checks both.
#[derive(Clone, Copy, Debug, Default)]
struct Node(u64);

impl Node {
    const PLACE_SHIFT: u32 = 60;
    const SLOT_SHIFT: u32 = 9;
    const MARK: u64 = 0x100;
    const UNREWARDED: u64 = 0xff;

    /// The number of its queue, or `usize::MAX` in none.
    #[inline(always)]
    fn queue(self) -> usize {
        ((self.0 >> Self::PLACE_SHIFT) as usize).wrapping_sub(1)
    }
}

impl Whereabouts for Node {
    #[inline(always)]
    fn is_at(&self, slot: Slot) -> bool {
        self.0 >> Self::SLOT_SHIFT == slot
    }

    #[inline(always)]
    fn move_to(&mut self, slot: Slot) {
        self.0 = slot << Self::SLOT_SHIFT | self.0 & (Self::MARK | Self::UNREWARDED);
    }
}

/// `N` queues, numbered from 0, that share a cache's space and count its promotions. An object is in at most one. A
/// queue may hold ghosts, which keep their weight but take no space.
#[derive(Debug)]
pub(super) struct Queues<const N: usize, const COUNTED: bool = false> {
    space: Space<COUNTED>,
    nodes: Table<Node>,
    logs: [Log; N],
    weights: [u64; N],
}

impl<const N: usize, const COUNTED: bool> Queues<N, COUNTED> {
    pub fn new(capacity: Capacity) -> Self {
        const { assert!(N < 1 << (u64::BITS - Node::PLACE_SHIFT)) };
        let logs = std::array::from_fn(|queue| Log::new((queue as Slot + 1) << (Node::PLACE_SHIFT - Node::SLOT_SHIFT)));
        Self { space: Space::empty(capacity), nodes: Table::default(), logs, weights: [0; N] }
    }

    pub fn grow(&mut self, objects: usize) {
        self.space.grow(objects);
        self.nodes.grow(objects);
    }

    #[inline(always)]
    pub fn hint(&self, id: ObjectId) {
        self.nodes.hint(id);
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
        Some(self.nodes[id].queue()).filter(|&queue| queue != usize::MAX)
    }

    /// The oldest object of `queue`.
    #[inline(always)]
    pub fn oldest(&mut self, queue: usize) -> Option<ObjectId> {
        self.logs[queue].oldest(&self.nodes)
    }

    /// Whether `id` has its one bit set, which means what the policy likes. It is clear on insertion.
    #[inline(always)]
    pub fn is_marked(&self, id: ObjectId) -> bool {
        self.nodes[id].0 & Node::MARK != 0
    }

    /// Sets or clears the bit of `id`, and returns what it was.
    #[inline(always)]
    pub fn mark(&mut self, id: ObjectId, marked: bool) -> bool {
        let was = self.is_marked(id);
        self.nodes[id].0 ^= u64::from(was != marked) * Node::MARK;
        was
    }

    /// Caches an object that is in no queue, as the newest of `queue`.
    #[inline(always)]
    pub fn insert(&mut self, request: &Request, queue: usize) {
        self.space.add(request);
        self.weights[queue] += self.space.weigh(request);
        self.nodes[request.id] = Node(self.logs[queue].push(request.id, &mut self.nodes) << Node::SLOT_SHIFT);
    }

    /// Notes a hit, after which the object's promotions so far were not wasted.
    #[inline(always)]
    pub fn hit(&mut self, id: ObjectId) {
        self.nodes[id].0 &= !Node::UNREWARDED;
    }

    /// Makes `id` the newest of `queue`.
    #[inline(always)]
    pub fn shift(&mut self, id: ObjectId, queue: usize) {
        self.unweigh(id);
        self.link(id, queue);
    }

    /// Makes `id` the newest of `queue`, and counts a promotion.
    #[inline(always)]
    pub fn promote(&mut self, id: ObjectId, queue: usize, counters: &mut Counters) {
        self.shift(id, queue);
        self.count_promotion(id, counters);
    }

    /// Counts a promotion of `id` that the policy makes in some list of its own.
    #[inline(always)]
    pub fn count_promotion(&mut self, id: ObjectId, counters: &mut Counters) {
        self.nodes[id].0 += 1;
        counters.promotions += 1;
    }

    /// Notes a hit that promotes at once, as in LRU.
    #[inline(always)]
    pub fn hit_and_promote(&mut self, id: ObjectId, queue: usize, counters: &mut Counters) {
        self.hit(id);
        self.promote(id, queue, counters);
    }

    /// The same for an object that is already in `queue`, and that has no mark.
    #[inline(always)]
    pub fn refresh(&mut self, id: ObjectId, queue: usize, counters: &mut Counters) {
        self.nodes[id] = Node(self.logs[queue].push(id, &mut self.nodes) << Node::SLOT_SHIFT | 1);
        counters.promotions += 1;
    }

    /// Serves the first of `ids` while they are in queue 0 or 1, and says how many. Each is refreshed in queue 1, except
    /// that one in queue 0 is left alone unless it `rises`. No object may have a mark.
    #[inline(always)]
    pub fn refresh_while_cached(&mut self, ids: &[ObjectId], rises: bool, counters: &mut Counters) -> usize {
        let (nodes, space, mut first) = (self.nodes.as_mut_slice(), &self.space, 0);
        let served = self.logs[1].push_while(ids, |id, slot| {
            let node = &mut nodes[id as usize];
            let queue = node.queue() as u64;
            if queue < 2 {
                first += (1 - queue) * if rises { space.weight_of(id) } else { 1 };
                *node = select_unpredictable(rises || queue == 1, Node(slot << Node::SLOT_SHIFT | 1), *node);
            }
            queue < 2
        });
        if rises {
            (self.weights[0], self.weights[1]) = (self.weights[0] - first, self.weights[1] + first);
        }
        counters.promotions += served as u64 - if rises { 0 } else { first };
        served
    }

    /// For a tight loop: if an object is in `queue`, notes a hit and a promotion without moving or counting it.
    #[inline(always)]
    pub fn promoter(&mut self, queue: usize) -> impl FnMut(ObjectId) -> bool {
        let nodes = self.nodes.as_mut_slice();
        move |id| {
            let node = &mut nodes[id as usize];
            (node.queue() == queue).then(|| node.0 = node.0 & !Node::UNREWARDED | 1).is_some()
        }
    }

    /// Takes `id` out of the cache, and keeps it in the queue `ghosts` if there is one.
    #[inline(always)]
    pub fn evict(&mut self, id: ObjectId, ghosts: Option<usize>, counters: &mut Counters) {
        self.unweigh(id);
        self.release(id, ghosts, counters);
    }

    /// The same for the oldest object of `queue`. It says whether there was one.
    #[inline(always)]
    pub fn evict_oldest(&mut self, queue: usize, ghosts: Option<usize>, counters: &mut Counters) -> bool {
        self.pop(queue).map(|id| self.release(id, ghosts, counters)).is_some()
    }

    /// Forgets the ghost `id`.
    #[inline(always)]
    pub fn forget(&mut self, id: ObjectId) {
        self.unweigh(id);
        self.nodes[id] = Node::default();
    }

    /// Forgets the oldest ghost of `queue`, and says whether there was one.
    #[inline(always)]
    pub fn forget_oldest(&mut self, queue: usize) -> bool {
        self.take_ghost(queue).is_some()
    }

    /// The same, but says which it was.
    #[inline(always)]
    pub fn take_ghost(&mut self, queue: usize) -> Option<ObjectId> {
        self.pop(queue).inspect(|&id| self.nodes[id] = Node::default())
    }

    /// The objects of `queue`, from newest to oldest.
    pub fn iter(&self, queue: usize) -> impl Iterator<Item = ObjectId> {
        self.logs[queue].iter(&self.nodes)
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
    fn link(&mut self, id: ObjectId, queue: usize) {
        let slot = self.logs[queue].push(id, &mut self.nodes);
        self.nodes[id].move_to(slot);
        self.weights[queue] += self.space.weight_of(id);
    }

    /// Takes the weight of `id` off its queue, which it is about to leave.
    #[inline(always)]
    fn unweigh(&mut self, id: ObjectId) {
        self.weights[self.nodes[id].queue()] -= self.space.weight_of(id);
    }

    /// Takes the oldest object off `queue`. One that is cached must go on to [`Queues::release`].
    #[inline(always)]
    pub fn pop(&mut self, queue: usize) -> Option<ObjectId> {
        self.logs[queue].pop(&self.nodes).inspect(|&id| self.weights[queue] -= self.space.weight_of(id))
    }

    /// Ends the eviction of `id`, whose weight is off its queue.
    #[inline(always)]
    pub fn release(&mut self, id: ObjectId, ghosts: Option<usize>, counters: &mut Counters) {
        counters.wasted_promotions += self.nodes[id].0 & Node::UNREWARDED;
        self.space.release(id);
        match ghosts {
            Some(queue) => self.link(id, queue),
            None => self.nodes[id] = Node::default(),
        }
    }
}
