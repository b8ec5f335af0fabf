//! The subcommands. Each has a file with its arguments, its help and its `run`.

mod compare;
mod convert;
mod dataset;
mod doctor;
mod generate;
mod info;
mod manual;
mod mrc;
mod net;
mod replay;
mod report;
mod run;
mod sweep;
mod train_gate;
mod train_prefetcher;
mod watch;

use std::process::ExitCode;

use anyhow::Result;
use clap::{Args, FromArgMatches, Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  sudo shadowclock doctor
  sudo shadowclock run --size 16MiB,64MiB --output app.shc -- ./app
  shadowclock compare app.shc --html app.html
  shadowclock replay trace.oracleGeneral.zst --policy lru,s3fifo,ml-clock --size 1%,10%";

const TRAIN_EXAMPLES: &str = "\
Examples:
  shadowclock train gate app.shc --output gate.onnx
  shadowclock train prefetcher app.shc --output next.onnx";

/// Trace the Linux page cache with eBPF, shadow it with other policies and sizes, and replay cache traces
#[derive(Debug, Parser)]
#[command(name = "shadowclock", version, after_help = EXAMPLES, max_term_width = 120)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
#[allow(clippy::large_enum_variant, reason = "a process has one command")]
enum Command {
    Run(run::Args),
    Watch(watch::Args),
    Compare(compare::Args),
    Replay(replay::Args),
    Mrc(mrc::Args),
    Info(info::Args),
    Convert(convert::Args),
    Gen(generate::Args),
    Dataset(dataset::Args),
    /// Train a model and write it as ONNX
    #[command(subcommand, after_help = TRAIN_EXAMPLES)]
    Train(Train),
    Net(net::Args),
    Sweep(sweep::Args),
    Report(report::Args),
    Doctor(doctor::Args),
    Manual(manual::Args),
}

#[derive(Debug, Subcommand)]
#[allow(clippy::large_enum_variant, reason = "a process has one command")]
enum Train {
    Gate(train_gate::Args),
    Prefetcher(train_prefetcher::Args),
}

impl Cli {
    /// Reads the command line, or prints help or a mistake and exits.
    ///
    /// Defining every subcommand takes a twentieth of a short replay, so a valid `replay` is read on its own.
    pub fn read() -> Self {
        let replay = || {
            std::env::args_os().nth(1).filter(|name| name == "replay")?;
            let definition = replay::Args::augment_args(clap::Command::new("replay"));
            replay::Args::from_arg_matches(&definition.try_get_matches_from(std::env::args_os().skip(1)).ok()?).ok()
        };
        replay().map_or_else(Self::parse, |args| Self { command: Command::Replay(args) })
    }

    /// Runs the chosen subcommand.
    pub fn run(self) -> Result<ExitCode> {
        match self.command {
            Command::Run(args) => return run::run(args),
            Command::Watch(args) => watch::run(args),
            Command::Compare(args) => compare::run(args),
            Command::Replay(args) => replay::run(args),
            Command::Mrc(args) => mrc::run(args),
            Command::Info(args) => info::run(args),
            Command::Convert(args) => convert::run(args),
            Command::Gen(args) => generate::run(args),
            Command::Dataset(args) => dataset::run(args),
            Command::Train(Train::Gate(args)) => train_gate::run(args),
            Command::Train(Train::Prefetcher(args)) => train_prefetcher::run(args),
            Command::Net(args) => net::run(args),
            Command::Sweep(args) => sweep::run(args),
            Command::Report(args) => report::run(args),
            Command::Doctor(args) => doctor::run(args),
            Command::Manual(args) => manual::run(args),
        }
        .map(|()| ExitCode::SUCCESS)
    }
}
