//! `cargo xtask ebpf`: compiles the probes.
//!
//! The object is committed so that users need only stable Rust. Two compilers give different bytes, so whether it is
//! stale is judged by a hash of its sources, which is committed beside it.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use sha2::{Digest, Sha256};

use crate::shell::{Run, command, scratch};
use crate::tools;

const OBJECT: &str = "ebpf/probes.o";
const STAMP: &str = "ebpf/probes.sha256";
const LINKER_VERSION: &str = "0.13.0";

/// Compile the probes into ebpf/probes.o
#[derive(Debug, clap::Args)]
pub struct Args {
    /// Only fail if the committed object is older than its sources
    #[arg(long)]
    check: bool,
}

pub fn run(args: Args) -> Result<()> {
    if args.check { check() } else { build() }
}

/// Fails unless the object was built from the sources as they are now.
pub fn check() -> Result<()> {
    let stamp = fs::read_to_string(STAMP).with_context(|| format!("cannot read {STAMP}"))?;
    ensure!(stamp.trim() == hash_sources()?, "{OBJECT} is stale: run `cargo xtask ebpf` and commit the result");
    Ok(())
}

/// Replaces the object with a fresh build.
pub fn build() -> Result<()> {
    tools::apt(&["rustc-web", "libstd-rust-web-dev-bpf"])?;
    let rustc = installed_file("rustc-web", |path| path.ends_with("bin/rustc"))?;
    let root = shadowclock_testkit::repository();
    let home =
        std::env::var_os("CARGO_HOME").map(PathBuf::from).or(std::env::home_dir().map(|home| home.join(".cargo")));
    let flags = [
        "-Cdebuginfo=2".to_owned(),
        "-Clink-arg=--btf".to_owned(),
        format!("-Clinker={}", linker(&rustc)?.display()),
        // The object's line tables must not name the machine that built it.
        format!("--remap-path-prefix={}=", root.display()),
        format!("--remap-path-prefix={}=crates", registry(&home.context("no home directory")?)?.display()),
    ];
    let target = scratch("ebpf")?;
    cargo("build --release --locked --target bpfel-unknown-none", &target)
        .env("RUSTC", &rustc)
        .env("RUSTC_BOOTSTRAP", "aya_ebpf,probes")
        .env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"))
        .run()?;
    // The loader needs the BTF sections only; DWARF would triple the size.
    let built = target.join("bpfel-unknown-none/release/probes");
    command(llvm_tool(&rustc, "llvm-objcopy")?, "--strip-debug").arg(built).arg(OBJECT).run()?;
    command("chmod", "644").arg(OBJECT).run()?;
    Ok(fs::write(STAMP, hash_sources()? + "\n")?)
}

/// Runs clippy on the probes, which are outside the workspace.
pub fn lint() -> Result<()> {
    cargo("clippy --locked", &scratch("ebpf")?).args(["--", "--deny", "warnings"]).run()
}

fn cargo(line: &str, target: &Path) -> Command {
    let mut cargo = command("cargo", line);
    cargo.current_dir("ebpf/probes").env("CARGO_INCREMENTAL", "0").arg("--target-dir").arg(target);
    cargo
}

/// The directory that holds the unpacked sources of the probes' dependencies.
fn registry(cargo_home: &Path) -> Result<PathBuf> {
    let metadata = command("cargo", "metadata --locked --format-version 1").current_dir("ebpf/probes").text()?;
    let metadata: serde_json::Value = serde_json::from_str(&metadata)?;
    let aya = metadata["packages"].as_array().into_iter().flatten().find(|package| package["name"] == "aya-ebpf");
    let manifest = aya.and_then(|package| package["manifest_path"].as_str()).map(Path::new);
    Ok(manifest.and_then(|path| path.ancestors().nth(2)).unwrap_or(cargo_home).to_owned())
}

fn llvm_version(rustc: &Path) -> Result<String> {
    let about = command(rustc, "-vV").text()?;
    let version = about.lines().find_map(|line| line.strip_prefix("LLVM version: ")?.split('.').next());
    Ok(version.with_context(|| format!("{} does not name its LLVM", rustc.display()))?.to_owned())
}

fn llvm_tool(rustc: &Path, name: &str) -> Result<String> {
    let version = llvm_version(rustc)?;
    tools::apt(&[&format!("llvm-{version}")])?;
    Ok(format!("{name}-{version}"))
}

/// bpf-linker, built against the LLVM that `rustc` uses.
fn linker(rustc: &Path) -> Result<PathBuf> {
    let llvm = llvm_version(rustc)?;
    let root = shadowclock_testkit::tools().join(format!("bpf-linker-{LINKER_VERSION}-llvm{llvm}"));
    let linker = root.join("bin/bpf-linker");
    if !linker.exists() {
        let library = installed_file(&format!("libllvm{llvm}"), |path| path.contains("/libLLVM.so."))?;
        let link = root.join("lib/libLLVM.so");
        fs::create_dir_all(root.join("lib"))?;
        if !link.is_symlink() {
            symlink(library, link)?;
        }
        let line = format!("install bpf-linker@{LINKER_VERSION} --locked --debug --no-default-features");
        command("cargo", &format!("{line} --features llvm-{llvm} --root"))
            .arg(&root)
            .env("LLVM_PREFIX", &root)
            .run()?;
    }
    Ok(linker)
}

fn installed_file(package: &str, wanted: impl Fn(&str) -> bool) -> Result<PathBuf> {
    let files = command("dpkg", "--listfiles").arg(package).text()?;
    Ok(files.lines().find(|path| wanted(path)).with_context(|| format!("{package} lacks a file that we need"))?.into())
}

fn hash_sources() -> Result<String> {
    let mut files = Vec::from(
        ["probes/Cargo.toml", "probes/Cargo.lock", "events/Cargo.toml"].map(|name| Path::new("ebpf").join(name)),
    );
    let mut directories = vec![PathBuf::from("ebpf/probes/src"), PathBuf::from("ebpf/events/src")];
    while let Some(directory) = directories.pop() {
        for entry in fs::read_dir(directory)? {
            let path = entry?.path();
            if path.is_dir() { directories.push(path) } else { files.push(path) }
        }
    }
    files.sort();
    let mut hash = Sha256::new();
    for path in files {
        let text = fs::read_to_string(&path)?.replace("\r\n", "\n");
        hash.update(format!("{}\0{text}\0", path.display()));
    }
    Ok(format!("{:x}", hash.finalize()))
}
