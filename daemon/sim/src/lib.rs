//! The cache simulation core.
//!
//! A [`Simulation`] feeds one stream of [`Request`]s to any number of [`Cache`]s. The live daemon and offline replay
//! both use it, so equal streams give equal counts. It knows nothing of kernels, files or terminals, and no count
//! depends on a clock.

mod bits;
mod cache;
mod counters;
mod error;
mod future;
pub mod gate;
mod group;
pub mod hash;
mod ids;
mod memory;
pub mod mrc;
mod packed;
pub mod policy;
pub mod prefetch;
mod recent;
mod request;
mod shape;
mod simulation;
mod size;
mod space;
pub mod spec;
mod table;

pub use bits::lowest_bits;
pub use cache::Cache;
pub use counters::Counters;
pub use error::Error;
pub use future::Future;
pub use group::Group;
pub use ids::Ids;
pub use packed::{Columns, Packed, Sizes};
pub use policy::{Environment, Policy};
pub use recent::Recent;
pub use request::{ObjectId, Op, Request};
pub use shape::{ObjectSizes, Resolved, Shape, percent_of};
pub use simulation::Simulation;
pub use size::{Capacity, Size, format_bytes, parse_bytes};
pub use space::Space;
pub use spec::Spec;
pub use table::{Table, hint, hint_stream};
