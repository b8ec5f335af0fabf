//! What a memory limit leaves for file pages.

use hashbrown::HashSet;
use shadowclock_sim::{Error, format_bytes};
use shadowclock_trace::capture::{Batch, FileId, Header, Kind};

use crate::Tally;

/// The kernel indexes a file's pages, cached or evicted, in nodes of 64 that it charges to the cgroup.
const NODE_PAGES: u64 = 64;
/// A node with its share of the slab: 7 fit in 4 KiB.
const NODE_BYTES: u64 = 4096 / 7;
/// Reclaim frees at least this many pages at a time, so a cgroup stays below its limit by about as much.
const RECLAIM_BATCH: u64 = 32;

/// The nodes of the kernel's index that a workload's requests fall in.
#[derive(Default)]
pub struct Charges(HashSet<(FileId, u64)>);

impl Charges {
    pub fn add(&mut self, batch: &Batch) {
        for event in batch.events.iter().filter(|event| matches!(event.kind, Kind::Request { .. })) {
            let span = event.page / NODE_PAGES..=(event.page + u64::from(event.count) - 1) / NODE_PAGES;
            self.0.extend(span.map(|node| (batch.files[event.file as usize].id, node)));
        }
    }

    /// The bytes of `limit` that are left once the workload's own memory and the index are charged.
    pub fn room_for_pages(&self, limit: u64, header: &Header, tally: &Tally) -> Result<u64, Error> {
        // Each cached page can pin a node. Those that hold only evicted pages are pruned to one for 8 pages of memory.
        let page = u64::from(header.page_size);
        let nodes = (self.0.len() as u64).min(limit / page + limit / page / 8);
        let taken = tally.private_bytes().unwrap_or(0).saturating_add(nodes * NODE_BYTES + RECLAIM_BATCH * page);
        limit.checked_sub(taken).filter(|&room| room >= page).ok_or_else(|| {
            let (limit, taken) = (format_bytes(limit), format_bytes(taken));
            Error::Invalid(format!("a limit of {limit} leaves no page cache: the workload itself needs {taken}"))
        })
    }
}

/// Why predictions from this capture may be off.
pub fn caveats(header: &Header, tally: &Tally) -> Vec<String> {
    let caveats = [
        (header.mglru, "this kernel uses MGLRU, and the predictions model its classic lists"),
        (
            tally.read_ahead_much(),
            "the kernel read ahead for this workload, and the predictions count every page that is not cached as a miss",
        ),
        (
            tally.private_bytes().is_none(),
            "the capture does not say how much memory the workload itself holds, so the predictions take none",
        ),
    ];
    caveats.into_iter().filter(|(applies, _)| *applies).map(|(_, text)| text.to_owned()).collect()
}
