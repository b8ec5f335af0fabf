//! A file system for one test, and ways to run the binary and read its captures.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read};
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStderr, Command, Stdio};

use serde_json::Value;
use shadowclock_testkit::kernel::{self, How, Job, Measured, Mount, PAGE};
use shadowclock_testkit::{Outcome, Sandbox, wait_until};
use shadowclock_trace::capture::{Block, Event, File as TracedFile, Kind, Reader};
use tempfile::TempDir;

pub fn in_guest() -> bool {
    std::env::var_os("SHADOWCLOCK_GUEST").is_some()
}

/// `full`, or a tenth of it on a guest's emulated processor.
pub fn scaled(full: u64) -> u64 {
    if in_guest() { full / 10 } else { full }
}

pub fn binary() -> PathBuf {
    std::env::var_os("SHADOWCLOCK_BINARY").unwrap_or(env!("CARGO_BIN_EXE_shadowclock").into()).into()
}

/// A sandbox whose directory `data` is a new ext4 file system.
pub struct Lab {
    _data: Mount,
    sandbox: Sandbox,
}

impl Deref for Lab {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.sandbox
    }
}

/// What a traced workload and the tool each said.
pub struct Traced {
    pub results: Value,
    pub measured: Vec<Measured>,
    pub stderr: String,
}

impl Traced {
    pub fn kernel(&self, field: &str) -> u64 {
        number(&self.results["kernel"][field])
    }
}

#[track_caller]
pub fn number(value: &Value) -> u64 {
    value.as_u64().unwrap_or_else(|| panic!("{value} is no count"))
}

#[track_caller]
pub fn assert_near(what: &str, found: u64, expected: u64, percent: f64) {
    let allowed = expected as f64 * percent / 100.0;
    assert!(found.abs_diff(expected) as f64 <= allowed, "{what}: {found} is not within {percent}% of {expected}");
}

/// The policy, size, misses and promotions of each row.
pub fn counts(results: &Value) -> Vec<[Value; 4]> {
    let rows = results["results"].as_array().expect("rows").iter();
    rows.map(|row| ["policy", "size", "misses", "promotions"].map(|field| row[field].clone())).collect()
}

impl Lab {
    pub fn new() -> Self {
        let sandbox = Sandbox::within(binary(), TempDir::new_in("/var/tmp").expect("a directory in /var/tmp"));
        Self {
            _data: Mount::disk(&sandbox.path("data"), "ext4", if in_guest() { 256 } else { 1024 }, "noatime"),
            sandbox,
        }
    }

    /// Creates `data/NAME` with so many `pages`, none of them cached.
    pub fn cold_file(&self, name: &str, pages: u64) -> PathBuf {
        let path = self.path("data").join(name);
        kernel::make_file(&path, pages * PAGE);
        path
    }

    /// The command line of a workload.
    pub fn workload(&self, name: &str, jobs: &[Job]) -> Vec<OsString> {
        kernel::script(&self.path(name), jobs)
    }

    /// Starts a workload that does `jobs` once the file `go` exists.
    pub fn waiting_workload(&self, name: &str, jobs: &[Job]) -> Command {
        let words = self.workload(name, &[&[Job::new(self.path("go"), How::Await, [])], jobs].concat());
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).stdout(Stdio::null());
        command
    }

    /// Runs `jobs` under `run FLAGS`, with the capture in `out.shc`.
    pub fn trace(&self, flags: &str, jobs: &[Job]) -> Traced {
        let mut command = self.command(&format!("run --output out.shc --force --json out.json {flags} --"));
        let Outcome { stdout, stderr, .. } = Outcome::of(command.args(self.workload("jobs", jobs))).succeeds();
        Traced { results: self.results(), measured: Measured::parse(&stdout), stderr }
    }

    /// The contents of `out.json`.
    pub fn results(&self) -> Value {
        serde_json::from_str(&self.read("out.json")).expect("results in JSON")
    }

    /// Starts `watch FLAGS`, with the capture in `out.shc`, and waits until it traces.
    pub fn watch(&self, flags: &str) -> Daemon {
        Daemon::start(&mut self.command(&format!("watch --output out.shc --force --json out.json {flags}")))
    }

    /// The events of `out.shc`, each with its file.
    pub fn events(&self) -> Vec<(TracedFile, Event)> {
        let mut reader = Reader::new(Box::new(File::open(self.path("out.shc")).expect("a capture"))).expect("a header");
        let mut events = Vec::new();
        while let Some(block) = reader.next_block().expect("an undamaged capture") {
            if let Block::Batch(batch) = block {
                events.extend(batch.events.iter().map(|event| (batch.files[event.file as usize].clone(), *event)));
            }
        }
        events
    }

    /// The pages of the file at `path` that `out.shc` holds requests for, in order.
    pub fn requested(&self, path: &Path) -> Vec<u64> {
        let wanted = |(file, event): &(TracedFile, Event)| {
            Path::new(&file.name) == path && matches!(event.kind, Kind::Request { .. })
        };
        self.events()
            .into_iter()
            .filter(wanted)
            .flat_map(|(_, event)| event.page..event.page + u64::from(event.count))
            .collect()
    }
}

/// A process that is killed if the test ends first.
pub struct Process(pub Child);

impl Process {
    pub fn start(command: &mut Command) -> Self {
        Self(command.spawn().expect("a program that starts"))
    }

    pub fn signal(&self, signal: i32) {
        // SAFETY: kill takes no pointers, and the id is our child's.
        assert_eq!(unsafe { libc::kill(self.0.id() as i32, signal) }, 0);
    }

    /// Waits for it to end, and returns its exit status.
    pub fn end(&mut self) -> Option<i32> {
        wait_until("the process has ended", || self.0.try_wait().expect("our child").is_some());
        self.0.wait().expect("our child").code()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// A running `watch`.
pub struct Daemon {
    pub process: Process,
    /// What it said before it began to trace.
    pub greeting: String,
    stderr: BufReader<ChildStderr>,
    stdout: tempfile::NamedTempFile,
}

impl Daemon {
    pub fn start(command: &mut Command) -> Self {
        let stdout = tempfile::NamedTempFile::new().expect("a temporary file");
        let mut process = Process::start(command.stdout(stdout.reopen().expect("a file")).stderr(Stdio::piped()));
        let (mut stderr, mut greeting) = (BufReader::new(process.0.stderr.take().expect("a pipe")), String::new());
        while !greeting.contains("Ctrl-C stops") {
            assert!(stderr.read_line(&mut greeting).expect("text") > 0, "watch ended early: {greeting}");
        }
        Self { process, greeting, stderr, stdout }
    }

    /// What it has printed on standard output so far.
    pub fn printed(&self) -> String {
        fs::read_to_string(self.stdout.path()).expect("text")
    }

    /// Sends `signal`, if any, and waits for the end.
    pub fn stop(mut self, signal: Option<i32>) -> Outcome {
        signal.into_iter().for_each(|signal| self.process.signal(signal));
        let (code, mut stderr) = (self.process.end(), self.greeting.clone());
        self.stderr.read_to_string(&mut stderr).expect("text");
        Outcome { code, stdout: self.printed(), stderr }
    }
}
