//! Messages on standard error, and exit statuses: 0 success, 1 failure, 2 usage.

use std::fmt::{self, Display};
use std::io::{self, Write};
use std::process::ExitCode;

use shadowclock_report::text::printable;

/// A mistake on the command line that clap cannot see.
#[derive(Debug)]
pub struct Usage(pub String);

impl Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

/// Tells the user something that is not a result. A closed standard error is no reason to stop.
pub fn note(message: impl Display) {
    let lines: Vec<_> = message.to_string().lines().map(printable).collect();
    let _ = writeln!(io::stderr(), "{}", lines.join("\n"));
}

/// Tells the user why a result may not be what they expect.
pub fn warn(message: impl Display) {
    note(format_args!("warning: {message}"));
}

/// The same, for a warning that also goes into the results.
pub fn warned(message: impl Display) -> String {
    warn(&message);
    message.to_string()
}

/// Prints `error` and picks the exit status for it.
pub fn report(error: &anyhow::Error) -> ExitCode {
    let kind = error.chain().find_map(|cause| cause.downcast_ref::<io::Error>()).map(io::Error::kind);
    if kind == Some(io::ErrorKind::BrokenPipe) {
        // The reader has all it wants, as after `| head`.
        return ExitCode::SUCCESS;
    }
    note(format_args!("error: {error:#}"));
    let usage = error
        .chain()
        .any(|cause| cause.is::<Usage>() || matches!(cause.downcast_ref(), Some(shadowclock_sim::Error::Invalid(_))));
    ExitCode::from(if usage { 2 } else { 1 })
}
