//! Replacement policies, grouped by family.
//!
//! A policy is one file that implements [`Policy`] and holds a [`Definition`] named `DEFINITION`, and one line in the
//! `family!` list of its directory.

use std::sync::Arc;

use self::runs::{run_between_hits, run_packed_singly, run_singly};
use crate::gate::Models;
use crate::spec::{Parameter, Params};
use crate::{Capacity, Columns, Counters, Error, Future, ObjectId, Request, Spec};

/// Declares the modules of a family and registers the policy of each.
macro_rules! family {
    ($($module:ident),* $(,)?) => {
        $(mod $module;)*
        pub(super) const POLICIES: &[&super::Definition] = &[$(&$module::DEFINITION),*];
    };
}

/// Builds `$policy` for `$setup`, as a type that knows whether capacity counts objects. See [`Space`](crate::Space).
macro_rules! counted_or_not {
    ($policy:ident, $setup:expr) => {
        Ok(match $setup.capacity {
            $crate::Capacity::Objects(_) => Box::new($policy::<true>::new($setup)?),
            $crate::Capacity::Bytes(_) => Box::new($policy::<false>::new($setup)?),
        })
    };
}

mod adaptive;
mod basic;
mod clock;
mod frequencies;
mod kernel;
pub mod learned;
mod line;
mod log;
mod offline;
mod proxy;
mod queues;
mod ring;
mod runs;
mod segmented;
mod timeline;

/// Decides what a cache keeps.
pub trait Policy: Send {
    /// Makes room in the per-object tables for ids below `objects`. It is called before any such id is used.
    fn grow(&mut self, objects: usize);

    /// Serves one request and says whether it hit. The policy adds its promotions, and nothing else, to `counters`.
    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool;

    /// Serves the first request for a cached object that a prefetch brought in. The prefetch already stood for this
    /// request, so by default nothing changes: a second reference would make a scan look like reuse.
    fn claim(&mut self, _request: &Request, _counters: &mut Counters) {}

    /// Whether `id` is cached.
    fn contains(&self, id: ObjectId) -> bool;

    /// Whether anything is kept about `id`, such as a ghost entry. If not, the id may pass to another object, so the
    /// policy must treat it exactly as it would treat one it has never seen.
    fn remembers(&self, id: ObjectId) -> bool {
        self.contains(id)
    }

    /// The weight of all cached objects.
    fn used(&self) -> u64;

    /// The cache's contents, for people to read.
    fn segments(&self) -> Vec<Segment>;

    /// Why the counts so far cannot be trusted, if so. It is asked after each batch.
    fn failure(&self) -> Option<Error> {
        None
    }

    /// The counts of the passes over the whole trace that came before this one, if the policy makes any.
    fn earlier_passes(&self) -> &[Counters] {
        &[]
    }

    /// Says that `id` will be requested soon, so that its state can be fetched from memory. It changes no count.
    fn hint(&self, _id: ObjectId) {}

    /// Whether it looks at a request's key, time or operation. If not, it may be given only numbers and sizes.
    fn needs_whole_requests(&self) -> bool {
        false
    }

    /// Serves and counts a batch. Each policy gets its own copy of this loop, with `access` inlined.
    fn run(&mut self, requests: &[Request], counters: &mut Counters) {
        counters.requests += requests.len() as u64;
        counters.bytes += requests.iter().map(|request| u64::from(request.size)).sum::<u64>();
        run_singly(self, requests.iter().copied(), |position| Some(requests.get(position)?.id), counters);
    }

    /// Serves a packed batch, and counts its misses and their bytes. The caller counts the requests and theirs.
    fn run_packed(&mut self, requests: Columns, counters: &mut Counters) {
        run_packed_singly(self, requests, counters);
    }
}

/// One queue or list of a cache.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Segment {
    /// What the policy's paper calls it.
    pub name: &'static str,
    /// Its objects, the next victim last, each with its reference bits or frequency if the policy keeps any.
    pub objects: Vec<(ObjectId, Option<u64>)>,
}

impl Segment {
    /// A segment whose objects carry no count.
    pub fn plain(name: &'static str, ids: impl IntoIterator<Item = ObjectId>) -> Self {
        Self { name, objects: ids.into_iter().map(|id| (id, None)).collect() }
    }

    /// A segment whose objects each carry a count.
    pub fn counted(
        name: &'static str,
        ids: impl IntoIterator<Item = ObjectId>,
        count: impl Fn(ObjectId) -> u64,
    ) -> Self {
        Self { name, objects: ids.into_iter().map(|id| (id, Some(count(id)))).collect() }
    }
}

/// What the program around the core provides to policies.
#[derive(Clone, Default)]
pub struct Environment {
    /// Where learned policies get their models.
    pub models: Option<Arc<dyn Models>>,
    /// The whole trace, for offline policies. A live stream has none.
    pub future: Option<Arc<Future>>,
    /// The seed of policies that draw random numbers.
    pub seed: u64,
}

/// All that a policy is built from.
pub struct Setup<'a> {
    /// The policy's registered name.
    pub name: &'static str,
    /// How much the cache holds; above 0.
    pub capacity: Capacity,
    /// The user's parameters.
    pub params: Params<'a>,
    /// Models and the future.
    pub environment: &'a Environment,
}

impl Setup<'_> {
    /// The whole trace, or the error that an offline policy gives on a live stream.
    pub fn future(&self) -> Result<Arc<Future>, Error> {
        self.environment.future.clone().ok_or_else(|| {
            Error::Invalid(format!(
                "`{}` is an offline policy: it needs the whole trace in advance, so it cannot run live; \
                 save a capture with --output and replay that",
                self.name
            ))
        })
    }
}

/// What building a policy gives.
pub type Built = Result<Box<dyn Policy>, Error>;

/// A policy's entry in the registry.
pub struct Definition {
    /// The name that users type.
    pub name: &'static str,
    /// One line for help texts.
    pub summary: &'static str,
    /// The parameters that it accepts.
    pub parameters: &'static [Parameter],
    /// Whether it needs the whole trace in advance.
    pub offline: bool,
    /// Whether `mrc` samples objects for its curve by default, and so lets small caches stand for large ones.
    pub samples: bool,
    /// Builds an empty cache.
    pub build: fn(&Setup) -> Built,
}

/// Every registered policy.
pub fn all() -> impl Iterator<Item = &'static Definition> {
    [
        basic::POLICIES,
        clock::POLICIES,
        learned::POLICIES,
        segmented::POLICIES,
        adaptive::POLICIES,
        kernel::POLICIES,
        proxy::POLICIES,
        offline::POLICIES,
    ]
    .into_iter()
    .flatten()
    .copied()
}

/// The registered policy called `name`.
pub fn find(name: &str) -> Result<&'static Definition, Error> {
    all().find(|definition| definition.name == name).ok_or_else(|| {
        let names: Vec<_> = all().map(|definition| definition.name).collect();
        Error::Invalid(format!("unknown policy `{name}`; the policies are {}", names.join(", ")))
    })
}

/// The registered policy that `spec` names, if it accepts the parameters given. Their values are checked when it is
/// built.
pub fn check(spec: &Spec) -> Result<&'static Definition, Error> {
    let definition = find(spec.name())?;
    spec.params(definition.parameters).map(|_| definition)
}
