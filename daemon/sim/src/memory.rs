//! Memory for tables that have an entry for each object.
//!
//! They are read at random and grow with the trace. On ordinary pages, faults take a fifth of a short replay, and most
//! lookups in a long one miss the TLB. So a large table gets a mapping of its own, on huge pages where the system
//! allows them, which grows without being copied.
//!
//! A table that fills only part of a huge page wastes the rest, and a virtual machine may have to fetch all of it from
//! its host. That pays for the few tables of one cache, but not for those of dozens.

use std::alloc::Layout;
use std::ptr::{self, NonNull};
use std::sync::atomic::{AtomicUsize, Ordering};

use allocator_api2::alloc::{AllocError, Allocator, Global};

const HUGE_PAGE: usize = 2 << 20;
/// A smaller table would waste too much of a huge page.
const LARGE: usize = HUGE_PAGE / 8;
/// Past so many mappings, a table must fill a huge page to get one.
const FEW: usize = 6;

static MAPPINGS: AtomicUsize = AtomicUsize::new(0);

/// A `Vec` in such memory.
pub(crate) type Array<T> = allocator_api2::vec::Vec<T, Pages>;

/// An array of `length` zeros, none of which is written until it is used.
pub(crate) fn zeros<T: bytemuck::Zeroable>(length: usize) -> Array<T> {
    // SAFETY: zeroed bytes are a valid `T`.
    unsafe { allocator_api2::boxed::Box::new_zeroed_slice_in(length, Pages).assume_init() }.into()
}

/// Adds zeros to `array` until it has `length`. Those of a mapping are not written until they are used.
pub(crate) fn lengthen<T: bytemuck::Pod>(array: &mut Array<T>, length: usize) {
    if array.capacity() >= length {
        return array.resize(length, T::zeroed());
    } else if size_of::<T>() * array.capacity() < LARGE {
        let old = std::mem::replace(array, zeros(length));
        return array[..old.len()].copy_from_slice(&old);
    }
    array.resize(array.capacity(), T::zeroed());
    array.reserve_exact(length - array.len());
    // SAFETY: it was a mapping and has grown as one, so what lies past its old capacity is the kernel's zeros.
    unsafe { array.set_len(length) };
}

/// An empty array.
pub(crate) fn empty<T>() -> Array<T> {
    Array::new_in(Pages)
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pages;

/// The length of the mapping for `layout`, if it gets one. A mapping is aligned to at least 4 KiB.
fn mapped(layout: Layout) -> Option<usize> {
    (layout.size() >= LARGE && layout.align() <= 4096).then(|| layout.size().next_multiple_of(HUGE_PAGE))
}

fn block(address: *mut libc::c_void, layout: Layout) -> Result<NonNull<[u8]>, AllocError> {
    let start = NonNull::new(address.cast()).filter(|_| address != libc::MAP_FAILED).ok_or(AllocError)?;
    Ok(NonNull::slice_from_raw_parts(start, layout.size()))
}

/// Asks for huge pages under all the `length` of a mapping. If that is refused, it works all the same.
fn prefer_huge_pages(address: *mut libc::c_void, length: usize) {
    // SAFETY: the advice changes no contents.
    unsafe { libc::madvise(address, length, libc::MADV_HUGEPAGE) };
}

// SAFETY: a block's layout alone says whether it is a mapping or belongs to `Global`, and it stays valid until it is
// freed or moved through the same.
unsafe impl Allocator for Pages {
    fn allocate(&self, layout: Layout) -> Result<NonNull<[u8]>, AllocError> {
        self.allocate_zeroed(layout)
    }

    fn allocate_zeroed(&self, layout: Layout) -> Result<NonNull<[u8]>, AllocError> {
        let Some(length) = mapped(layout) else { return Global.allocate_zeroed(layout) };
        let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: the kernel picks an address that nothing else uses.
        let address = unsafe { libc::mmap(ptr::null_mut(), length, access, kind, -1, 0) };
        block(address, layout).inspect(|_| {
            if MAPPINGS.fetch_add(1, Ordering::Relaxed) < FEW || layout.size() >= HUGE_PAGE {
                prefer_huge_pages(address, length);
            }
        })
    }

    unsafe fn deallocate(&self, start: NonNull<u8>, layout: Layout) {
        // SAFETY: the caller gives back a block that we made for this layout.
        unsafe {
            match mapped(layout) {
                Some(length) => {
                    MAPPINGS.fetch_sub(1, Ordering::Relaxed);
                    libc::munmap(start.as_ptr().cast(), length);
                }
                None => Global.deallocate(start, layout),
            }
        }
    }

    unsafe fn grow(&self, start: NonNull<u8>, old: Layout, new: Layout) -> Result<NonNull<[u8]>, AllocError> {
        // SAFETY: the caller gives back a block that we made for `old`, and `new` is no smaller.
        unsafe {
            match (mapped(old), mapped(new)) {
                (None, None) => Global.grow(start, old, new),
                (Some(from), Some(to)) => {
                    let address = libc::mremap(start.as_ptr().cast(), from, to, libc::MREMAP_MAYMOVE);
                    block(address, new).inspect(|_| {
                        if new.size() >= HUGE_PAGE {
                            prefer_huge_pages(address, to);
                        }
                    })
                }
                _ => self.allocate(new).inspect(|block| {
                    start.copy_to_nonoverlapping(block.cast(), old.size());
                    self.deallocate(start, old);
                }),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn contents_survive_growing_and_shrinking_across_every_threshold() {
        let (mut array, length) = (zeros::<u32>(3), 3 * HUGE_PAGE as u32);
        (3..length).for_each(|value| array.push(value));
        assert!(array.iter().copied().eq([0; 3].into_iter().chain(3..length)));
        array.truncate(5);
        array.shrink_to_fit();
        assert_eq!(array[..], [0, 0, 0, 3, 4]);
        assert!(zeros::<u32>(HUGE_PAGE).iter().all(|&value| value == 0));
    }

    #[test]
    fn lengthening_adds_zeros_even_where_something_was_written() {
        let mut array = zeros(1);
        for length in [5, 6, LARGE, LARGE + 1, 2 * HUGE_PAGE] {
            array.resize(array.capacity() + 1, 7);
            array.truncate(1);
            lengthen(&mut array, length);
            assert!(array.len() == length && array.iter().all(|&value| value == 0));
        }
    }
}
