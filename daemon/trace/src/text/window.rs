//! The stretch of text that is being parsed, and the search for separators in it.

use shadowclock_sim::lowest_bits;

use super::split::is_line_end;

/// The longest record in bytes, with its line end. A power of two.
pub(super) const MAX_LINE: usize = 1 << 20;
/// How many bytes can be loaded at once from any position.
pub(super) const REACH: usize = 64;

/// Room for the longest record and for a load at its last byte.
pub(super) type Window = [u8; MAX_LINE + REACH];

/// The bytes from `position` on. Wrapping it, which changes no valid one, spares every load its bounds check.
#[inline(always)]
pub(super) fn reach(window: &Window, position: usize) -> &[u8; REACH] {
    window[position % MAX_LINE..].first_chunk().unwrap_or(&[0; REACH])
}

/// The positions of separators and line ends, found 64 bytes at a time.
pub(super) struct Stops<'a> {
    window: &'a Window,
    separators: [u8; 2],
    /// Bit `n` of `mask` stands for the byte at `base + n`.
    base: usize,
    mask: u64,
}

impl<'a> Stops<'a> {
    #[inline]
    pub fn new(window: &'a Window, start: usize, separators: [u8; 2]) -> Self {
        Self { window, separators, base: start.wrapping_sub(REACH), mask: 0 }
    }

    /// The next position. The caller knows that there is one.
    #[inline(always)]
    pub fn next(&mut self) -> usize {
        while self.mask == 0 {
            self.base = self.base.wrapping_add(REACH);
            self.mask = mask(reach(self.window, self.base), self.separators);
        }
        let position = self.base + self.mask.trailing_zeros() as usize;
        self.mask &= self.mask - 1;
        position
    }
}

/// The compiler turns the comparisons into vector instructions.
#[inline(never)]
fn mask(bytes: &[u8; REACH], [first, second]: [u8; 2]) -> u64 {
    let mut flags = [0_u8; REACH];
    for (flag, &byte) in flags.iter_mut().zip(bytes) {
        *flag = u8::from((byte == first) | (byte == second) | is_line_end(byte));
    }
    lowest_bits(&flags)
}
