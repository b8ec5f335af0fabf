//! Which keys are dense enough to index an array.

use super::index::Entry;

/// The array covers a range of keys only if it holds one in this many, which keeps it near the hash table's size.
const SPARSEST: usize = 16;
/// Up to this length, that goes only for the pages of the array that hold any key, since the others never enter the
/// processor's cache. Block numbers come in such patches.
const PATCHY_LENGTH: usize = 1 << 24;
/// The entries in a page of the array.
pub(super) const PAGE: usize = 4096 / size_of::<Entry>();

/// The length of the longest array that is worth having for `keys`, and how many they are.
pub(super) fn dense_range(keys: impl Iterator<Item = u64>) -> (usize, usize) {
    // The keys of each width in bits, and the pages of the array that they would be the first to touch.
    let (mut by_width, mut touched) = ([(0, 0); u64::BITS as usize + 1], vec![false; PATCHY_LENGTH / PAGE]);
    for key in keys {
        let (keys, pages) = &mut by_width[(u64::BITS - key.leading_zeros()) as usize];
        *keys += 1;
        if key < PATCHY_LENGTH as u64 {
            *pages += usize::from(!std::mem::replace(&mut touched[key as usize / PAGE], true));
        }
    }
    let (mut best, mut keys, mut pages) = (0, 0, 0);
    for (width, found) in by_width.into_iter().enumerate().take(usize::BITS as usize - 1) {
        (keys, pages) = (keys + found.0, pages + found.1);
        let length = 1 << width;
        let patchy = length <= PATCHY_LENGTH.min(keys * PAGE) && pages * PAGE <= keys * SPARSEST;
        if patchy || length <= keys * SPARSEST {
            best = length;
        }
    }
    (best, by_width.iter().map(|&(keys, _)| keys).sum())
}
