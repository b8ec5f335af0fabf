//! Running other programs.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

/// A command from a program and the words of `line`. Add arguments that may hold spaces with [`Command::arg`].
pub fn command(program: impl AsRef<OsStr>, line: &str) -> Command {
    let mut command = Command::new(program);
    command.args(line.split_whitespace());
    command
}

/// Ways to run a command that must succeed.
pub trait Run {
    /// Runs it on our terminal.
    fn run(&mut self) -> Result<()>;

    /// Runs it and returns its standard output.
    fn bytes(&mut self) -> Result<Vec<u8>>;

    /// Runs it and returns its standard output, trimmed.
    fn text(&mut self) -> Result<String>;

    /// Runs a `shadowclock` command with `--json -` and returns the result.
    fn json(&mut self) -> Result<Value>;
}

impl Run for Command {
    fn run(&mut self) -> Result<()> {
        let status = self.status().with_context(|| format!("cannot start {self:?}"))?;
        ensure!(status.success(), "{self:?} failed: {status}");
        Ok(())
    }

    fn bytes(&mut self) -> Result<Vec<u8>> {
        let output = self.stderr(Stdio::piped()).output().with_context(|| format!("cannot start {self:?}"))?;
        let errors = String::from_utf8_lossy(&output.stderr);
        ensure!(output.status.success(), "{self:?} failed: {}\n{errors}", output.status);
        Ok(output.stdout)
    }

    fn text(&mut self) -> Result<String> {
        Ok(String::from_utf8_lossy(&self.bytes()?).trim().to_owned())
    }

    fn json(&mut self) -> Result<Value> {
        Ok(serde_json::from_str(&self.args(["--json", "-"]).text()?)?)
    }
}

/// The rows of a result.
pub fn rows(result: &Value) -> Result<&[Value]> {
    Ok(result["results"].as_array().context("the result has no rows")?)
}

/// The number `field` of a result or of one of its rows.
pub fn number(result: &Value, field: &str) -> Result<f64> {
    result[field].as_f64().with_context(|| format!("the result has no `{field}`"))
}

/// The flags that a trace of the reference data needs. Raw ids do not say their width or byte order.
pub fn format_flags(trace: &Path) -> &'static [&'static str] {
    let is_raw = trace.file_name().is_some_and(|name| name.to_string_lossy().starts_with("cache2k-"));
    if is_raw { &["--format", "u32be"] } else { &[] }
}

/// The directory `target/NAME`, created if need be, for what a task makes.
pub fn scratch(name: &str) -> Result<PathBuf> {
    let path = shadowclock_testkit::repository().join("target").join(name);
    fs::create_dir_all(&path).with_context(|| format!("cannot create {}", path.display()))?;
    Ok(path)
}

/// The optimised `shadowclock` binary, freshly built, or the one that `SHADOWCLOCK_BINARY` names.
pub fn shadowclock() -> Result<PathBuf> {
    if let Some(binary) = std::env::var_os("SHADOWCLOCK_BINARY") {
        return Ok(std::path::absolute(binary)?);
    }
    command("cargo", "build --release --locked --package shadowclock").run()?;
    Ok(target_directory()?.join("release/shadowclock"))
}

/// Where cargo builds.
pub fn target_directory() -> Result<PathBuf> {
    let xtask = std::env::current_exe()?;
    Ok(xtask.parent().and_then(Path::parent).context("xtask is not in a target directory")?.to_owned())
}

/// Copies a file, into a new directory if need be.
pub fn copy(from: impl AsRef<Path>, to: impl AsRef<Path>) -> Result<()> {
    let (from, to) = (from.as_ref(), to.as_ref());
    fs::create_dir_all(to.parent().context("a file has a directory")?)?;
    fs::copy(from, to).map(drop).with_context(|| format!("cannot copy {}", from.display()))
}
