//! What the machine offers a test, and waiting on it.

use std::env;
use std::ffi::OsStr;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use crate::skip;

/// Whether we run as root.
pub fn is_root() -> bool {
    // SAFETY: geteuid takes no arguments and cannot fail.
    unsafe { libc::geteuid() == 0 }
}

/// The first file called `name` in the directories of `path`, which is written as `PATH` is.
pub fn find_program(name: &str, path: &OsStr) -> Option<PathBuf> {
    env::split_paths(path).map(|directory| directory.join(name)).find(|path| path.is_file())
}

/// Whether all `programs` are on the path. If not, the test is [skipped](skip).
pub fn installed(programs: &[&str]) -> bool {
    let path = env::var_os("PATH").unwrap_or_default();
    let missing = programs.iter().find(|program| find_program(program, &path).is_none());
    missing.inspect(|program| skip(&format!("{program} is absent; `cargo xtask test` installs it"))).is_none()
}

/// Waits until `done` says so. After two minutes the test fails.
#[track_caller]
pub fn wait_until(what: &str, mut done: impl FnMut() -> bool) {
    let began = Instant::now();
    while !done() {
        assert!(began.elapsed() < Duration::from_secs(120), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}
