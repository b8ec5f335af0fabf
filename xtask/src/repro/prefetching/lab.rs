//! Training and replaying through the binary.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::shell::{self, Run, command, format_flags, number};
use crate::tools;

/// The binary, at work in the directory of the models.
pub struct Lab {
    binary: PathBuf,
    directory: PathBuf,
}

/// What one LRU cache counted.
#[derive(Clone, Copy, Debug)]
pub struct Counts {
    pub miss_ratio: f64,
    pub misses: f64,
    /// Demand misses and prefetches.
    pub fetches: f64,
}

/// A file of the reference data's traces.
pub fn shared_trace(name: &str) -> Result<PathBuf> {
    let path = shadowclock_testkit::shared(&format!("traces/{name}"));
    Ok(fs::canonicalize(path.with_context(|| format!("the trace {name} is needed"))?)?)
}

impl Lab {
    pub fn new() -> Result<Self> {
        // ONNX Runtime comes with the Python peers.
        tools::python()?;
        Ok(Self { binary: shell::shadowclock()?, directory: shell::scratch("repro/prefetching")? })
    }

    fn command(&self, line: &str, trace: &Path) -> Command {
        let mut command = command(&self.binary, line);
        command.arg(trace).args(format_flags(trace)).current_dir(&self.directory);
        command.env("VIRTUAL_ENV", shadowclock_testkit::tools().join("venv"));
        command
    }

    /// Writes a file beside the models.
    pub fn write(&self, name: &str, contents: &str) -> Result<PathBuf> {
        fs::write(self.directory.join(name), contents)?;
        Ok(self.directory.join(name))
    }

    /// The result of training `NAME.onnx` on `trace` with `flags`, which is only done if no earlier run did it.
    pub fn train(&self, name: &str, trace: &Path, flags: &str) -> Result<Value> {
        let recipe = json!({"flags": flags, "trace": format!("{:x}", Sha256::digest(fs::read(trace)?))});
        let (model, record) = (format!("{name}.onnx"), self.directory.join(format!("{name}.json")));
        let kept = fs::read(&record).ok().and_then(|bytes| serde_json::from_slice::<Value>(&bytes).ok());
        if let Some(kept) = kept.filter(|kept| kept["recipe"] == recipe && self.directory.join(&model).exists()) {
            eprintln!("using {model} from an earlier run");
            return Ok(kept);
        }
        eprintln!("training {model}");
        let mut result = self.command(&format!("train prefetcher {flags} --output {model}"), trace).json()?;
        result["recipe"] = recipe;
        fs::write(record, result.to_string())?;
        Ok(result)
    }

    /// How many requests and objects `trace` has, up to `limit` requests.
    pub fn measure(&self, trace: &Path, limit: u64) -> Result<(u64, u64)> {
        let result = self.command(&format!("replay --policy lru --size 1 --limit {limit}"), trace).json()?;
        Ok((number(&result, "requests")? as u64, number(&result, "objects")? as u64))
    }

    /// What an LRU cache of `size` objects counts on `requests` of `trace`, after warming up on those before them.
    pub fn replay(&self, trace: &Path, requests: &Range<u64>, size: u64, prefetcher: Option<&str>) -> Result<Counts> {
        let Range { start, end } = requests;
        let prefetch = prefetcher.map(|spec| format!("--prefetch {spec}")).unwrap_or_default();
        let line = format!("replay --policy lru --size {size} --warmup {start} --limit {end} {prefetch}");
        let row = &self.command(&line, trace).json()?["results"][0];
        let misses = number(row, "misses")?;
        let fetches = if prefetcher.is_some() { number(&row["prefetch"], "fetches")? } else { misses };
        Ok(Counts { miss_ratio: number(row, "miss_ratio")?, misses, fetches })
    }
}
