//! The flags that `run` and `watch` share.

use std::num::NonZero;
use std::path::PathBuf;
use std::time::Duration;

use shadowclock_sim::{Size, Spec, parse_bytes};
use shadowclock_trace::capture::Rotation;

use crate::driver::sample_rate;
use crate::output::OutputArgs;

/// What to shadow, and how to trace and record.
#[derive(Clone, Debug, clap::Args)]
pub struct LiveArgs {
    /// Trace only this file, or the files under this directory; may be repeated
    #[arg(long, value_name = "P")]
    pub path: Vec<PathBuf>,
    /// The shadows' policies, listed below
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "clock,ml-clock,linux-lru")]
    pub policy: Vec<Spec>,
    /// The shadows' sizes, in bytes (64MiB) or pages (10000) [default: 16MiB,64MiB,256MiB, or around --memory-limit]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub size: Vec<Size>,
    /// Let the first N page requests fill the shadows without being counted, for them or for the kernel
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub warmup: u64,
    /// Fetch ahead into every shadow: readahead, markov, mithril or transformer:model=M.onnx
    #[arg(long, value_name = "SPEC", long_help = crate::prefetch::help())]
    pub prefetch: Option<Spec>,
    /// The seed of policies that draw random numbers
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub seed: u64,

    /// Keep this share of the pages (0.1, 10% or 1/16), chosen by hash in the probe; sizes are scaled to match
    #[arg(long, value_name = "RATE", default_value = "1", value_parser = sample_rate, help_heading = "Tracing")]
    pub sample: f64,
    /// The size of the ring buffer. Events that do not fit are counted as lost
    #[arg(long, value_name = "BYTES", default_value = "64MiB", value_parser = buffer_size, help_heading = "Tracing")]
    pub buffer: u32,
    /// Also count reference-bit activity with fentry probes, where the kernel allows them
    #[arg(long, help_heading = "Tracing")]
    pub fentry: bool,

    /// Record a capture in this file, which only you can read
    #[arg(long, short, value_name = "CAPTURE", help_heading = "Recording")]
    pub output: Option<PathBuf>,
    /// Overwrite an existing capture
    #[arg(long, help_heading = "Recording")]
    pub force: bool,
    /// Leave the names of files and processes, and the command line, out of the capture and the results
    #[arg(long, help_heading = "Recording")]
    pub anonymize: bool,
    /// Begin a new numbered capture file after this many bytes
    #[arg(long, value_name = "BYTES", requires = "output", value_parser = positive_bytes, help_heading = "Recording")]
    rotate_size: Option<u64>,
    /// Begin a new numbered capture file after this long, such as 10min
    #[arg(long, value_name = "TIME", requires = "output", value_parser = duration, help_heading = "Recording")]
    rotate_time: Option<Duration>,
    /// With rotation, delete the oldest files beyond this number
    #[arg(long, value_name = "N", requires = "output", help_heading = "Recording")]
    keep: Option<NonZero<usize>>,

    #[command(flatten)]
    pub results: OutputArgs,
}

impl LiveArgs {
    /// When the capture moves on to another file.
    pub fn rotation(&self) -> Rotation {
        Rotation { bytes: self.rotate_size, period: self.rotate_time, keep: self.keep.map(NonZero::get) }
    }
}

/// Parses a time above 0, such as `30s` or `1h 15min`. A bare number is seconds.
pub fn duration(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let time = seconds.or_else(|| humantime::parse_duration(text).ok());
    time.filter(|time| !time.is_zero()).ok_or_else(|| "write a time above 0, such as 500ms, 30s or 2h".to_owned())
}

/// Parses a number of bytes above 0.
pub fn positive_bytes(text: &str) -> Result<u64, String> {
    Some(parse_bytes(text).map_err(|error| error.to_string())?)
        .filter(|&bytes| bytes > 0)
        .ok_or_else(|| "it must be above 0".into())
}

fn buffer_size(text: &str) -> Result<u32, String> {
    let bytes = positive_bytes(text)?;
    (64 << 10..=1 << 30)
        .contains(&bytes)
        .then(|| bytes.next_power_of_two() as u32)
        .ok_or_else(|| "write 64KiB to 1GiB".into())
}
