//! ARC (Megiddo and Modha, FAST 2003).
//!
//! With a capacity in bytes it follows libCacheSim: the target moves by the paper's step in bytes, so it adapts slowly,
//! and each eviction drops at most one ghost. Unlike there, ghosts are bounded even so.

use super::directory::{B1, B2, T1, T2, Target};
use crate::Request;
use crate::policy::log::{Log, Slot, Tag};
use crate::policy::timeline::{self, Lists, Move, Rule};
use crate::policy::{Built, Definition, Segment, Setup};

pub(super) const DEFINITION: Definition = Definition {
    name: "arc",
    summary: "Balances an LRU list of new objects against one of reused objects",
    parameters: &[],
    offline: false,
    samples: true,
    build,
};

fn build(setup: &Setup) -> Built {
    Ok(timeline::cache(setup.capacity, Arc::default()))
}

#[derive(Default)]
struct Arc {
    target: Target,
}

/// Whether the four lists together weigh `times` the capacity or more.
#[inline(always)]
fn holds<const COUNTED: bool>(lists: &Lists<4, COUNTED>, times: u64) -> bool {
    lists.space.used() + lists.weights[B1] + lists.weights[B2] >= lists.space.limit().saturating_mul(times)
}

impl Arc {
    /// The paper's REPLACE.
    #[inline(always)]
    fn replace<const COUNTED: bool>(&self, lists: &mut Lists<4, COUNTED>, ghost_of_t2: bool) {
        let t1 = lists.weights[T1];
        if self.target.is_below(t1) || lists.weights[T2] == 0 || ghost_of_t2 && t1 > 0 && self.target.equals(t1) {
            lists.evict_oldest(T1, B1, true);
        } else {
            lists.evict_oldest(T2, B2, true);
        }
    }

    /// The paper's case IV: one eviction for an object that is in no list.
    #[inline(always)]
    fn evict_for_new<const COUNTED: bool>(&self, lists: &mut Lists<4, COUNTED>, weight: u64) {
        if lists.weights[T1] + lists.weights[B1] + weight > lists.space.limit() {
            if !lists.forget_oldest(B1) && lists.weights[T1] > 0 {
                return lists.evict_oldest(T1, B1, false);
            }
        } else if holds(lists, 2) {
            lists.forget_oldest(B2);
        }
        self.replace(lists, false);
    }

    /// Caches the object of `request` in `slot`. It was in the list `ghosts`, if any.
    #[inline(always)]
    fn admit<const COUNTED: bool>(
        &self,
        lists: &mut Lists<4, COUNTED>,
        request: &Request,
        slot: Slot,
        ghosts: Option<usize>,
    ) {
        if lists.space.too_large(request) {
            lists.slots.retag(slot, Tag::NONE);
            return;
        }
        while lists.space.needs_room(request) {
            match ghosts {
                Some(ghosts) => self.replace(lists, ghosts == B2),
                None => self.evict_for_new(lists, lists.space.weigh(request)),
            }
            // One eviction is then enough, and a second test is spared.
            if COUNTED {
                break;
            }
        }
        lists.insert(request, slot, Tag::new(if ghosts.is_some() { T2 } else { T1 }, 0));
        // Objects of unequal sizes can pile up ghosts past the paper's bound of twice the capacity.
        while !COUNTED && holds(lists, 8) && (lists.forget_oldest(B2) || lists.forget_oldest(B1)) {}
    }
}

impl Rule<4> for Arc {
    const RISES: bool = true;

    #[inline(always)]
    fn serve<const COUNTED: bool>(&mut self, lists: &mut Lists<4, COUNTED>, request: &Request, moved: Move) {
        if moved.was == Tag::NONE {
            return self.admit(lists, request, moved.to, None);
        }
        let ghosts = moved.was.queue();
        self.target.adapt(ghosts, [lists.weights[B1], lists.weights[B2]], 1, lists.space.limit());
        lists.weights[ghosts] -= lists.weight_at(moved.from);
        self.admit(lists, request, moved.to, Some(ghosts));
    }

    fn segments(&self, log: &Log<4>) -> Vec<Segment> {
        [("T1", T1), ("T2", T2), ("B1", B1), ("B2", B2)].map(|(name, list)| Segment::plain(name, log.iter(list))).into()
    }
}
