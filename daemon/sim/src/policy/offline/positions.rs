//! A set of positions in a trace.

use crate::bits::WORD;

/// A bit for each position, under levels of summary bits that find the last member in a few steps.
pub(super) struct Positions(Vec<Vec<u64>>);

impl Positions {
    /// An empty set of positions below `length`.
    pub fn new(length: usize) -> Self {
        let above = |&words: &usize| (words > 1).then(|| words.div_ceil(WORD));
        Self(std::iter::successors(Some(length / WORD + 1), above).map(|words| vec![0; words]).collect())
    }

    #[inline]
    pub fn contains(&self, position: usize) -> bool {
        self.0[0][position / WORD] >> (position % WORD) & 1 == 1
    }

    #[inline]
    pub fn insert(&mut self, mut position: usize) {
        for level in &mut self.0 {
            level[position / WORD] |= 1 << (position % WORD);
            position /= WORD;
        }
    }

    #[inline]
    pub fn remove(&mut self, mut position: usize) {
        for level in &mut self.0 {
            level[position / WORD] &= !(1 << (position % WORD));
            position /= WORD;
            if level[position] != 0 {
                break;
            }
        }
    }

    #[inline]
    pub fn last(&self) -> Option<usize> {
        self.0.iter().rev().try_fold(0, |word, level| Some(word * WORD + level[word].checked_ilog2()? as usize))
    }

    /// The members, in order.
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        (0..self.0[0].len() * WORD).filter(|&position| self.contains(position))
    }
}
