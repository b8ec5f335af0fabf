//! What a slot of a [`Log`](super::Log) says about its object.

/// The flag of an object that has not been hit since its promotion, which an eviction would waste.
pub(in crate::policy) const UNREWARDED: u8 = 1;
/// The flag that means what the policy likes.
pub(in crate::policy) const MARK: u8 = 2;

/// The number of an object's queue plus one, above two flags. That of a later queue is greater.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::policy) struct Tag(pub(super) u8);

impl Tag {
    /// That of an object in no queue.
    pub const NONE: Self = Self(0);
    pub(super) const FLAGS: u8 = UNREWARDED | MARK;

    #[inline(always)]
    pub const fn new(queue: usize, flags: u8) -> Self {
        Self((queue as u8 + 1) << 2 | flags)
    }

    /// The number of the queue, or `usize::MAX` for none.
    #[inline(always)]
    pub fn queue(self) -> usize {
        usize::from(self.0 >> 2).wrapping_sub(1)
    }

    #[inline(always)]
    pub fn flags(self) -> u8 {
        self.0 & Self::FLAGS
    }

    /// The same with `flag` set or clear.
    #[inline(always)]
    pub fn with(self, flag: u8, set: bool) -> Self {
        Self(self.0 & !flag | (u8::from(set) * flag))
    }
}
