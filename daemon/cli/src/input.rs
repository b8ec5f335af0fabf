//! The trace argument and the flags that say how to read it.

use std::num::NonZeroU32;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use shadowclock_sim::parse_bytes;
use shadowclock_trace::{DateOrder, Format, Options, Reader, TimeUnit};

use crate::status;

/// One trace and how to read it.
#[derive(Clone, Debug, clap::Args)]
pub struct TraceArgs {
    /// The trace: a capture, oracleGeneral, CSV, text, ARC or raw ids, compressed or not (- is standard input)
    #[arg(value_name = "TRACE")]
    pub path: PathBuf,
    #[command(flatten)]
    pub format: FormatArgs,
}

impl TraceArgs {
    /// Opens the trace, and says on standard error what was chosen for the user.
    pub fn open(&self) -> Result<Reader> {
        self.format.open(&self.path)
    }
}

const HEADING: &str = "Reading the trace (detected unless given)";

/// How to read a command's traces, where that is not detected.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct FormatArgs {
    /// capture, oracle-general, csv, text, arc, twitter, msr, u32be, u32le, u64be or u64le
    #[arg(long, value_name = "F", help_heading = HEADING)]
    format: Option<Format>,
    /// The column of ids: a name, a number from 1, or several joined by +
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    id_column: Option<String>,
    /// The column of sizes, several to add up, or none
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    size_column: Option<String>,
    /// The column of times, date+time, or none
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    time_column: Option<String>,
    /// The column that tells reads from writes, or none
    #[arg(long, value_name = "COLUMN", help_heading = HEADING, hide_short_help = true)]
    op_column: Option<String>,
    /// The column that says how many times a row is repeated, or none
    #[arg(long, value_name = "COLUMN", help_heading = HEADING, hide_short_help = true)]
    count_column: Option<String>,
    /// What separates fields: one character, tab or space
    #[arg(long, alias = "delimiter", value_name = "CHAR", value_parser = separator, help_heading = HEADING)]
    separator: Option<u8>,
    /// The rows have a header above them
    #[arg(long, help_heading = HEADING, hide_short_help = true)]
    header: bool,
    /// Every line is a row: there is no header and no title
    #[arg(long, conflicts_with = "header", help_heading = HEADING, hide_short_help = true)]
    no_header: bool,
    /// Pass over this many lines first
    #[arg(long, value_name = "N", help_heading = HEADING, hide_short_help = true)]
    skip_lines: Option<u64>,
    /// What times count: s, ms, us, ns, filetime or days
    #[arg(long, value_name = "UNIT", help_heading = HEADING, hide_short_help = true)]
    time_unit: Option<TimeUnit>,
    /// How to read a date such as 01/02/2024: dmy or mdy
    #[arg(long, value_name = "ORDER", help_heading = HEADING, hide_short_help = true)]
    date_order: Option<DateOrder>,
    /// What sizes count, such as 512 for sectors
    #[arg(long, value_name = "BYTES", value_parser = object_size, help_heading = HEADING, hide_short_help = true)]
    size_unit: Option<NonZeroU32>,
    /// Take ids as byte offsets, and make a request for each block of this size that a row touches
    #[arg(long, value_name = "BYTES", value_parser = object_size, help_heading = HEADING, hide_short_help = true)]
    block_size: Option<NonZeroU32>,
    /// Leave out requests of size 0, as libCacheSim does
    #[arg(long, help_heading = HEADING, hide_short_help = true)]
    skip_zero_size: bool,
}

fn separator(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("give tab, space, or one ASCII character that is not a letter, a digit or a quote"),
    }
}

/// Reads a number of bytes that one object can have.
pub fn object_size(text: &str) -> Result<NonZeroU32> {
    u32::try_from(parse_bytes(text)?).ok().and_then(NonZeroU32::new).context("it must be above 0 and below 4 GiB")
}

impl FormatArgs {
    /// The flags as the library takes them.
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.format = self.format;
        options.columns.id.clone_from(&self.id_column);
        options.columns.size.clone_from(&self.size_column);
        options.columns.time.clone_from(&self.time_column);
        options.columns.op.clone_from(&self.op_column);
        options.columns.count.clone_from(&self.count_column);
        options.separator = self.separator;
        options.header = (self.header || self.no_header).then_some(self.header);
        options.skip_lines = self.skip_lines.unwrap_or(0);
        options.time_unit = self.time_unit;
        options.date_order = self.date_order;
        options.size_unit = self.size_unit.map(|bytes| bytes.get().into());
        options.block_size = self.block_size;
        options.skip_zero_size = self.skip_zero_size;
        options.map_files = true;
        options
    }

    /// Opens the trace at `path`, and says on standard error what was chosen for the user.
    pub fn open(&self, path: &Path) -> Result<Reader> {
        open(path, &self.options())
    }
}

/// Opens the trace at `path`, and says on standard error what was chosen for the user.
pub fn open(path: &Path, options: &Options) -> Result<Reader> {
    explain_bus_errors();
    let reader = shadowclock_trace::open(path, options)?;
    for note in &reader.about().notes {
        status::note(format_args!("{}: {note}", reader.about().name));
    }
    Ok(reader)
}

/// Turns the signal that a mapped file can cause into an error like any other. Results are written only at the end,
/// and appear whole or not at all, so there is nothing to clean up.
fn explain_bus_errors() {
    extern "C" fn handler(_: i32) {
        let text = "error: a file was cut short, or its disk failed, while it was being read\n";
        // SAFETY: a signal handler may make both calls, and the pointer is to `text`.
        unsafe {
            libc::write(libc::STDERR_FILENO, text.as_ptr().cast(), text.len());
            libc::_exit(1);
        }
    }
    // SAFETY: the handler touches no state of the program.
    unsafe { libc::signal(libc::SIGBUS, handler as *const () as libc::sighandler_t) };
}

/// Prints the warnings of a reader that has been read, and returns them for the results.
pub fn finish(reader: &Reader) -> Vec<String> {
    reader.warnings().iter().map(|text| status::warned(format_args!("{}: {text}", reader.about().name))).collect()
}
