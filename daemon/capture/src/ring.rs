//! The reading end of the ring buffer, which [`Slot`] describes.

use std::os::fd::{AsFd, AsRawFd};
use std::sync::atomic::{AtomicU64, Ordering};

use aya::maps::{Array, IterableMap, MapData, RingBuf};
use memmap2::{MmapOptions, MmapRaw};
use shadowclock_events::{Record, Slot};

use crate::Error;
use crate::hooks::HOOKS;

/// Room is given back to the probes after so many records.
const RELEASE_EVERY: u64 = 1 << 10;

/// The sizes of the two queues.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    /// A power of two.
    pub slots: u32,
    pub name_bytes: u32,
    /// Probes look for room before they take a slot, so as many slots are kept free as probes can be between the two.
    spare: u32,
}

impl Sizes {
    /// Sizes that take `bytes` rounded up to a power of two, or the least that will do on this host.
    pub fn new(bytes: u32) -> Result<Self, Error> {
        // The kernel runs a probe only once at a time on each processor.
        let spare = (aya::util::nr_cpus().map_err(|(path, error)| Error::file(path)(error))? * HOOKS.len()) as u32;
        let slots = (bytes / 64).max(4 * spare).next_power_of_two();
        Ok(Self { slots, name_bytes: (8 * slots).max(1 << 16), spare })
    }
}

/// The probes' records and names, in the order in which they were sent.
pub struct Ring {
    slots: MmapRaw,
    limit: MmapRaw,
    sizes: Sizes,
    /// The position of the next record.
    tail: u64,
    names: RingBuf<MapData>,
    /// The next name, if it has been taken from its queue, and the position of the record that it goes before.
    name: Vec<u8>,
    name_due: Option<u64>,
}

/// An entry of the map that holds the slots.
type SlotWords = [u64; size_of::<Slot>() / size_of::<u64>()];

impl Ring {
    /// Maps the queues, and opens them to the probes.
    pub fn new(
        slots: &Array<MapData, SlotWords>,
        limit: &Array<MapData, u64>,
        names: RingBuf<MapData>,
        sizes: Sizes,
    ) -> Result<Self, Error> {
        let ring =
            Self { slots: map(slots)?, limit: map(limit)?, sizes, tail: 0, names, name: Vec::new(), name_due: None };
        assert_eq!(ring.slots.len(), sizes.slots as usize * size_of::<Slot>());
        ring.release();
        Ok(ring)
    }

    /// Gives `take` the bytes of the next record or name, and says whether there was one.
    #[inline]
    pub fn next(&mut self, take: impl FnOnce(&[u8])) -> bool {
        // The record is looked for first. Any name that was sent before it is then sure to be seen.
        let record = self.record();
        if self.name_is_due() {
            self.name_due = None;
            take(&self.name);
        } else if let Some(record) = record {
            take(bytemuck::bytes_of(&record));
            self.tail += 1;
            if self.tail.is_multiple_of(RELEASE_EVERY) {
                self.release();
            }
        } else {
            self.release();
            return false;
        }
        true
    }

    /// The record at the tail, once it is written.
    #[inline]
    fn record(&self) -> Option<Record> {
        let place = self.tail as usize & (self.sizes.slots as usize - 1);
        // SAFETY: the mapping holds so many slots. A probe writes the stamp last, and the slot is not written again
        // before we release it.
        unsafe {
            let slot = self.slots.as_mut_ptr().cast::<Slot>().add(place);
            let stamp = AtomicU64::from_ptr(&raw mut (*slot).stamp).load(Ordering::Acquire);
            (stamp == self.tail + 1).then(|| (*slot).record)
        }
    }

    #[inline]
    fn name_is_due(&mut self) -> bool {
        if self.name_due.is_none()
            && let Some(name) = self.names.next()
        {
            (*name).clone_into(&mut self.name);
            let head = self.name.get(..size_of::<Record>()).map(bytemuck::pod_read_unaligned::<Record>);
            self.name_due = Some(head.map_or(0, |head| head.page));
        }
        self.name_due.is_some_and(|position| position <= self.tail)
    }

    /// Lets the probes reuse the slots that have been read.
    fn release(&self) {
        // SAFETY: the mapping holds one word, which the probes only read.
        let limit = unsafe { AtomicU64::from_ptr(self.limit.as_mut_ptr().cast()) };
        limit.store(self.tail + u64::from(self.sizes.slots - self.sizes.spare), Ordering::Release);
    }
}

/// All entries of `array`. The mapping keeps the map alive.
fn map<T: aya::Pod>(array: &Array<MapData, T>) -> Result<MmapRaw, Error> {
    let descriptor = array.map().fd().as_fd().as_raw_fd();
    MmapOptions::new().len(array.len() as usize * size_of::<T>()).map_raw(descriptor).map_err(Error::setup)
}
