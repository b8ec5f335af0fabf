//! `cargo xtask lint`: formatting, clippy and the Python checkers.

use std::path::PathBuf;

use anyhow::Result;

use crate::shell::{Run, command};
use crate::{ebpf, tools};

/// Check formatting and lints, with warnings denied
#[derive(Debug, clap::Args)]
pub struct Args {
    /// The language to check [default: both]
    language: Option<Language>,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Language {
    Rust,
    Python,
}

pub fn run(args: Args) -> Result<()> {
    if args.language != Some(Language::Python) {
        rust()?;
    }
    if args.language != Some(Language::Rust) {
        python()?;
    }
    Ok(())
}

fn rust() -> Result<()> {
    // `cargo fmt` would pass over the policies, whose modules a macro declares.
    command("rustfmt", "--check --edition 2024").args(files("*.rs")?).run()?;
    // The release profile shares build scripts and macros with the tests.
    command("cargo", "clippy --release --locked --workspace --all-targets -- --deny warnings").run()?;
    // Only the fuzz target's own code is checked, so libFuzzer itself need not be compiled.
    let fuzz = "clippy --release --locked --manifest-path tests/fuzz/Cargo.toml --no-default-features --target-dir target -- --deny warnings";
    command("cargo", fuzz).run()?;
    ebpf::lint()
}

fn python() -> Result<()> {
    let (python, files) = (tools::python()?, files("*.py")?);
    for checker in ["ruff format --check", "ruff check", "mypy"] {
        command(&python, &format!("-m {checker}")).args(&files).run()?;
    }
    Ok(())
}

/// The files of the checkout that match `pattern`, new ones included.
fn files(pattern: &str) -> Result<Vec<PathBuf>> {
    let listed = command("git", "ls-files --cached --others --exclude-standard").arg(pattern).text()?;
    Ok(listed.lines().map(PathBuf::from).filter(|path| path.exists()).collect())
}
