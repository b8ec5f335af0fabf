//! `cargo xtask demo`: SQLite under a memory limit, traced live and then replayed.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::Result;
use shadowclock_testkit::kernel::programs;

use crate::shell::{Run, command, scratch, shadowclock};
use crate::tools;

const SHIPPED: &str = "tests/fixtures/captures/demo.shc";
const TRACE: &str = "run --path orders.db --memory-limit 24MiB --output demo.shc --force";

/// Trace SQLite under a memory limit, and replay the capture
#[derive(Debug, clap::Args)]
pub struct Args {
    /// Trace through sudo, if not run as root
    #[arg(long)]
    sudo: bool,
}

pub fn run(args: Args) -> Result<()> {
    let (binary, directory) = (shadowclock()?, scratch("demo")?);
    let mut compare = if shadowclock_testkit::is_root() || args.sudo {
        trace(&binary, &directory)?;
        let mut compare = privileged(&binary, &[]);
        compare.arg("compare").arg(directory.join("demo.shc"));
        compare
    } else {
        println!(
            "Tracing needs root (try `cargo xtask demo --sudo`), so this replays a capture that we made of SQLite."
        );
        command(&binary, &format!("compare {SHIPPED} --policy clock,ml-clock,linux-lru"))
    };
    println!("\n== Offline: the capture replayed, against what ran live and against the optimum\n");
    let page = directory.join("demo.html");
    compare.arg("--html").arg(&page).run()?;
    println!("\nLive and replay agree: `compare` would have failed otherwise. The same as a page: {}", page.display());
    Ok(())
}

fn trace(binary: &Path, directory: &Path) -> Result<()> {
    tools::apt(&["sqlite3"])?;
    programs::make_database(&directory.join("orders.db"));
    fs::write(directory.join("queries.sql"), programs::queries(120_000))?;
    println!("== Live: 120,000 SQLite queries on a database of 100 MiB\n\nshadowclock {TRACE} -- sqlite3 ...");
    // With cgroup version 2, a limit needs a cgroup in which we are alone.
    let unified = Path::new("/sys/fs/cgroup/cgroup.controllers").exists() && Path::new("/run/systemd/system").exists();
    let scope: &[&str] = if unified { &["systemd-run", "--quiet", "--scope", "--property=Delegate=yes"] } else { &[] };
    let mut run = privileged(binary, scope);
    run.args(TRACE.split(' ')).args(["--", "sqlite3", "orders.db", ".read queries.sql"]).current_dir(directory).run()
}

fn privileged(binary: &Path, wrapper: &[&str]) -> Command {
    let mut command = tools::as_root(&wrapper.join(" "));
    command.arg(binary);
    command
}
