//! Which records belong to one call of one thread.
//!
//! The kernel reports a long read in several batches, and one fault up to three times. It reports the insertions
//! that a request caused before the request, after it, or both.

use std::collections::VecDeque;
use std::ops::Range;

use shadowclock_events::{Record, flag, kind};
use shadowclock_sim::Recent;

const THREADS: usize = 1 << 14;
/// How many of a thread's io_uring reads can be resumed out of order.
const IN_FLIGHT: usize = 128;
/// How many calls can be waiting for the pages that they inserted.
const CLAIMS: usize = 1 << 12;

/// Names the call that inserted some pages, so that the request which follows can tell its own misses from what was
/// read ahead for it.
pub type Claim = u32;

/// The claim of pages that no request is waiting for.
pub const NO_CLAIM: Claim = 0;

/// The pages of a request, by key, and the thread's counts of calls when it was made.
#[derive(Clone, Debug, Default)]
struct Span {
    keys: Range<u64>,
    /// Where its latest batch began.
    latest: u64,
    call: u16,
    fault: u16,
    submit: u16,
}

#[derive(Debug, Default)]
struct Thread {
    read_or_write: Span,
    fault: Span,
    /// Earlier io_uring reads of several pages.
    in_flight: VecDeque<Span>,
    /// The claim of the latest insertions, and the call and submission that they were made in.
    claim: (Claim, u16, u16),
    /// A claim that stays open until the next submission.
    unfinished: Claim,
    submit: u16,
}

/// The recent calls of every thread.
#[derive(Debug)]
pub struct Calls {
    threads: Recent<u32, Thread>,
    /// The open claims, each with its thread, at their number modulo the length.
    open: Vec<(Claim, u32)>,
    last_claim: Claim,
}

impl Default for Calls {
    fn default() -> Self {
        Self { threads: Recent::new(THREADS), open: vec![(NO_CLAIM, 0); CLAIMS], last_claim: NO_CLAIM }
    }
}

impl Calls {
    /// Takes in an insertion. Returns the keys that a request already seen is waiting for, and the claim of the rest.
    pub fn insertion(&mut self, record: &Record) -> (Range<u64>, Claim) {
        let thread = self.threads.entry(record.tid);
        thread.advance(record.submit, &mut self.open);
        if !thread.fault.keys.is_empty() && thread.fault.fault == record.fault {
            return (thread.fault.keys.clone(), NO_CLAIM);
        } else if record.flags & flag::UNCLAIMED != 0 {
            return (0..0, NO_CLAIM);
        }
        let (claim, call, submit) = thread.claim;
        if (call, submit) != (record.call, record.submit) || !is_open(&self.open, claim) {
            if record.submit == submit {
                close(&mut self.open, claim);
            }
            self.last_claim = self.last_claim.wrapping_add(1).max(1);
            self.open[self.last_claim as usize % CLAIMS] = (self.last_claim, record.tid);
            thread.claim = (self.last_claim, record.call, record.submit);
        }
        let waiting = &thread.read_or_write;
        let same_call = (waiting.call, waiting.submit) == (record.call, record.submit);
        (if same_call { waiting.keys.clone() } else { 0..0 }, thread.claim.0)
    }

    /// Takes in a request for `keys`. Returns how many of the first were already seen in the same call.
    pub fn request(&mut self, record: &Record, keys: Range<u64>) -> u32 {
        let thread = self.threads.entry(record.tid);
        let span = Span { latest: keys.start, keys, call: record.call, fault: record.fault, submit: record.submit };
        if record.kind == kind::FAULT {
            return if thread.fault(span) { 0 } else { record.count };
        }
        // Only io_uring leaves a read waiting while its thread makes other calls.
        if thread.claim.1 != record.call && record.submit == 0 {
            close(&mut self.open, thread.claim.0);
        }
        let just_submitted = thread.advance(record.submit, &mut self.open);
        let may_resume =
            record.kind == kind::READ && record.flags & (flag::WHOLE | flag::FIRST) == 0 && !just_submitted;
        let current = &mut thread.read_or_write;
        if record.flags & flag::GROWING != 0 {
            if (current.call, current.keys.start) == (span.call, span.keys.start) {
                let seen = std::mem::replace(&mut current.keys.end, span.keys.end).min(span.keys.end);
                return (seen - span.keys.start) as u32;
            }
        } else if may_resume && thread.resumes(&span, record.flags & flag::RESUMED != 0) {
            return record.count;
        }
        let finished = record.flags & flag::WHOLE != 0;
        let earlier = std::mem::replace(&mut thread.read_or_write, if finished { Span::default() } else { span });
        if earlier.submit != record.submit && earlier.keys.end - earlier.keys.start > 1 {
            thread.in_flight.truncate(IN_FLIGHT - 1);
            thread.in_flight.push_front(earlier);
        }
        0
    }

    /// Whether the call that made `claim` has yet to report its request.
    #[inline]
    pub fn is_open(&self, claim: Claim) -> bool {
        is_open(&self.open, claim)
    }

    /// Ends a read or write that took pages of the open claim `taken`, if any. The pages that it left were read ahead.
    pub fn settle(&mut self, record: &Record, taken: Claim) {
        if self.last_claim == NO_CLAIM {
            return;
        }
        let thread = self.threads.entry(record.tid);
        let (latest, _, submit) = thread.claim;
        let own = taken != NO_CLAIM && self.open[taken as usize % CLAIMS] == (taken, record.tid);
        let done = if own {
            taken
        } else if submit == record.submit {
            latest
        } else {
            return;
        };
        // The fallback hook reports an io_uring read in as many parts as it had to wait for the disk.
        if record.flags & flag::WHOLE != 0 && record.submit != 0 && (done, submit) == (latest, record.submit) {
            thread.unfinished = done;
        } else {
            close(&mut self.open, done);
        }
    }
}

#[inline]
fn is_open(open: &[(Claim, u32)], claim: Claim) -> bool {
    claim != NO_CLAIM && open[claim as usize % CLAIMS].0 == claim
}

fn close(open: &mut [(Claim, u32)], claim: Claim) {
    if is_open(open, claim) {
        open[claim as usize % CLAIMS].0 = NO_CLAIM;
    }
}

impl Thread {
    /// Says whether the thread has submitted an io_uring request since its last record.
    fn advance(&mut self, submit: u16, open: &mut [(Claim, u32)]) -> bool {
        let submitted = std::mem::replace(&mut self.submit, submit) != submit;
        if submitted {
            close(open, std::mem::take(&mut self.unfinished));
        }
        submitted
    }

    /// Whether `batch` is a later batch of an earlier read: one with the same end, in the same call.
    fn resumes(&mut self, batch: &Span, known_to_be_later: bool) -> bool {
        let fits = |read: &&mut Span| {
            let later = batch.latest > read.latest || known_to_be_later && batch.latest == read.latest;
            read.keys.end == batch.keys.end && !read.keys.is_empty() && later
        };
        let current = Some(&mut self.read_or_write).filter(|read| read.call == batch.call);
        let in_flight = self.in_flight.iter_mut().filter(|read| read.call == batch.call);
        current.into_iter().chain(in_flight).find(fits).map(|read| read.latest = batch.latest).is_some()
    }

    /// Whether `fault` is a new one. A call that populates a window may fault once more for each of its pages.
    fn fault(&mut self, fault: Span) -> bool {
        let last = &self.fault.keys;
        let within = last.start <= fault.keys.start && fault.keys.end <= last.end;
        let repeated = within && u64::from(fault.fault.wrapping_sub(self.fault.fault)) < (last.end - last.start).min(2);
        self.fault = if repeated { Span { keys: last.clone(), ..fault } } else { fault };
        !repeated
    }
}
