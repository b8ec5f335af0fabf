//! Timing `shadowclock`, alone and against libCacheSim.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::peer::{Case, Peer};
use crate::shell::{Run, command, number, rows};
use crate::tools;

/// The two take turns this often, or until they have taken so many seconds.
const ROUNDS: usize = 15;
const PATIENCE: f64 = 6.0;

/// The least seconds of `replay`, from starting its process to its end, and of `peer` on `cases`. They take turns, so
/// that a busy spell of the machine hits both.
///
/// Several cases run in two processes and count as perfectly balanced. Where both run the same policy, the miss ratios
/// must agree.
pub fn race(replay: &mut Command, peer: &Peer, cases: &[Case]) -> Result<[f64; 2]> {
    let (began, processes, mut least) = (Instant::now(), cases.len().min(2), [f64::MAX; 2]);
    replay.args(["--json", "-"]);
    for _ in 0..ROUNDS {
        let start = Instant::now();
        let output = replay.text()?;
        least[0] = least[0].min(start.elapsed().as_secs_f64());
        let (ours, theirs): (Value, _) = (serde_json::from_str(&output)?, peer.replay(cases, processes)?);
        least[1] = least[1].min(theirs.iter().map(|case| case.seconds).sum::<f64>() / processes as f64);
        for ((case, ours), theirs) in cases.iter().zip(rows(&ours)?).zip(theirs) {
            let difference = number(ours, "miss_ratio")? - theirs.miss_ratio;
            ensure!(ours["policy"] != case.0 || difference.abs() < 1e-9, "{replay:?}: {case:?} is off by {difference}");
        }
        if began.elapsed().as_secs_f64() > PATIENCE {
            break;
        }
    }
    Ok(least)
}

/// What a command used.
pub struct Usage {
    pub seconds: f64,
    pub cpu_seconds: f64,
    pub peak_mebibytes: f64,
}

/// Runs `binary` with the words of `line` in `directory`, and returns its results and what it used.
pub fn measured(binary: &Path, line: &str, directory: &Path) -> Result<(Value, Usage)> {
    tools::apt(&["time"])?;
    let mut timed = command("time", "--format %e,%U,%S,%M --output usage");
    let results = timed.arg(binary).args(line.split(' ')).current_dir(directory).json()?;
    let usage = fs::read_to_string(directory.join("usage"))?;
    let usage: Vec<f64> = usage.trim().split(',').map(str::parse).collect::<Result<_, _>>()?;
    let [seconds, user, system, kibibytes] = usage.try_into().ok().context("`time` wrote something else")?;
    Ok((results, Usage { seconds, cpu_seconds: user + system, peak_mebibytes: kibibytes / 1024.0 }))
}
