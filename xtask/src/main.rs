//! Development tasks: `cargo xtask TASK`.

mod bench;
mod demo;
mod dist;
mod ebpf;
mod lint;
mod models;
mod peer;
mod repro;
mod setup;
mod shell;
mod test;
mod tools;
mod vm;

use anyhow::Result;
use clap::Parser;

/// Development tasks. Each installs what it needs
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    Demo(demo::Args),
    Test(test::Args),
    Lint(lint::Args),
    Setup(setup::Args),
    Ebpf(ebpf::Args),
    Vm(vm::Args),
    Models(models::Args),
    Bench(bench::Args),
    Repro(repro::Args),
    Dist(dist::Args),
}

fn main() -> Result<()> {
    shadowclock_testkit::kernel::serve();
    std::env::set_current_dir(shadowclock_testkit::repository())?;
    match Task::parse() {
        Task::Demo(args) => demo::run(args),
        Task::Test(args) => test::run(args),
        Task::Lint(args) => lint::run(args),
        Task::Setup(args) => setup::run(args),
        Task::Ebpf(args) => ebpf::run(args),
        Task::Vm(args) => vm::run(args),
        Task::Models(args) => models::run(args),
        Task::Bench(args) => bench::run(args),
        Task::Repro(args) => repro::run(args),
        Task::Dist(args) => dist::run(args),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shell::{Run, command};

    #[test]
    fn every_documented_task_parses() {
        let mut grep = command("grep", "-rhoE --include=*.md --include=run");
        grep.arg("cargo xtask [^`#|\\]+").args(["README.md", "docs", "models", ".ci"]);
        for line in grep.current_dir(shadowclock_testkit::repository()).text().unwrap().lines() {
            let result = Task::try_parse_from(line.split_whitespace().skip(1)).map(drop);
            // `--help` is an error to clap, but not one for standard error.
            assert!(!result.as_ref().is_err_and(clap::Error::use_stderr), "`{line}`: {}", result.unwrap_err());
        }
    }
}
