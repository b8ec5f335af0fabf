//! What tests and benchmarks share.

pub mod biznet;
pub mod kernel;
mod places;
mod random;
mod sandbox;

pub use places::{python, repository, shared, skip, tools};
pub use random::Random;
pub use sandbox::{Outcome, Sandbox};
