//! `cargo xtask models`: the shipped models and their cards, from generated workloads and our own captures.

mod card;
mod patterns;
mod workloads;

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::shell::{Run, command, scratch, shadowclock};

/// The seeds of the generated workloads to train on, and of those to score on.
const TRAINING: Range<u64> = 0..600;
const TEST: Range<u64> = 10_000..10_060;
const REQUESTS: usize = 80_000;
/// Every trace counts alike at every size, however many examples it has.
const SAMPLING: &str = "--size 1%,4%,15% --max-examples 1000";

/// A shipped model.
struct Model {
    name: &'static str,
    /// What `train gate` is told besides [`SAMPLING`].
    options: &'static str,
    /// The opening of its card.
    about: &'static str,
}

const MODELS: [Model; 2] = [
    Model {
        name: "gate",
        options: "--hidden 24,16 --epochs 8",
        about: "The model of plain `ml-clock`. For an object under the hand, it gives the probability that a promotion \
                would be wasted:\nthat the object gets no request during the next turn.",
    },
    Model {
        name: "reuse",
        options: "--goal misses --hidden 32 --epochs 8",
        about: "The model of `ml-clock:goal=misses`. For any remembered object, it gives 8 log-odds: that the object, \
                if still\nunrequested at the start of a span of time, is so at its end. The spans end after 1/32, 1/8, \
                3/8, 1, 2, 4, 7 and 12\nturns. Its scores are over all spans together.",
    },
];

/// Rebuild the models in models/ and their cards
#[derive(Debug, clap::Args)]
pub struct Args {
    /// Change nothing, and fail unless the rebuilt files equal the committed ones
    #[arg(long)]
    check: bool,
}

pub fn run(args: Args) -> Result<()> {
    let binary = shadowclock()?;
    let directory = tempfile::tempdir_in(scratch("models")?)?;
    let own_captures = captures("train")?;
    let training = [generate(TRAINING, directory.path())?, own_captures.clone()].concat();
    let test = generate(TEST, directory.path())?;
    for model in &MODELS {
        let built = directory.path().join("model.onnx");
        let mut train = command(&binary, &format!("train gate {SAMPLING} {}", model.options));
        let result = train.args(&training).arg("--output").arg(&built).arg("--test").args(&test).json()?;
        println!("{}: AUC {:.3} on unseen workloads", model.name, result["auc"].as_f64().unwrap_or_default());
        let card = card::write(model, &result, &own_captures);
        for (extension, bytes) in [("onnx", fs::read(&built)?), ("md", card.into_bytes())] {
            let path = format!("models/{}.{extension}", model.name);
            if args.check {
                ensure!(fs::read(&path)? == bytes, "{path} is stale; run `cargo xtask models`");
            } else {
                fs::write(&path, bytes).with_context(|| format!("cannot write {path}"))?;
            }
        }
    }
    println!("{}", if args.check { "The models are up to date." } else { "Build again to embed the new models." });
    Ok(())
}

/// Our own captures for one `purpose`: `train` or `eval`.
pub fn captures(purpose: &str) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(Path::new("tests/fixtures/captures").join(purpose))?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "shc"));
    paths.sort();
    Ok(paths)
}

fn generate(seeds: Range<u64>, directory: &Path) -> Result<Vec<PathBuf>> {
    let write = |seed| {
        let path = directory.join(format!("{seed}.txt"));
        let lines: String = workloads::generate(seed, REQUESTS).iter().map(|id| id.to_string() + "\n").collect();
        fs::write(&path, lines)?;
        Ok(path)
    };
    seeds.map(write).collect()
}
