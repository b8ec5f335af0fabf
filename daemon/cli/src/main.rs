//! The `shadowclock` command: arguments and wiring. The work is done by the library crates.

mod commands;
mod driver;
mod export;
mod input;
mod live;
mod output;
mod prefetch;
mod status;

use std::process::ExitCode;

fn main() -> ExitCode {
    commands::Cli::read().run().unwrap_or_else(|error| status::report(&error))
}
