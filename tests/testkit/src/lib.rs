//! What tests and benchmarks share.

pub mod biznet;
mod host;
pub mod kernel;
mod places;
mod random;
mod sandbox;

pub use host::{find_program, installed, is_root, wait_until};
pub use places::{python, repository, shared, skip, tools};
pub use random::Random;
pub use sandbox::{Outcome, Sandbox};
