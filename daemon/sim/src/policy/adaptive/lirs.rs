//! LIRS (Jiang and Zhang, SIGMETRICS 2002): objects with a short reuse distance (LIR) hold nearly all of the cache, and
//! the others (HIR) pass through a small queue.
//!
//! Three rules are libCacheSim's and not the paper's: the stack is bounded by dropping its oldest ghosts, an object
//! larger than the queue is not cached, and a hit on an HIR object outside the stack demotes an LIR object, whose place
//! goes to the next new one.

use crate::policy::queues::{First, Queues};
use crate::policy::{Built, Definition, Segment, Setup, run_between_hits};
use crate::spec::Parameter;
use crate::{Columns, Counters, Error, ObjectId, Policy, Request};

pub(super) const DEFINITION: Definition = Definition {
    name: "lirs",
    summary: "Keeps the objects with the shortest reuse distance",
    parameters: &[
        Parameter { name: "hir", default: "0.01", help: "the queue for other objects, as a share or an amount" },
        Parameter { name: "stack", default: "2", help: "the bound on the stack, as a multiple of the size" },
    ],
    offline: false,
    samples: true,
    build,
};

fn build(setup: &Setup) -> Built {
    counted_or_not!(Lirs, setup)
}

const HIR: usize = 0;
const LIR: usize = 1;
const GHOST: usize = 2;

/// The stack is the LIR objects, and those ghosts and marked HIR objects that came after the oldest of them.
///
/// So it needs no pruning. The ghosts that came earlier stay, but take no other's place, since they are the first to be
/// dropped; and while a marked object came earlier, so did every ghost.
struct Lirs<const COUNTED: bool> {
    queues: Queues<3, COUNTED>,
    /// The weight of the marked objects.
    marked: u64,
    stack_limit: u64,
    lir_limit: u64,
    hir_limit: u64,
}

impl<const COUNTED: bool> Lirs<COUNTED> {
    fn new(setup: &Setup) -> Result<Self, Error> {
        let size = setup.capacity.limit();
        let hir_limit = setup.params.portion("hir", size)?.max(1);
        let stack_limit = setup.params.multiple("stack", size)?;
        Ok(Self { queues: Queues::new(setup.capacity), marked: 0, stack_limit, lir_limit: size - hir_limit, hir_limit })
    }

    /// Marks `id`, which has just joined the HIR objects.
    #[inline(always)]
    fn stack(&mut self, id: ObjectId) {
        self.queues.mark(id, true);
        self.marked += self.queues.space().weight_of(id);
    }

    /// Evicts HIR objects until `weight` more fits in their queue.
    #[inline(always)]
    fn make_hir_room(&mut self, weight: u64, counters: &mut Counters) {
        while self.queues.weight(HIR) + weight > self.hir_limit
            && let Some((id, marked)) =
                self.queues.evict_oldest_by_mark(HIR, |marked| marked.then_some(GHOST), counters)
        {
            self.marked -= u64::from(marked) * self.queues.space().weight_of(id);
        }
    }

    /// Demotes LIR objects from the bottom of the stack until `weight` more fits among them.
    #[inline(always)]
    fn make_lir_room(&mut self, weight: u64, counters: &mut Counters) {
        while self.queues.weight(LIR) + weight > self.lir_limit
            && let Some(bottom) = self.queues.oldest(LIR)
        {
            self.make_hir_room(self.queues.space().weight_of(bottom), counters);
            self.queues.shift_oldest(LIR, HIR);
        }
    }

    #[inline(always)]
    fn hit_hir(&mut self, id: ObjectId, counters: &mut Counters) {
        let (marked, weight) = (self.queues.mark(id, false), self.queues.space().weight_of(id));
        self.marked -= u64::from(marked) * weight;
        if marked && self.queues.is_after_oldest(id, LIR) {
            self.queues.promote(id, LIR, counters);
            return self.make_lir_room(0, counters);
        }
        self.queues.promote(id, HIR, counters);
        // In a queue with room for one object, the demoted one would push out the one that was hit.
        if 2 * weight <= self.hir_limit {
            self.make_lir_room(weight, counters);
        }
        if self.contains(id) {
            self.stack(id);
        }
    }

    #[inline(always)]
    fn miss(&mut self, request: &Request, ghost: bool, counters: &mut Counters) {
        let weight = self.queues.space().weigh(request);
        if ghost {
            let stacked = self.queues.is_after_oldest(request.id, LIR);
            self.queues.forget(request.id);
            if stacked {
                self.make_lir_room(weight, counters);
            }
        }
        if self.queues.weight(LIR) + weight <= self.lir_limit {
            self.queues.insert(request, LIR);
        } else {
            self.make_hir_room(weight, counters);
            self.queues.insert(request, HIR);
            self.stack(request.id);
        }
    }
}

impl<const COUNTED: bool> Policy for Lirs<COUNTED> {
    fn grow(&mut self, objects: usize) {
        self.queues.grow(objects);
    }

    #[inline(always)]
    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool {
        let (id, place) = (request.id, self.queues.queue_of(request.id));
        if place == Some(LIR) {
            self.queues.refresh(id, LIR, counters);
            return true;
        }
        let hit = place == Some(HIR);
        if hit {
            self.hit_hir(id, counters);
        } else if self.queues.space().weigh(request) <= self.hir_limit {
            self.miss(request, place.is_some(), counters);
        }
        while self.queues.weight(LIR) + self.marked + self.queues.weight(GHOST) > self.stack_limit
            && self.queues.forget_oldest(GHOST)
        {}
        hit
    }

    fn run_packed(&mut self, requests: Columns, counters: &mut Counters) {
        run_between_hits(self, requests, counters, |lirs, ids, counters| {
            lirs.queues.refresh_while_cached(ids, First::Stop, counters)
        });
    }

    fn contains(&self, id: ObjectId) -> bool {
        matches!(self.queues.queue_of(id), Some(LIR | HIR))
    }

    fn remembers(&self, id: ObjectId) -> bool {
        self.queues.queue_of(id).is_some()
    }

    fn used(&self) -> u64 {
        self.queues.space().used()
    }

    fn segments(&self) -> Vec<Segment> {
        let bottom = self.queues.iter(LIR).last().map(|id| self.queues.slot_of(id));
        let ghosts =
            self.queues.iter(GHOST).filter(|&id| bottom.is_some_and(|bottom| self.queues.slot_of(id) > bottom));
        vec![self.queues.segment("LIR", LIR), self.queues.segment("HIR", HIR), Segment::plain("ghost", ghosts)]
    }

    fn hint(&self, id: ObjectId) {
        self.queues.hint(id);
    }
}
