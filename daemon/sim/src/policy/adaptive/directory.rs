//! The four lists that ARC and CAR share, and the target that divides the cache between two of them.

use std::hint::select_unpredictable;

/// The ghosts of T1.
pub(super) const B1: usize = 0;
/// The ghosts of T2.
pub(super) const B2: usize = 1;
/// Cached objects that were requested once.
pub(super) const T1: usize = 2;
/// Cached objects that were requested again.
pub(super) const T2: usize = 3;

/// The weight that T1 should have: the papers' p.
#[derive(Default)]
pub(super) struct Target {
    exact: f64,
    /// The same rounded down, which is quicker to compare.
    whole: u64,
}

impl Target {
    /// Moves by at least `step`, and up to `limit`, in favour of the list of which one of `ghosts` was requested. The
    /// weights of B1 and B2 still include that one.
    #[inline(always)]
    pub fn adapt(&mut self, ghosts: usize, [b1, b2]: [u64; 2], step: u64, limit: u64) {
        let (own, other, sign) = select_unpredictable(ghosts == B1, (b1, b2, 1), (b2, b1, -1));
        let ratio = (other.cast_signed() as f64 / own.cast_signed() as f64).max(1.0);
        self.exact = (self.exact + f64::from(sign) * ratio * step as f64).clamp(0.0, limit as f64);
        self.whole = self.exact as u64;
    }

    #[inline(always)]
    pub fn is_below(&self, weight: u64) -> bool {
        self.whole < weight
    }

    #[inline(always)]
    pub fn equals(&self, weight: u64) -> bool {
        self.exact == weight.cast_signed() as f64
    }
}
