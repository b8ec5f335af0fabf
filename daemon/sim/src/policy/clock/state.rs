//! What a one-bit CLOCK or SIEVE knows of an object.

/// The values are chosen so that each step of a loop without branches takes a single shift or mask.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct State(u8);

impl Default for State {
    fn default() -> Self {
        Self::ABSENT
    }
}

impl State {
    pub const REFERENCED: Self = Self(0);
    pub const CLEAR: Self = Self(1);
    /// Clear, and not hit since its promotion.
    pub const PROMOTED: Self = Self(3);
    pub const ABSENT: Self = Self(4);
    /// Says that the hand is about to reach the object, during a [burst](super::burst).
    const FLAG: u8 = 0x80;

    /// The state after a request, and 1 if that missed or else 0. It is not for a flagged object.
    #[inline(always)]
    pub fn requested(self) -> (Self, usize) {
        let missed = usize::from(self.0) >> 2;
        (Self(missed as u8), missed)
    }

    /// 1 if the hand would evict the object, which is cached, or else 0.
    #[inline(always)]
    pub fn victims(self) -> usize {
        usize::from(self.0) & 1
    }

    /// 1 if an eviction would waste a promotion, or else 0.
    #[inline(always)]
    pub fn wasted(self) -> u64 {
        u64::from(self.0) >> 1 & 1
    }

    /// The state of a cached object once SIEVE's hand has passed it: absent if it was a victim, and else clear.
    #[inline(always)]
    pub fn sieved(self) -> Self {
        Self(Self::CLEAR.0 << (2 * self.victims()))
    }

    #[inline(always)]
    pub fn flagged(self) -> Self {
        Self(self.0 | Self::FLAG)
    }

    #[inline(always)]
    pub fn unflagged(self) -> Self {
        Self(self.0 & !Self::FLAG)
    }

    #[inline(always)]
    pub fn is_flagged(self) -> bool {
        self.0 >= Self::FLAG
    }

    /// The state as a turn in a [chase](super::chase). That of an absent object is 0, and that of any other cached one is
    /// above 251.
    #[inline(always)]
    pub fn turn(self) -> u8 {
        self.0.wrapping_sub(Self::ABSENT.0)
    }

    #[inline(always)]
    pub fn of_turn(turn: u8) -> Self {
        Self(turn.wrapping_add(Self::ABSENT.0))
    }
}
