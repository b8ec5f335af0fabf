//! What the normaliser remembers of pages.

use std::hash::{BuildHasherDefault, Hasher};

use shadowclock_sim::Recent;
use shadowclock_sim::hash::mix;

use super::calls::Claim;

/// How many pages that were read ahead or evicted are remembered at least. It fills a hash table of 2^20 slots.
pub const REMEMBERED_PAGES: usize = 900_000;

/// What is worth remembering about a page. One that is cached and was requested needs no entry.
#[derive(Clone, Copy, Debug)]
pub enum PageState {
    /// Inserted, and not requested since.
    Fresh(Claim),
    /// Taken by reclaim at this age.
    Evicted(u32),
}

/// The states of pages, by their keys.
pub type Pages = Recent<u64, PageState, BuildHasherDefault<Neighbourly>>;

/// Puts each run of four pages in neighbouring slots. The table is far larger than the CPU's caches, and pages come
/// and go in runs.
#[derive(Debug, Default)]
pub struct Neighbourly(u64);

impl Hasher for Neighbourly {
    #[inline]
    fn write_u64(&mut self, key: u64) {
        // The table picks a slot by the low bits, and tells neighbours apart by the top seven.
        self.0 = mix(key >> 2).wrapping_add((key & 3) * (1 | 1 << 57));
    }

    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(self.0 ^ u64::from(byte)));
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0
    }
}
