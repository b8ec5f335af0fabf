//! A policy at one size, with its counters.

use crate::policy::{self, Setup};
use crate::prefetch::{Ledger, Plan};
use crate::{Capacity, Columns, Counters, Environment, Error, ObjectId, Policy, Request, Spec};

/// One simulated cache.
pub struct Cache {
    policy: Box<dyn Policy>,
    counters: Counters,
    prefetched: Ledger,
}

impl Cache {
    /// An empty cache run by the registered policy that `spec` names.
    pub fn new(spec: &Spec, capacity: Capacity, environment: &Environment) -> Result<Self, Error> {
        let definition = policy::find(spec.name())?;
        if capacity.limit() == 0 {
            return Err(Error::Invalid("the cache size rounds down to 0".to_owned()));
        }
        let params = spec.params(definition.parameters)?;
        let policy = (definition.build)(&Setup { name: definition.name, capacity, params, environment })?;
        Ok(Self { policy, counters: Counters::default(), prefetched: Ledger::default() })
    }

    /// The totals so far.
    pub fn counters(&self) -> Counters {
        self.counters
    }

    /// The policy, to look at its state.
    pub fn policy(&self) -> &dyn Policy {
        self.policy.as_ref()
    }

    /// Starts counting afresh, and keeps the contents.
    pub fn end_warmup(&mut self) {
        self.counters = Counters::default();
        self.prefetched.end_warmup();
    }

    /// Serves `requests`, whose ids are below `objects`, and the prefetches that `plan` puts between them.
    pub fn serve(&mut self, requests: &[Request], plan: Option<&Plan>, objects: usize) -> Result<(), Error> {
        self.policy.grow(objects);
        match plan {
            None => self.policy.run(requests, &mut self.counters),
            Some(plan) => self.prefetched.run(self.policy.as_mut(), requests, plan, objects, &mut self.counters),
        }
        self.policy.failure().map_or(Ok(()), Err)
    }

    /// Whether it can be served requests that are packed.
    pub(crate) fn takes_packed(&self) -> bool {
        !self.policy.needs_whole_requests()
    }

    /// Serves `requests`, whose sizes add up to `bytes` and whose ids are below `objects`.
    pub(crate) fn serve_packed(&mut self, requests: Columns, bytes: u64, objects: usize) -> Result<(), Error> {
        self.policy.grow(objects);
        self.counters.requests += requests.len() as u64;
        self.counters.bytes += bytes;
        self.policy.run_packed(requests, &mut self.counters);
        self.policy.failure().map_or(Ok(()), Err)
    }

    /// Whether anything is kept about `id`.
    pub fn remembers(&self, id: ObjectId) -> bool {
        self.policy.remembers(id)
    }
}
