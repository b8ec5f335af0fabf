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

/// The lowest bit of each of `bytes`.
#[inline(always)]
pub(crate) fn lowest_bits(bytes: &[u8; WORD]) -> u64 {
    #[cfg(target_arch = "x86_64")]
    let parts = bytes.as_chunks::<16>().0.iter().map(|&bytes| {
        use std::arch::x86_64::{_mm_movemask_epi8, _mm_slli_epi16};
        // SAFETY: every x86-64 has SSE2.
        (16, unsafe { _mm_movemask_epi8(_mm_slli_epi16::<7>(bytemuck::cast(bytes))) } as u64)
    });
    // The product gathers the lowest bit of each byte in its highest byte.
    #[cfg(not(target_arch = "x86_64"))]
    let parts = bytes.as_chunks::<8>().0.iter().map(|&bytes| {
        (8, (u64::from_le_bytes(bytes) & 0x0101_0101_0101_0101).wrapping_mul(0x0102_0408_1020_4080) >> 56)
    });
    parts.rev().fold(0, |bits, (width, part)| bits << width | part)
}

/// Answers of yes or no, up to [`WORD`] of them, which take one instruction each to note.
#[derive(Clone, Copy, Default)]
pub(crate) struct Answers(u64);

impl Answers {
    #[inline(always)]
    pub fn push(&mut self, yes: bool) {
        self.0 = self.0.wrapping_add(self.0).wrapping_add(yes.into());
    }

    /// The same as [`Answers::yeses`] from the last to the first, which is cheaper.
    #[inline(always)]
    pub fn yeses_backwards(self, count: usize) -> impl Iterator<Item = usize> {
        ones(self.0).map(move |age| count - 1 - age)
    }

    /// The places of those that were yes, in order, if there were `count` answers in all.
    #[inline(always)]
    pub fn yeses(self, count: usize) -> impl Iterator<Item = usize> {
        ones(self.0.reverse_bits().unbounded_shr((WORD - count) as u32))
    }
}
