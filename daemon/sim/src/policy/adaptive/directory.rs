//! The four lists that ARC and CAR share, and the target that divides the cache between two of them.

use crate::policy::queues::Queues;
use crate::{Capacity, ObjectId};

/// Cached objects that were requested once.
pub(super) const T1: usize = 0;
/// Cached objects that were requested again.
pub(super) const T2: usize = 1;
/// The ghosts of T1.
pub(super) const B1: usize = 2;
/// The ghosts of T2.
pub(super) const B2: usize = 3;

pub(super) struct Directory<const COUNTED: bool = false> {
    pub queues: Queues<4, COUNTED>,
    /// The weight that T1 should have: the papers' p.
    pub target: f64,
}

impl<const COUNTED: bool> Directory<COUNTED> {
    pub fn new(capacity: Capacity) -> Self {
        Self { queues: Queues::new(capacity), target: 0.0 }
    }

    #[inline]
    pub fn contains(&self, id: ObjectId) -> bool {
        matches!(self.queues.queue_of(id), Some(T1 | T2))
    }

    /// Moves the target, by at least `step`, in favour of the list whose ghost `id` was requested, and forgets it.
    #[inline(always)]
    pub fn adapt(&mut self, id: ObjectId, step: u64) {
        let (own, other, sign) = if self.queues.queue_of(id) == Some(B1) { (B1, B2, 1.0) } else { (B2, B1, -1.0) };
        let ratio =
            (self.queues.weight(other).cast_signed() as f64 / self.queues.weight(own).cast_signed() as f64).max(1.0);
        self.target = (self.target + sign * ratio * step as f64).clamp(0.0, self.queues.space().limit() as f64);
        self.queues.forget(id);
    }

    /// Whether T1 and its ghosts have no room for `weight` more.
    #[inline]
    pub fn first_is_full(&self, weight: u64) -> bool {
        self.queues.weight(T1) + self.queues.weight(B1) + weight > self.queues.space().limit()
    }

    /// Whether the four lists together weigh `times` the capacity or more.
    #[inline]
    pub fn holds(&self, times: u64) -> bool {
        let total = self.queues.space().used() + self.queues.weight(B1) + self.queues.weight(B2);
        total >= self.queues.space().limit().saturating_mul(times)
    }
}
