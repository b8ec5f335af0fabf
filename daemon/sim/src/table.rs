//! Per-object state.

use std::ops::{Index, IndexMut, Range};

use crate::ObjectId;
use crate::memory::{self, Array};

/// How many requests ahead state is fetched into the processor's cache.
pub(crate) const LOOKAHEAD: usize = 16;

/// How many bytes ahead a stream of records is fetched from memory.
const STREAM_NOTICE: usize = 8 << 10;
const CACHE_LINE: usize = 64;

/// Asks the processor to fetch `address` into its cache.
#[inline(always)]
pub fn hint<T>(address: *const T) {
    prefetch(address, false);
}

/// Says that a stream is being read in order, and has come to `records`.
#[inline(always)]
pub fn hint_stream<T>(records: &[T]) {
    for line in 0..size_of_val(records).div_ceil(CACHE_LINE) {
        prefetch(records.as_ptr().wrapping_byte_add(STREAM_NOTICE + line * CACHE_LINE), true);
    }
}

/// What is `distant` in time stops at the second level of cache.
#[inline(always)]
fn prefetch<T>(address: *const T, distant: bool) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing that the program can see and cannot fault, and every x86-64 has SSE.
    unsafe {
        use std::arch::x86_64::*;
        if distant { _mm_prefetch::<_MM_HINT_T1>(address.cast()) } else { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (address, distant);
}

/// Fetches the entries of `ids`, if `table` is too large for the processor's own cache.
#[inline(always)]
pub(crate) fn hint_each<T>(table: &[T], ids: &[ObjectId]) {
    if size_of_val(table) > 1 << 20 {
        ids.iter().for_each(|&id| hint(table.as_ptr().wrapping_add(id as usize)));
    }
}

/// One `T` for each object, in a flat array.
#[derive(Clone, Debug)]
pub struct Table<T>(Array<T>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(memory::empty())
    }
}

impl<T: Clone + Default> Table<T> {
    /// Makes room for ids below `objects`. New entries hold the default value.
    #[inline]
    pub fn grow(&mut self, objects: usize) {
        if objects > self.0.len() {
            self.0.resize(objects, T::default());
        }
    }
}

impl<T> Table<T> {
    /// The entries by id.
    #[inline]
    pub(crate) fn as_slice(&self) -> &[T] {
        &self.0
    }

    /// The entries by id, for a loop that should keep their address in a register.
    #[inline]
    pub(crate) fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.0
    }

    /// Every id that it has room for.
    pub(crate) fn ids(&self) -> Range<ObjectId> {
        0..self.0.len() as ObjectId
    }

    /// Says that the entry of `id` will be needed soon.
    #[inline]
    pub fn hint(&self, id: ObjectId) {
        hint(self.0.as_ptr().wrapping_add(id as usize));
    }
}

impl<T> Index<ObjectId> for Table<T> {
    type Output = T;

    #[inline]
    fn index(&self, id: ObjectId) -> &T {
        &self.0[id as usize]
    }
}

impl<T> IndexMut<ObjectId> for Table<T> {
    #[inline]
    fn index_mut(&mut self, id: ObjectId) -> &mut T {
        &mut self.0[id as usize]
    }
}
