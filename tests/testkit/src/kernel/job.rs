//! Scripts of file accesses. The program that writes one also runs it, when started with `--workload SCRIPT`.

use std::ffi::OsString;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

/// The bytes in a page.
pub const PAGE: u64 = 4096;

/// How a [`Job`] goes about its ranges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum How {
    /// `pread`.
    Pread,
    /// `lseek` and `read`.
    Read,
    /// `lseek` and `readv` into two buffers.
    Readv,
    /// `sendfile` to /dev/null.
    Sendfile,
    /// `splice` into a pipe.
    Splice,
    /// io_uring reads, so many at a time.
    Uring(usize),
    /// Touching the first byte in a mapping.
    Touch,
    /// Mapping the range with `MAP_POPULATE`.
    Populate,
    /// `pread` with `O_DIRECT`.
    Direct,
    /// `pwrite`.
    Write,
    /// `write` with `O_APPEND`, of the range's length.
    Append,
    /// `POSIX_FADV_WILLNEED`.
    WillNeed,
    /// `ftruncate` to the range's end.
    Truncate,
    /// Deleting the file and creating another of its name, with the range written.
    Recreate,
    /// Waiting until the file exists.
    Await,
}

/// Accesses to one file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Job {
    /// The file.
    pub path: PathBuf,
    /// The system call.
    pub how: How,
    /// The bytes of each access.
    pub ranges: Vec<Range<u64>>,
    /// Whether to leave readahead on.
    pub readahead: bool,
    /// Whether to ask the kernel before each access which of its pages are cached.
    pub count_misses: bool,
    /// How many threads share the ranges.
    pub threads: usize,
    /// How often to go through them.
    pub rounds: u64,
    /// Milliseconds to sleep after each round.
    pub pause: u64,
}

impl Job {
    /// One thread's accesses to `ranges` of bytes, without readahead.
    pub fn new(path: impl Into<PathBuf>, how: How, ranges: impl IntoIterator<Item = Range<u64>>) -> Self {
        let ranges = ranges.into_iter().collect();
        Self { path: path.into(), how, ranges, readahead: false, count_misses: false, threads: 1, rounds: 1, pause: 0 }
    }

    /// The same for whole `pages`.
    pub fn of_pages(path: impl Into<PathBuf>, how: How, pages: impl IntoIterator<Item = u64>) -> Self {
        Self::new(path, how, pages.into_iter().map(|page| page * PAGE..(page + 1) * PAGE))
    }

    /// The pages that one round covers in a file of `length` bytes, in order.
    pub fn pages(&self, length: u64) -> Vec<u64> {
        let within = self.ranges.iter().filter(|range| range.start < length.min(range.end));
        within.flat_map(|range| range.start / PAGE..range.end.min(length).div_ceil(PAGE)).collect()
    }
}

/// What a workload says of one job, on a line of its standard output.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Measured {
    /// Pages that were not cached just before they were accessed, if the job asked.
    pub misses: u64,
    /// How long the accesses took.
    pub seconds: f64,
}

impl Measured {
    /// The lines of a workload's `output`.
    pub fn parse(output: &str) -> Vec<Self> {
        output.lines().filter_map(|line| serde_json::from_str(line).ok()).collect()
    }
}

/// Saves `jobs` at `path`, and returns the command line that runs them.
pub fn script(path: &Path, jobs: &[Job]) -> Vec<OsString> {
    fs::write(path, serde_json::to_vec(jobs).expect("jobs are plain data")).expect("a writable script");
    vec![std::env::current_exe().expect("our own path").into(), "--workload".into(), path.into()]
}

/// If this process was started as a workload, runs its script and exits. Call it first in `main`.
pub fn serve() {
    if let [_, flag, path] = std::env::args_os().collect::<Vec<_>>().as_slice()
        && flag == "--workload"
    {
        // The text is never held whole, since a workload under a memory limit should leave the room to its file.
        let script = std::io::BufReader::new(fs::File::open(path).expect("a readable script"));
        // Finished jobs are not freed, so that its own memory stays what a capture measures.
        for job in &serde_json::from_reader::<_, Vec<Job>>(script).expect("a script") {
            let measured =
                super::access::run(job).unwrap_or_else(|error| panic!("{:?} on {:?}: {error}", job.how, job.path));
            println!("{}", serde_json::to_string(&measured).expect("plain data"));
        }
        std::process::exit(0);
    }
}
