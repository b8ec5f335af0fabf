//! Workloads with known page sequences, and the file systems to run them on.

mod access;
mod files;
mod job;
pub mod programs;

pub use files::{Mount, cached_pages, drop_cache, make_file, use_private_mounts};
pub use job::{How, Job, Measured, PAGE, script, serve};
