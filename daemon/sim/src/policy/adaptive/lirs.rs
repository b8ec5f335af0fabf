//! LIRS (Jiang and Zhang, SIGMETRICS 2002): objects with a short reuse distance (LIR) hold nearly all of the cache, and
//! the others (HIR) pass through a small queue.
//!
//! Three rules are libCacheSim's and not the paper's: the stack is bounded by dropping its oldest ghosts, an object
//! larger than the queue is not cached, and a hit on an HIR object outside the stack demotes an LIR object, whose place
//! goes to the next new one.

use crate::policy::line::Line;
use crate::policy::queues::Queues;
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

const LIR: usize = 0;
const HIR: usize = 1;
const GHOST: usize = 2;

/// The bottom of the stack is always an LIR object, and the stack alone keeps those in order.
struct Lirs<const COUNTED: bool> {
    queues: Queues<3, COUNTED>,
    stack: Line,
    bottom: Option<ObjectId>,
    stack_weight: u64,
    stack_limit: u64,
    lir_limit: u64,
    hir_limit: u64,
}

impl<const COUNTED: bool> Lirs<COUNTED> {
    fn new(setup: &Setup) -> Result<Self, Error> {
        let size = setup.capacity.limit();
        let hir_limit = setup.params.portion("hir", size)?.max(1);
        Ok(Self {
            queues: Queues::new(setup.capacity),
            stack: Line::default(),
            bottom: None,
            stack_weight: 0,
            stack_limit: setup.params.multiple("stack", size)?,
            lir_limit: size - hir_limit,
            hir_limit,
        })
    }

    #[inline(always)]
    fn unstack(&mut self, id: ObjectId) {
        self.stack.remove(id);
        self.stack_weight -= self.queues.space().weight_of(id);
    }

    /// Forgets the ghost `id`, which like all ghosts is in the stack.
    #[inline(always)]
    fn forget(&mut self, id: ObjectId) {
        self.unstack(id);
        self.queues.forget(id);
    }

    /// Puts a cached object on top of the stack, which it is not in.
    #[inline(always)]
    fn enter_stack(&mut self, id: ObjectId) {
        self.stack.push(id);
        self.stack_weight += self.queues.space().weight_of(id);
        if self.bottom.is_none() {
            self.prune();
        }
    }

    #[inline(always)]
    fn prune(&mut self) {
        loop {
            self.bottom = self.stack.oldest();
            match self.bottom.map(|id| (id, self.queues.queue_of(id))) {
                None | Some((_, Some(LIR))) => return,
                Some((id, Some(GHOST))) => self.forget(id),
                Some((id, _)) => self.unstack(id),
            }
        }
    }

    /// Evicts HIR objects until `weight` more fits in their queue.
    #[inline(always)]
    fn make_hir_room(&mut self, weight: u64, counters: &mut Counters) {
        while self.queues.weight(HIR) + weight > self.hir_limit
            && let Some(victim) = self.queues.pop(HIR)
        {
            self.queues.release(victim, self.stack.contains(victim).then_some(GHOST), counters);
        }
    }

    /// Demotes LIR objects from the bottom of the stack until `weight` more fits among them.
    #[inline(always)]
    fn make_lir_room(&mut self, weight: u64, counters: &mut Counters) {
        while self.queues.weight(LIR) + weight > self.lir_limit
            && let Some(bottom) = self.bottom
        {
            self.make_hir_room(self.queues.space().weight_of(bottom), counters);
            self.queues.shift(bottom, HIR);
            self.prune();
        }
    }

    #[inline(always)]
    fn hit_hir(&mut self, id: ObjectId, counters: &mut Counters) {
        let stacked = self.stack.contains(id);
        self.queues.hit_and_promote(id, if stacked { LIR } else { HIR }, counters);
        let weight = self.queues.space().weight_of(id);
        if stacked {
            self.stack.push(id);
            return self.make_lir_room(0, counters);
        }
        // In a queue with room for one object, the demoted one would push out the one that was hit.
        if 2 * weight <= self.hir_limit {
            self.make_lir_room(weight, counters);
        }
        if self.contains(id) {
            self.enter_stack(id);
        }
    }

    #[inline(always)]
    fn miss(&mut self, request: &Request, counters: &mut Counters) {
        let (returned, weight) = (self.remembers(request.id), self.queues.space().weigh(request));
        if returned {
            self.forget(request.id);
            self.make_lir_room(weight, counters);
        }
        let queue = if self.queues.weight(LIR) + weight <= self.lir_limit { LIR } else { HIR };
        if queue == HIR {
            self.make_hir_room(weight, counters);
        }
        self.queues.insert(request, queue);
        self.enter_stack(request.id);
    }
}

impl<const COUNTED: bool> Policy for Lirs<COUNTED> {
    fn grow(&mut self, objects: usize) {
        self.queues.grow(objects);
        self.stack.grow(objects);
    }

    #[inline(always)]
    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool {
        let (id, place) = (request.id, self.queues.queue_of(request.id));
        if place == Some(LIR) {
            self.queues.hit(id);
            self.queues.count_promotion(id, counters);
            self.stack.push(id);
            if self.bottom == Some(id) {
                self.prune();
            }
            return true;
        }
        let hit = place == Some(HIR);
        if hit {
            self.hit_hir(id, counters);
        } else if self.queues.space().weigh(request) <= self.hir_limit {
            self.miss(request, counters);
        }
        while self.stack_weight > self.stack_limit
            && let Some(ghost) = self.queues.take_ghost(GHOST)
        {
            self.unstack(ghost);
        }
        hit
    }

    fn run_packed(&mut self, requests: Columns, counters: &mut Counters) {
        run_between_hits(self, requests, counters, |lirs, ids, counters| {
            let (mut promote, bottom) = (lirs.queues.promoter(LIR), lirs.bottom.unwrap_or(ObjectId::MAX));
            let served = lirs.stack.push_while(ids, |id| id != bottom && promote(id));
            counters.promotions += served as u64;
            served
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
        let lir = Segment::plain("LIR", self.stack.iter().filter(|&id| self.queues.queue_of(id) == Some(LIR)));
        vec![lir, self.queues.segment("HIR", HIR), self.queues.segment("ghost", GHOST)]
    }

    fn hint(&self, id: ObjectId) {
        self.queues.hint(id);
        self.stack.hint(id);
    }
}
