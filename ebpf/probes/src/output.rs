//! Sending records and names, and counting.

use aya_ebpf::bindings::BPF_RB_NO_WAKEUP;
use aya_ebpf::helpers::generated::{bpf_jiffies64, bpf_ktime_get_ns};
use aya_ebpf::macros::map;
use aya_ebpf::maps::{PerCpuArray, RingBuf};
use shadowclock_events::{Counter, FileId, Named, Record, is_sampled};

use crate::files;
use crate::kernel::{Inode, Pages, volatile};
use crate::tasks::Task;
use crate::{ring, uring};

/// Names are rare and vary in length, so they go through the kernel's ring buffer. User space sets its size.
#[map]
static NAMES: RingBuf = RingBuf::with_byte_size(1 << 16, 0);

#[map]
static COUNTERS: PerCpuArray<u64> = PerCpuArray::with_max_entries(Counter::COUNT as u32, 0);

/// A run longer than this is sent without a look at which of its pages are sampled; user space drops the others.
const SAMPLED_RUN: u64 = 16;

#[inline(always)]
pub fn count(counter: Counter, amount: u64) {
    if let Some(total) = COUNTERS.get_ptr_mut(counter as u32) {
        // SAFETY: the pointer is into this CPU's copy of the map.
        unsafe { *total += amount };
    }
}

/// Sends what `task`, which is in scope, did to `pages`, if the file is in scope too.
#[inline(always)]
pub fn send_access(task: Task, inode: Inode, pages: Pages, kind: u8, flags: u8) -> Option<()> {
    let file = inode.id();
    files::admit(&file, inode.object.0 as u64).then_some(())?;
    task.announce();
    send(task, file, pages, kind, flags)
}

/// Sends a record about a file that is in scope, unless it holds no sampled page.
#[inline(always)]
pub fn send(task: Task, file: FileId, pages: Pages, kind: u8, flags: u8) -> Option<()> {
    (pages.first < pages.end).then_some(())?;
    let length = pages.end - pages.first;
    if setting!(sample) != u32::MAX && length <= SAMPLED_RUN {
        any_sampled(file.key() + pages.first, length).then_some(())?;
    }
    let sent = ring::push(|| Record { file, page: pages.first, count: length as u32, flags, ..stamp(task, kind) });
    if sent.is_none() {
        count(Counter::Lost, 1);
    }
    sent
}

#[inline(never)]
fn any_sampled(key: u64, length: u64) -> bool {
    // The loop must end at a constant: the verifier of Linux 6.1 cannot see it reach a variable bound. Reading `length`
    // afresh keeps the compiler from merging the two tests.
    (0..SAMPLED_RUN).take_while(|&page| page < volatile(&length)).any(|page| is_sampled(key + page, setting!(sample)))
}

#[inline(always)]
fn stamp(task: Task, kind: u8) -> Record {
    Record {
        // SAFETY: the helper takes no arguments and cannot fail.
        jiffies: unsafe { bpf_jiffies64() } as u32,
        pid: task.pid(),
        tid: task.tid(),
        call: task.calls(),
        fault: task.faults(),
        submit: uring::submissions(task),
        kind,
        ..Record::default()
    }
}

/// Fills in the head of a record that carries a name.
#[inline(always)]
pub fn stamp_name(head: &mut Named, file: FileId, kind: u8) {
    head.record = Record { file, page: ring::head(), ..stamp(Task::current(), kind) };
    // SAFETY: the helper takes no arguments and cannot fail.
    head.clock = unsafe { bpf_ktime_get_ns() };
}

/// Sends a record that carries a name, and says whether there was room.
#[inline(always)]
pub fn send_name<T: ?Sized>(record: &T) -> bool {
    NAMES.output::<T>(record, BPF_RB_NO_WAKEUP.into()).is_ok()
}
