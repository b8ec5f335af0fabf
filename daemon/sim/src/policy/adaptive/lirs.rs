//! LIRS (Jiang and Zhang, SIGMETRICS 2002): objects with a short reuse distance (LIR) hold nearly all of the cache, and
//! the others (HIR) pass through a small queue.
//!
//! Three rules are libCacheSim's and not the paper's: the stack is bounded by dropping its oldest ghosts, an object
//! larger than the queue is not cached, and a hit on an HIR object outside the stack demotes an LIR object, whose place
//! goes to the next new one.

use crate::policy::log::{Log, MARK, Slot, Tag, UNREWARDED};
use crate::policy::ring::Ring;
use crate::policy::timeline::{self, Lists, Move, Rule};
use crate::policy::{Built, Definition, Segment, Setup};
use crate::spec::Parameter;
use crate::{ObjectId, Request};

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
    let size = setup.capacity.limit();
    let (hir_limit, stack_limit) = (setup.params.portion("hir", size)?.max(1), setup.params.multiple("stack", size)?);
    let lirs = Lirs { hir: Ring::default(), marked: 0, stack_limit, lir_limit: size - hir_limit, hir_limit };
    Ok(timeline::cache(setup.capacity, lirs))
}

const GHOST: usize = 0;
const HIR: usize = 1;
const LIR: usize = 2;

/// The stack is the LIR objects, and those ghosts and marked HIR objects that came after the oldest of them.
///
/// So it needs no pruning. The ghosts that came earlier stay, but take no other's place, since they are the first to be
/// dropped; and while a marked object came earlier, so did every ghost.
struct Lirs {
    /// The queue of HIR objects, since a demoted one keeps its old slot. Those that were hit since are skipped.
    hir: Ring<Slot>,
    /// The weight of the marked objects.
    marked: u64,
    stack_limit: u64,
    lir_limit: u64,
    hir_limit: u64,
}

/// Whether `slot` is above the bottom of the stack.
#[inline(always)]
fn is_stacked<const COUNTED: bool>(lists: &mut Lists<3, COUNTED>, slot: Slot) -> bool {
    lists.weights[LIR] > 0 && slot > lists.slots.oldest(LIR)
}

impl Lirs {
    /// Evicts HIR objects until `weight` more fits in their queue.
    #[inline(always)]
    fn make_hir_room<const COUNTED: bool>(&mut self, lists: &mut Lists<3, COUNTED>, weight: u64) {
        while lists.weights[HIR] + weight > self.hir_limit
            && let Some(slot) = self.hir.pop()
        {
            let tag = lists.slots.tag_at(slot);
            if tag != Tag::NONE {
                let marked = tag.flags() & MARK != 0;
                self.marked -= u64::from(marked) * lists.weight_at(slot);
                lists.evict(slot, HIR, GHOST, marked);
            }
        }
    }

    /// Demotes LIR objects from the bottom of the stack until `weight` more fits among them.
    #[inline(always)]
    fn make_lir_room<const COUNTED: bool>(&mut self, lists: &mut Lists<3, COUNTED>, weight: u64) {
        while lists.weights[LIR] + weight > self.lir_limit && lists.weights[LIR] > 0 {
            let bottom = lists.slots.pass_oldest(LIR);
            self.make_hir_room(lists, lists.weight_at(bottom));
            lists.slots.retag(bottom, Tag::new(HIR, lists.slots.tag_at(bottom).flags()));
            lists.shift(lists.weight_at(bottom), LIR, HIR);
            self.hir.push(bottom);
        }
    }

    #[inline(always)]
    fn hit_hir<const COUNTED: bool>(&mut self, lists: &mut Lists<3, COUNTED>, Move { from, to, was }: Move) {
        let (marked, weight) = (was.flags() & MARK != 0, lists.weight_at(from));
        self.marked -= u64::from(marked) * weight;
        if marked && is_stacked(lists, from) {
            lists.shift(weight, HIR, LIR);
            return self.make_lir_room(lists, 0);
        }
        lists.slots.retag(to, Tag::new(HIR, UNREWARDED));
        self.hir.push(to);
        // In a queue with room for one object, the demoted one would push out the one that was hit.
        if 2 * weight <= self.hir_limit {
            self.make_lir_room(lists, weight);
        }
        if lists.slots.tag_at(to) != Tag::NONE {
            lists.slots.retag(to, Tag::new(HIR, UNREWARDED | MARK));
            self.marked += weight;
        }
    }

    #[inline(always)]
    fn miss<const COUNTED: bool>(&mut self, lists: &mut Lists<3, COUNTED>, request: &Request, moved: Move) {
        let weight = lists.space.weigh(request);
        if moved.was != Tag::NONE {
            lists.weights[GHOST] -= lists.weight_at(moved.from);
            if is_stacked(lists, moved.from) {
                self.make_lir_room(lists, weight);
            }
        }
        if lists.weights[LIR] + weight <= self.lir_limit {
            lists.insert(request, moved.to, Tag::new(LIR, 0));
        } else {
            self.make_hir_room(lists, weight);
            lists.insert(request, moved.to, Tag::new(HIR, MARK));
            self.hir.push(moved.to);
            self.marked += weight;
        }
    }

    /// The HIR objects from newest to oldest.
    fn hir_objects(&self, log: &Log<3>) -> impl Iterator<Item = ObjectId> {
        self.hir.iter().filter(|&slot| log.tag_at(slot) != Tag::NONE).map(|slot| log.id_at(slot))
    }
}

impl Rule<3> for Lirs {
    const RISES: bool = false;

    fn heaviest(&self) -> u64 {
        self.hir_limit
    }

    #[inline(always)]
    fn serve<const COUNTED: bool>(&mut self, lists: &mut Lists<3, COUNTED>, request: &Request, moved: Move) {
        if moved.was >= Tag::new(HIR, 0) {
            self.hit_hir(lists, moved);
        } else {
            self.miss(lists, request, moved);
        }
        while lists.weights[LIR] + self.marked + lists.weights[GHOST] > self.stack_limit && lists.forget_oldest(GHOST) {
        }
    }

    fn squeeze(&mut self, log: &mut Log<3>) {
        let queue: Vec<_> = self.hir_objects(log).collect();
        log.make_room();
        self.hir.skip(self.hir.len());
        queue.into_iter().rev().for_each(|id| self.hir.push(log.slot_of(id)));
    }

    fn segments(&self, log: &Log<3>) -> Vec<Segment> {
        let bottom = log.iter(LIR).last().map(|id| log.slot_of(id));
        let ghosts = log.iter(GHOST).filter(|&id| bottom.is_some_and(|bottom| log.slot_of(id) > bottom));
        vec![
            Segment::plain("LIR", log.iter(LIR)),
            Segment::plain("HIR", self.hir_objects(log)),
            Segment::plain("ghost", ghosts),
        ]
    }
}
