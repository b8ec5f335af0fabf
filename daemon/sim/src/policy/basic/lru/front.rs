//! Finding the slots in use at the old end of the log of [`Stamped`](super::stamped::Stamped).

use crate::bits::{WORD, lowest_bits};

/// The oldest slot in use.
#[derive(Clone, Copy)]
pub(super) struct Front {
    /// The first slot of its word.
    pub word: usize,
    /// A bit for each slot of that word that is or will be in use, of which there is one at least.
    pub in_use: u64,
}

impl Front {
    /// The front at `slot`, which is in use.
    #[inline(always)]
    pub fn at(slot: usize, outcomes: &[u8]) -> Self {
        let word = slot / WORD * WORD;
        Self { word, in_use: slots_in_use(outcomes, word) & u64::MAX << (slot % WORD) }
    }

    #[inline(always)]
    pub fn slot(self) -> usize {
        self.word + self.in_use.trailing_zeros() as usize
    }

    /// Moves on by `count` slots that are in use.
    #[inline(always)]
    pub fn evict(&mut self, mut count: u64, outcomes: &[u8]) {
        while count >= self.in_use.count_ones().into() {
            count -= u64::from(self.in_use.count_ones());
            self.word += WORD;
            self.in_use = slots_in_use(outcomes, self.word);
        }
        (0..count).for_each(|_| self.in_use &= self.in_use - 1);
    }
}

/// A bit for each slot of the word that starts at `word`, set unless the slot is superseded.
#[inline]
pub(super) fn slots_in_use(outcomes: &[u8], word: usize) -> u64 {
    let words = outcomes.as_chunks().0;
    !lowest_bits(&words[(word / WORD) & (words.len() - 1)])
}
