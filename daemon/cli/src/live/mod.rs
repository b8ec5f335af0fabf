//! Tracing a workload.

mod args;
mod child;
mod dashboard;
mod display;
mod metrics;
mod server;
mod session;
mod signals;

pub use self::args::{LiveArgs, duration, positive_bytes};
pub use self::child::Child;
pub use self::display::Display;
pub use self::server::{Listen, Server};
pub use self::session::{Ending, POLL, Plan, Session};
pub use self::signals::Signals;

/// Runs `task` on an event loop on this thread.
pub fn block_on<T>(task: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(task)
}
