//! Installing what tasks need.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::{env, fs};

use anyhow::{Context, Result};
use shadowclock_testkit::{find_program, is_root};
use tempfile::TempDir;

use crate::shell::{Run, command};

/// A command that runs as root, through sudo if we are not.
pub fn as_root(line: &str) -> Command {
    if is_root() { command("env", line) } else { command("sudo", &format!("env {line}")) }
}

/// `PATH`, and the directories that Debian leaves out of it for all but root.
pub fn search_path() -> OsString {
    let mut path = env::var_os("PATH").unwrap_or("/usr/bin:/bin".into());
    path.push(":/usr/sbin:/sbin");
    path
}

/// Where the program `name` is installed.
pub fn locate(name: &str) -> Result<PathBuf> {
    find_program(name, &search_path()).with_context(|| format!("{name} is not installed"))
}

/// Fetches apt's lists, unless this process has already.
pub fn update_apt() -> Result<()> {
    static DONE: AtomicBool = AtomicBool::new(false);
    if DONE.swap(true, Ordering::Relaxed) { Ok(()) } else { as_root("apt-get update -qq").run() }
}

/// Those of the Debian `packages` that are not installed.
pub fn missing<'a>(packages: &[&'a str]) -> Vec<&'a str> {
    let status = |package: &str| command("dpkg-query", "--show --showformat=${db:Status-Status}").arg(package).text();
    packages.iter().copied().filter(|name| !status(name).is_ok_and(|status| status == "installed")).collect()
}

/// Installs those of the Debian `packages` that are missing.
pub fn apt(packages: &[&str]) -> Result<()> {
    let missing = missing(packages);
    if !missing.is_empty() {
        eprintln!("Installing {}", missing.join(" "));
        update_apt()?;
        let install = "apt-get install -qq --no-install-recommends --no-remove -o DPkg::Lock::Timeout=600";
        as_root(&format!("DEBIAN_FRONTEND=noninteractive {install}")).args(missing).stdout(Stdio::null()).run()?;
    }
    Ok(())
}

/// Whether [`unpack`] has nothing left to do for `package`.
pub fn is_unpacked(package: &str) -> bool {
    shadowclock_testkit::tools().join(package).exists()
}

/// A directory among our tools with the files of a Debian `package` and of its `companions`. Nothing is installed.
pub fn unpack(package: &str, companions: impl FnOnce() -> Result<Vec<String>>) -> Result<PathBuf> {
    let tools = std::path::absolute(shadowclock_testkit::tools())?;
    if !is_unpacked(package) {
        eprintln!("Unpacking {package}");
        update_apt()?;
        fs::create_dir_all(&tools)?;
        let (archives, files) = (TempDir::new_in(&tools)?, TempDir::new_in(&tools)?);
        let packages: BTreeSet<_> = companions()?.into_iter().chain([package.to_owned()]).collect();
        command("apt-get", "download -qq").args(packages).current_dir(&archives).text()?;
        for archive in fs::read_dir(&archives)? {
            command("dpkg-deb", "--extract").arg(archive?.path()).arg(files.path()).run()?;
        }
        fs::rename(files.keep(), tools.join(package))?;
    }
    Ok(tools.join(package))
}

/// A Python with the packages of `tests/requirements.txt`.
pub fn python() -> Result<PathBuf> {
    let venv = shadowclock_testkit::tools().join("venv");
    let (python, stamp) = (venv.join("bin/python"), venv.join("requirements.txt"));
    let wanted = fs::read("tests/requirements.txt")?;
    if fs::read(&stamp).ok().as_ref() != Some(&wanted) {
        eprintln!("Installing tests/requirements.txt into {}", venv.display());
        // LightGBM's wheel needs the system's OpenMP library.
        apt(&["python3-venv", "libgomp1"])?;
        command("python3", "-m venv").arg(&venv).run()?;
        command(&python, "-m pip install --quiet --disable-pip-version-check -r tests/requirements.txt").run()?;
        fs::write(stamp, wanted)?;
    }
    Ok(python)
}
