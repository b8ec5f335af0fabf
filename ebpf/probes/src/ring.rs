//! The writing end of the ring buffer, which [`Slot`] describes.
//!
//! The kernel's own ring buffer takes two helper calls and a lock for each record, which adds much to the cost of
//! recording a cached read. This one takes one atomic addition.

use core::sync::atomic::{Ordering, compiler_fence};

use aya_ebpf::bindings::BPF_F_MMAPABLE;
use aya_ebpf::macros::map;
use aya_ebpf::maps::Array;
use shadowclock_events::{Record, Slot};

use crate::kernel::volatile;

/// User space sets the length, and drains it on a timer: a wake-up would cost more than all the rest of a probe.
#[map]
static RECORDS: Array<Slot> = Array::with_max_entries(1, BPF_F_MMAPABLE);

/// The position at which the ring counts as full. User space moves it on.
#[map]
static LIMIT: Array<u64> = Array::with_max_entries(1, BPF_F_MMAPABLE);

/// The head is the middle word. Every processor writes it, so the others keep all else off its cache line.
static mut HEAD: [u64; 15] = [0; 15];

/// The position of the next record.
#[inline(always)]
pub fn head() -> u64 {
    // SAFETY: the word is read and written whole.
    unsafe { (&raw const HEAD[7]).read_volatile() }
}

/// Adds what `record` gives, unless the ring is full.
#[inline(always)]
pub fn push(record: impl FnOnce() -> Record) -> Option<()> {
    (head() < volatile(LIMIT.get(0)?)).then_some(())?;
    // SAFETY: both pointers are into maps. No other probe has this position, and user space is done with its slot.
    unsafe {
        let position = fetch_add(&raw mut HEAD[7], 1);
        let slot = RECORDS.get_ptr_mut(position as u32 & setting!(slot_mask))?;
        (*slot).record = record();
        compiler_fence(Ordering::Release);
        if setting!(stores_in_order) == 0 {
            // An atomic operation that fetches is a full barrier.
            fetch_add(&raw mut (*slot).stamp, 0);
        }
        (&raw mut (*slot).stamp).write_volatile(position + 1);
    }
    Some(())
}

/// Rust offers no such operation for BPF.
#[cfg(target_arch = "bpf")]
#[inline(always)]
unsafe fn fetch_add(word: *mut u64, mut amount: u64) -> u64 {
    // SAFETY: the caller gives a valid pointer.
    unsafe { core::arch::asm!("{0} = atomic_fetch_add((u64 *)({1} + 0), {0})", inout(reg) amount, in(reg) word) };
    amount
}

/// The same for clippy, which checks this crate as one for the host.
#[cfg(not(target_arch = "bpf"))]
unsafe fn fetch_add(word: *mut u64, amount: u64) -> u64 {
    // SAFETY: the caller gives a valid pointer.
    unsafe { core::sync::atomic::AtomicU64::from_ptr(word) }.fetch_add(amount, Ordering::SeqCst)
}
