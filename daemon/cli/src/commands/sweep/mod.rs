//! `sweep`: many replays, resumable, here or on a cluster.

mod executors;

use std::collections::HashSet;
use std::num::NonZero;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::Parser;
use shadowclock_report::sweep::Sweep;
use shadowclock_report::{Document, csv};
use shadowclock_sim::policy;
use shadowclock_sweep::{Error, Job, Spec, State, Store, merge};

use self::executors::Run;
use super::Cli;
use crate::output::{OutputArgs, write_file};
use crate::status::{self, Usage};

const EXAMPLES: &str = r#"A sweep's file:
  traces = ["traces/*.zst", { path = "web07.trace.xz", format = "u32be" }]
  policies = ["fifo", "clock", "s3fifo", "random"]
  sizes = ["1%", "10%"]
  seeds = [1, 2, 3]        # optional
  output = "study.sweep"   # optional: the directory for results
  [options]                # optional: flags of `replay`
  warmup = "20%"
  [slurm]                  # optional: flags of `sbatch`
  mem = "8G"

Examples:
  shadowclock sweep study.toml --html study.html
  shadowclock sweep study.toml --executor slurm
  shadowclock sweep study.toml --executor print | parallel && shadowclock sweep study.toml --merge"#;

/// Replay traces × policies × sizes × seeds and merge the results; run it again to resume
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The sweep's file
    #[arg(value_name = "SPEC.toml")]
    spec: PathBuf,
    /// What runs the jobs that have no result yet
    #[arg(long, default_value = "local")]
    executor: Executor,
    /// How many jobs the local executor runs at once [default: all cores]
    #[arg(long, short, visible_alias = "threads", value_name = "N")]
    jobs: Option<NonZero<usize>>,
    /// With Slurm, return once the jobs are queued
    #[arg(long, conflicts_with_all = ["json", "csv", "html"])]
    no_wait: bool,
    /// Run nothing: merge the results that there are
    #[arg(long, conflicts_with_all = ["executor", "jobs", "no_wait"])]
    merge: bool,
    /// Run the one job with these arguments of `replay`, as the commands of `--executor print` do
    #[arg(last = true, value_name = "JOB", conflicts_with_all = ["executor", "jobs", "no_wait", "merge", "json", "csv", "html"])]
    job: Vec<String>,
    #[command(flatten)]
    output: OutputArgs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Executor {
    /// This machine's cores
    Local,
    /// A Slurm job array
    Slurm,
    /// Nothing: list their commands, one a line, for GNU parallel or a shell
    Print,
}

pub fn run(args: Args) -> Result<()> {
    sweep(args).map_err(|error| match error.downcast() {
        Ok(Error::Spec(mistake)) => Usage(mistake).into(),
        Ok(other) => other.into(),
        Err(other) => other,
    })
}

fn sweep(args: Args) -> Result<()> {
    let spec = Spec::load(&args.spec)?;
    let program = std::env::current_exe().context("cannot find our own executable")?;
    if !args.job.is_empty() {
        return match Store::open(&spec, &program)?.run(&args.job)? {
            State::Failed(error) => bail!("{error}"),
            _ => Ok(()),
        };
    }
    ensure!(!args.no_wait || args.executor == Executor::Slurm, Usage("--no-wait needs --executor slurm".into()));
    let jobs = spec.jobs()?;
    check(&jobs).map_err(|cause| spec.invalid(cause))?;
    let store = Store::open(&spec, &program)?;
    let traces: HashSet<_> = jobs.iter().map(|job| spec.directory().join(&job.arguments[0])).collect();
    args.output.check(&traces.iter().map(PathBuf::as_path).chain([spec.path()]).collect::<Vec<_>>())?;
    store.survey(&jobs)?;

    let run = Run { spec: &spec, program: &program, jobs: &jobs, store: &store };
    match args.executor {
        _ if args.merge => {}
        Executor::Local => run.locally(args.jobs)?,
        Executor::Slurm if args.no_wait => return run.on_slurm(false),
        Executor::Slurm => run.on_slurm(true)?,
        Executor::Print => {
            ensure!(!args.output.takes_stdout(), Usage("standard output is taken by the commands".into()));
            run.print()?;
            return args.output.write_files(&merge(&spec.name(), &jobs, &store));
        }
    }
    let sweep = merge(&spec.name(), &jobs, &store);
    save(&sweep, store.root())?;
    sweep.warnings.iter().for_each(status::warn);
    args.output.emit(&sweep)?;
    match (sweep.failed.first(), sweep.pending) {
        (None, 0) => Ok(()),
        (None, pending) => bail!("{pending} of {} jobs have no result yet; run the sweep again for them", sweep.jobs),
        (Some(first), _) => {
            bail!(
                "{} of {} jobs failed; running the sweep again retries them. The first: {}",
                sweep.failed.len(),
                sweep.jobs,
                first.error
            )
        }
    }
}

/// Refuses now what `replay` would refuse in every job: an unknown policy, size or flag.
fn check(jobs: &[Job]) -> Result<(), String> {
    let mut seen = HashSet::new();
    // One job with each flag is enough.
    for job in jobs.iter().filter(|job| job.arguments[1..].iter().filter(|&flag| seen.insert(flag)).count() > 0) {
        if let Err(error) = Cli::try_parse_from(["shadowclock", "replay"].into_iter().chain(words(job))) {
            let text = error.to_string();
            return Err(text.lines().next().unwrap_or_default().trim_start_matches("error: ").to_owned());
        }
        job.policy.parse().and_then(|spec| policy::check(&spec)).map_err(|error| error.to_string())?;
    }
    Ok(())
}

fn words(job: &Job) -> impl Iterator<Item = &str> {
    job.arguments.iter().map(String::as_str)
}

/// Writes the merged results beside those of the jobs.
fn save(sweep: &Sweep, root: &Path) -> Result<()> {
    let json = sweep.json()?;
    write_file(&root.join("results.json"), |out| Ok(writeln!(out, "{json:#}")?))?;
    write_file(&root.join("results.csv"), |out| Ok(csv::write(&json, out)?))?;
    write_file(&root.join("summary.csv"), |out| {
        Ok(csv::write(&serde_json::json!({ "results": sweep.summary }), out)?)
    })?;
    status::note(format_args!("the merged results are in {}", root.display()));
    Ok(())
}
