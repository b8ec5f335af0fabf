//! Fetching objects ahead of demand, in front of any online policy.
//!
//! A [`Prefetcher`] sees requests and never a cache, so one [`Plan`] serves every policy and size of a simulation.
//! Each cache then skips the guesses that it already holds, and takes the others as it would take a miss.

mod markov;
mod mithril;
mod readahead;
mod stage;
pub mod streams;
#[cfg(test)]
mod tests;

pub use stage::Plan;
pub(crate) use stage::{Ledger, Stage};

use crate::spec::{Parameter, Params};
use crate::{Error, Recent, Request, Spec, policy};

/// The prefetchers that need no model file.
pub const BASELINES: &[&Definition] = &[&readahead::DEFINITION, &markov::DEFINITION, &mithril::DEFINITION];

/// The parameter that sizes a prefetcher's tables.
const ENTRIES: Parameter =
    Parameter { name: "entries", default: "1000000", help: "The most objects that a table remembers" };

/// A table of the size that [`ENTRIES`] gives.
fn table<V>(params: &Params) -> Result<Recent<u64, V>, Error> {
    Ok(Recent::new(params.number(ENTRIES.name, 2..=1_000_000_000)? / 2))
}

/// Guesses what will be requested next.
pub trait Prefetcher: Send {
    /// Sees the next `requests`, and adds its guesses to `plan` in order. A guess made after one request must not
    /// depend on later ones, or on where batches end. Memory must stay bounded on an endless stream.
    fn predict(&mut self, requests: &[Request], plan: &mut Plan) -> Result<(), Error>;
}

/// What building a prefetcher gives.
pub type Built = Result<Box<dyn Prefetcher>, Error>;

/// A prefetcher as users name it.
pub struct Definition {
    /// The name that users type.
    pub name: &'static str,
    /// One line for help texts.
    pub summary: &'static str,
    /// The parameters that it accepts, among them those of a [`Selection`].
    pub parameters: &'static [Parameter],
    /// Builds one that has seen no request.
    pub build: fn(&Params) -> Built,
}

/// Builds the one of `definitions` that `spec` names.
pub fn build(spec: &Spec, definitions: &[&Definition]) -> Built {
    let Some(definition) = definitions.iter().find(|definition| definition.name == spec.name()) else {
        let names = definitions.iter().map(|definition| definition.name).collect::<Vec<_>>().join(", ");
        return Err(Error::Invalid(format!("unknown prefetcher `{}`; the prefetchers are {names}", spec.name())));
    };
    (definition.build)(&spec.params(definition.parameters)?)
}

/// Fails if the policy that `spec` names cannot have a prefetcher in front of it.
pub fn check_policy(spec: &Spec) -> Result<(), Error> {
    if policy::find(spec.name())?.offline {
        let reason = "it plans from the trace's own future, which holds no prefetches";
        return Err(Error::Invalid(format!("the offline policy `{spec}` cannot be used with --prefetch: {reason}")));
    }
    Ok(())
}

/// Which of a prefetcher's candidates are fetched: the best `k`, of those with at least some confidence.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Selection {
    /// The most candidates to take after one request.
    pub k: usize,
    /// The least confidence, from 0 to 1.
    pub confidence: f32,
}

impl Selection {
    const MAX_K: usize = 256;

    /// The parameter `k`.
    pub const fn k(default: &'static str) -> Parameter {
        Parameter { name: "k", default, help: "The most objects to fetch after one request" }
    }

    /// The parameter `confidence`.
    pub const fn confidence(default: &'static str) -> Parameter {
        Parameter { name: "confidence", default, help: "The least confidence, from 0 to 1, at which to fetch" }
    }

    /// Reads both parameters.
    pub fn new(params: &Params) -> Result<Self, Error> {
        Ok(Self { k: params.number("k", 1..=Self::MAX_K)?, confidence: params.number("confidence", 0.0..=1.0)? })
    }

    /// Whether `part / whole` is confidence enough.
    fn accepts(&self, part: u32, whole: u32) -> bool {
        part as f32 / whole as f32 >= self.confidence
    }
}
