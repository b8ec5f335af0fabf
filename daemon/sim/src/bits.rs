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

/// The lowest bit of each of `bytes`, that of the first as the lowest.
#[inline(always)]
pub fn lowest_bits(bytes: &[u8; WORD]) -> u64 {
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

/// A bit for each of the first `N` of `bytes` whose bits under `mask` are those of `wanted`. `N` is 16, 32, 48 or 64.
#[inline(always)]
pub(crate) fn equal_to<const N: usize>(bytes: &[u8], wanted: u8, mask: u8) -> u64 {
    let part = |&bytes: &[u8; 16]| {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 has SSE2.
        unsafe {
            use std::arch::x86_64::*;
            let masked = _mm_and_si128(bytemuck::cast(bytes), _mm_set1_epi8(mask as i8));
            _mm_movemask_epi8(_mm_cmpeq_epi8(masked, _mm_set1_epi8(wanted as i8))) as u64
        }
        #[cfg(not(target_arch = "x86_64"))]
        bytes.iter().rev().fold(0, |bits, byte| bits << 1 | u64::from(byte & mask == wanted))
    };
    bytes[..N].as_chunks().0.iter().rev().fold(0, |bits, bytes| bits << 16 | part(bytes))
}

/// Answers of yes or no, up to [`WORD`] of them, which take one instruction each to note.
#[derive(Clone, Copy, Default)]
pub(crate) struct Answers(u64);

impl Answers {
    /// `yes` is 1 or 0.
    #[inline(always)]
    pub fn push(&mut self, yes: usize) {
        self.0 = self.0.wrapping_add(self.0).wrapping_add(yes as u64);
    }

    /// The places of those that were yes, from the last to the first, if there were `count` answers in all.
    #[inline(always)]
    pub fn yeses_backwards(self, count: usize) -> impl Iterator<Item = usize> {
        ones(self.0).map(move |age| count - 1 - age)
    }
}
