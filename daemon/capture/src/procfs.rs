//! What `/proc` and `/sys` say about this host and its processes.

use std::ffi::{CStr, CString};
use std::fs;
use std::mem::MaybeUninit;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use hashbrown::HashMap;

use crate::Error;

/// `processes` without our own, which is in no scope.
pub(crate) fn others(processes: Vec<u32>) -> impl Iterator<Item = u32> {
    processes.into_iter().filter(|&pid| pid != std::process::id())
}

/// The bytes in a page.
pub fn page_size() -> u32 {
    // SAFETY: sysconf takes no pointers.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as u32 }
}

/// The kernel's release.
pub fn kernel_release() -> String {
    fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default().trim().to_owned()
}

/// Whether the multi-generational LRU is switched on.
pub fn has_mglru() -> bool {
    let switches = fs::read_to_string("/sys/kernel/mm/lru_gen/enabled").unwrap_or_default();
    u32::from_str_radix(switches.trim().trim_start_matches("0x"), 16).is_ok_and(|bits| bits & 1 != 0)
}

/// Fails unless this process has the capabilities that tracing needs.
pub fn check_privileges() -> Result<(), Error> {
    const SYS_ADMIN: u64 = 1 << 21;
    const PERFMON_AND_BPF: u64 = 0b11 << 38;
    let status = fs::read_to_string("/proc/self/status").map_err(Error::file("/proc/self/status"))?;
    let held = field(&status, "CapEff").and_then(|hex| u64::from_str_radix(hex, 16).ok()).unwrap_or(0);
    (held & SYS_ADMIN != 0 || held & PERFMON_AND_BPF == PERFMON_AND_BPF).then_some(()).ok_or(Error::Privileges)
}

/// Whether the process exists and has not ended.
pub fn is_running(pid: u32) -> bool {
    // A process whose first thread has ended shows as a zombie while the others run.
    let status = fs::read_to_string(format!("/proc/{pid}/status")).unwrap_or_default();
    field(&status, "State").is_some_and(|state| state != "Z" || field(&status, "Threads") != Some("1"))
}

/// The number after `name` in a file of `name value` or `name: value` lines.
pub(crate) fn number(path: &str, name: &str) -> Option<u64> {
    field(&fs::read_to_string(path).ok()?, name)?.parse().ok()
}

fn field<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    text.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix([':', ' '])?.split_whitespace().next())
}

fn numbered_entries(directory: &str) -> Vec<u32> {
    let entries = fs::read_dir(directory).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).collect()
}

/// The threads of a process.
pub(crate) fn threads(pid: u32) -> Vec<u32> {
    numbered_entries(&format!("/proc/{pid}/task"))
}

/// A process and its living descendants.
pub(crate) fn family(pid: u32) -> Vec<u32> {
    // Without CONFIG_PROC_CHILDREN, only a look at every process finds them.
    let mut by_parent: HashMap<u32, Vec<u32>> = HashMap::new();
    if fs::metadata("/proc/thread-self/children").is_err() {
        for other in numbered_entries("/proc") {
            let parent = number(&format!("/proc/{other}/status"), "PPid").unwrap_or(0);
            by_parent.entry(parent as u32).or_default().push(other);
        }
    }
    let mut family = vec![pid];
    let mut next = 0;
    while let Some(&parent) = family.get(next) {
        family.extend(by_parent.remove(&parent).unwrap_or_default());
        for thread in threads(parent) {
            let children = fs::read_to_string(format!("/proc/{parent}/task/{thread}/children")).unwrap_or_default();
            family.extend(children.split_whitespace().filter_map(|child| child.parse::<u32>().ok()));
        }
        next += 1;
    }
    family
}

/// The processes in the cgroup at `directory` and in those below it.
pub(crate) fn members(directory: &Path) -> Vec<u32> {
    let own = fs::read_to_string(directory.join("cgroup.procs")).unwrap_or_default();
    let below = fs::read_dir(directory).into_iter().flatten().flatten().filter(|entry| entry.path().is_dir());
    own.lines().filter_map(|pid| pid.parse().ok()).chain(below.flat_map(|entry| members(&entry.path()))).collect()
}

/// How many files on tmpfs a process has open. One without a link is shared memory rather than a file.
pub(crate) fn open_tmpfs_files(pid: u32) -> usize {
    let is_on_tmpfs = |path: &CStr| {
        let mut found = MaybeUninit::<libc::statfs>::uninit();
        // SAFETY: the path is a C string, and the call fills all of `found` if it succeeds.
        unsafe {
            libc::statfs(path.as_ptr(), found.as_mut_ptr()) == 0 && found.assume_init().f_type == libc::TMPFS_MAGIC
        }
    };
    let paths = numbered_entries(&format!("/proc/{pid}/fd")).into_iter().map(|file| format!("/proc/{pid}/fd/{file}"));
    let files = paths.filter(|path| fs::metadata(path).is_ok_and(|file| file.is_file() && file.nlink() > 0));
    files.filter_map(|path| CString::new(path).ok()).filter(|path| is_on_tmpfs(path)).count()
}

/// The bytes that a process holds outside the page cache: anonymous and shared memory, and page tables.
pub(crate) fn private_bytes(pid: u32) -> u64 {
    let status = fs::read_to_string(format!("/proc/{pid}/status")).unwrap_or_default();
    let kibibytes =
        ["RssAnon", "RssShmem", "VmPTE"].into_iter().filter_map(|name| field(&status, name)?.parse::<u64>().ok());
    kibibytes.sum::<u64>() << 10
}
