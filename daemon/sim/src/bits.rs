//! Sets of up to 64 places, as the bits of a word.

/// The places in a word.
pub(crate) const WORD: usize = u64::BITS as usize;

/// The places of the set bits, from the lowest.
#[inline(always)]
pub(crate) fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = std::num::NonZero::new(bits)?.trailing_zeros();
        bits &= bits - 1;
        Some(lowest as usize)
    })
}

/// Answers of yes or no, up to [`WORD`] of them, which take one instruction each to note.
#[derive(Clone, Copy, Default)]
pub(crate) struct Answers(u64);

impl Answers {
    #[inline(always)]
    pub fn push(&mut self, yes: bool) {
        self.0 = self.0.wrapping_add(self.0).wrapping_add(yes.into());
    }

    /// The places of those that were yes, in order, if there were `count` answers in all.
    #[inline(always)]
    pub fn yeses(self, count: usize) -> impl Iterator<Item = usize> {
        ones(self.0.reverse_bits().unbounded_shr((WORD - count) as u32))
    }
}
