//! Which io_uring request a thread is serving. Unlike a system call, one leaves no trace in the task's counts.
//!
//! | Hook | Yields |
//! |---|---|
//! | `io_uring_submit_req` | Where one request ends and the next begins, and what that asks for |

use aya_ebpf::macros::btf_tracepoint;
use aya_ebpf::programs::BtfTracePointContext;

use crate::kernel::peek;
use crate::syscall::{Asked, Extent};
use crate::tasks::{THREAD_SLOTS, Task};

const PF_IO_WORKER: u32 = 0x10;

/// A thread's requests.
#[repr(C)]
struct Submissions {
    /// The first byte and the length of the last one.
    last: (u64, u32),
    count: u16,
}

static mut SUBMISSIONS: [Submissions; THREAD_SLOTS as usize] =
    [const { Submissions { last: (0, 0), count: 0 } }; THREAD_SLOTS as usize];

#[inline(always)]
fn of(task: Task) -> &'static mut Submissions {
    // SAFETY: any values will do, as those of threads that share a slot must.
    unsafe { &mut SUBMISSIONS[(task.tid() % THREAD_SLOTS) as usize] }
}

/// How many requests the thread has submitted.
#[inline(always)]
pub fn submissions(task: Task) -> u16 {
    of(task).count
}

/// Whether the kernel made this thread for io_uring, in which case its saved registers are another's.
#[inline(always)]
pub fn is_worker(task: Task) -> bool {
    task.0.get::<u32>(setting!(offsets.task_flags)) & PF_IO_WORKER != 0
}

/// What the thread's current request asks for: the one that was handed to it, or else the last that it submitted.
#[inline(always)]
pub fn asked(task: Task) -> Option<Asked> {
    let worker: u64 = if is_worker(task) { peek(task.0.0 as u64, setting!(offsets.task_worker)) } else { 0 };
    let (position, length) = if worker == 0 {
        of(task).last
    } else {
        let work: u64 = peek(worker, setting!(offsets.worker_work));
        bytes_of(work - u64::from(setting!(offsets.request_work)))
    };
    (length > 0).then_some(Asked { position, extent: Extent::Bytes(length.into()) })
}

/// A request begins with the data of its kind. For another kind than a plain read, these will fit no batch.
#[inline(always)]
fn bytes_of(request: u64) -> (u64, u32) {
    (peek(request, setting!(offsets.kiocb_pos)), peek(request, setting!(offsets.io_rw_len)))
}

#[btf_tracepoint]
fn shc_submit(context: BtfTracePointContext) -> Option<()> {
    let slot = of(Task::in_scope()?);
    *slot = Submissions { last: bytes_of(context.arg(0)), count: slot.count.wrapping_add(1) };
    Some(())
}
