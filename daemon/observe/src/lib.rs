//! What a capture shows: the kernel's counts, the shadows, and how they compare.
//!
//! Everything here works on batches of events, so it gives the same answer live and from a file.

mod advice;
mod compare;
mod contributors;
mod limits;
mod monitor;
mod shadows;
mod tally;
mod timeline;
mod worker;

pub use compare::{Comparison, Recording};
pub use monitor::Monitor;
pub use shadows::{Shadows, shape};
pub use tally::Tally;

/// A capture could not be read or simulated.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Reading failed.
    #[error(transparent)]
    Capture(#[from] shadowclock_trace::capture::Error),
    /// A shadow failed.
    #[error("cannot simulate the shadows")]
    Shadows(#[from] shadowclock_sim::Error),
    /// There is nothing to compare.
    #[error("the capture holds no page requests")]
    Empty,
}
