//! The daemon without the kernel: made-up records through the normaliser, the recorder and two shadows.
//!
//! No real workload on a few cores makes events fast enough to find the daemon's limit, or for long enough to show
//! that its memory is bounded. `cargo xtask bench capture` runs this with the number of events as its argument.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use shadowclock_capture::Normaliser;
use shadowclock_events::{FileId, Named, Record, flag, kind};
use shadowclock_observe::{Monitor, Shadows, shape};
use shadowclock_report::table::Table;
use shadowclock_report::text::count;
use shadowclock_sim::{Environment, Size};
use shadowclock_testkit::Random;
use shadowclock_trace::capture::{Header, Recorder, Rotation, Usage};

const FILE_PAGES: u64 = 8;
/// How many files the made-up kernel keeps cached.
const CACHED_FILES: u64 = 4096;

/// Stands in for the probes' ring buffer: records are written some time before they are read.
#[derive(Default)]
struct Ring {
    bytes: Vec<u8>,
    places: Vec<Range<usize>>,
}

impl Ring {
    /// So many records are drained at a time.
    const DRAINED: usize = 1000;

    fn write(&mut self, parts: &[&[u8]]) {
        let start = self.bytes.len();
        parts.iter().for_each(|part| self.bytes.extend_from_slice(part));
        self.places.push(start..self.bytes.len());
    }

    /// Returns how many records there were.
    fn drain(&mut self, normaliser: &mut Normaliser) -> u64 {
        let count = self.places.len();
        self.places.drain(..).for_each(|place| normaliser.push(&self.bytes[place]));
        self.bytes.clear();
        count as u64
    }
}

fn main() -> Result<()> {
    let events = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(10_000_000);
    let mut table = Table::new(1, ["stream", "events", "M events/s", "skipped", "MiB held after each tenth"]);
    table.row(measure("ever-new files", events, new_file)?);
    let mut random = Random::new(1);
    table.row(measure("random cached reads", events / 2, |step, ring| {
        ring.write(&[bytemuck::bytes_of(&record(kind::READ, 1, random.below(65_536), step))]);
    })?);
    print!("{table}");
    Ok(())
}

fn record(kind: u8, inode: u64, page: u64, call: u64) -> Record {
    let file = FileId { inode, device: 1, generation: 1 };
    Record { file, page, count: 1, pid: 7, tid: 7, call: call as u16, kind, ..Record::default() }
}

/// Names a file, reads each of its pages cold and evicts those of an old one.
fn new_file(inode: u64, ring: &mut Ring) {
    let named = Named { record: record(kind::FILE_NAME, inode, 0, 0), ..Named::default() };
    ring.write(&[bytemuck::bytes_of(&named), format!("/srv/data/{}/{inode}/", inode % 1000).as_bytes()]);
    for page in 0..FILE_PAGES {
        let call = inode * FILE_PAGES + page;
        let evicted =
            Record { flags: flag::RECLAIMED, ..record(kind::REMOVE, inode.wrapping_sub(CACHED_FILES), page, call) };
        for record in [evicted, record(kind::INSERT, inode, page, call), record(kind::READ, inode, page, call)] {
            ring.write(&[bytemuck::bytes_of(&record)]);
        }
    }
}

fn measure(name: &str, events: u64, mut step: impl FnMut(u64, &mut Ring)) -> Result<[String; 5]> {
    let (header, directory) = (Header::default(), tempfile::tempdir()?);
    let environment =
        Environment { models: Some(Arc::new(shadowclock_learn::Library::default())), ..Environment::default() };
    let wanted = [("clock".parse()?, Size::Bytes(64 << 20)), ("ml-clock".parse()?, Size::Bytes(64 << 20))];
    let mut monitor = Monitor::start(Shadows::new(&wanted, &shape(&header, None), 0, &environment)?, &header);
    let mut recorder = Recorder::create(&directory.path().join("bench.shc"), header, Rotation::default(), false)?;
    let mut normaliser = Normaliser::new(Duration::ZERO, Duration::from_millis(4));

    let (began, mut sent, mut memory, mut ring) = (Instant::now(), 0, Vec::new(), Ring::default());
    for number in 0.. {
        step(number, &mut ring);
        if ring.places.len() < Ring::DRAINED {
            continue;
        }
        sent += ring.drain(&mut normaliser);
        if normaliser.is_full() || sent >= events {
            let batch = normaliser.take_batch(began.elapsed());
            recorder.batch(&batch)?;
            // The rate that counts is the one that the shadows can keep up.
            while !monitor.has_room() {
                std::thread::sleep(Duration::from_millis(1));
            }
            monitor.add(batch);
            monitor.collect()?.iter().try_for_each(|checkpoint| recorder.checkpoint(checkpoint))?;
            if sent * 10 / events > memory.len() as u64 {
                memory.push(anonymous_mebibytes());
            }
        }
        if sent >= events {
            break;
        }
    }
    monitor.close(Usage::default());
    while !monitor.is_done() {
        monitor.collect()?;
        std::thread::sleep(Duration::from_millis(1));
    }
    let rate = sent as f64 / began.elapsed().as_secs_f64() / 1e6;
    Ok([name.to_owned(), count(sent), format!("{rate:.1}"), count(monitor.backlog().1), memory.join(" ")])
}

fn anonymous_mebibytes() -> String {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kibibytes =
        status.lines().find_map(|line| line.strip_prefix("RssAnon:")?.split_whitespace().next()?.parse::<u64>().ok());
    kibibytes.map_or("?".to_owned(), |kibibytes| (kibibytes >> 10).to_string())
}
