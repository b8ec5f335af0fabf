//! One request stream feeding many caches.

use crate::prefetch::{Prefetcher, Stage};
use crate::{Cache, Error, Group, Ids, ObjectId, Packed, Request};

/// Caches that all see the same requests. How the stream is cut into batches does not change any count.
pub struct Simulation {
    group: Group,
    ids: Ids,
    packed: Packed,
    prefetch: Option<Stage>,
    /// The number of keys at which those that no cache remembers are next forgotten.
    forget_at: usize,
    forgot: bool,
}

impl Simulation {
    /// A simulation of `caches`.
    pub fn new(caches: Vec<Cache>) -> Self {
        Self {
            group: Group::new(caches),
            ids: Ids::default(),
            packed: Packed::default(),
            prefetch: None,
            forget_at: usize::MAX,
            forgot: false,
        }
    }

    /// Lets the first `requests` fill the caches without being counted.
    pub fn with_warmup(mut self, requests: u64) -> Self {
        self.group.warmup_left = requests;
        self
    }

    /// Lets `prefetcher` fetch into every cache.
    pub fn with_prefetcher(self, prefetcher: Box<dyn Prefetcher>) -> Self {
        Self { prefetch: Some(Stage::new(prefetcher)), ..self }
    }

    /// Spreads the caches over the threads of the current rayon pool. No count changes.
    pub fn in_parallel(mut self) -> Self {
        self.group.parallel = true;
        self
    }

    /// Bounds memory on an endless stream: past `keys` distinct keys, those that no cache remembers are forgotten.
    /// No count changes, but [`Simulation::objects`] is then unknown.
    pub fn forgetting_past(self, keys: usize) -> Self {
        Self { forget_at: keys, ..self }
    }

    /// Numbers `requests` and serves them from every cache.
    pub fn feed(&mut self, requests: &mut [Request]) -> Result<(), Error> {
        let (warmup, counted) = requests.split_at_mut(requests.len().min(self.group.warming()));
        if !warmup.is_empty() {
            self.serve(warmup)?;
        }
        self.serve(counted)
    }

    /// What numbers a [`Packed`] batch and what serves it, which may work at the same time. That is a faster way than
    /// [`Simulation::feed`], unless a policy or a prefetcher needs whole requests or keys are to be forgotten.
    pub fn halves(&mut self) -> Option<(&mut Ids, &mut Group)> {
        let plain = self.prefetch.is_none() && self.forget_at == usize::MAX;
        (plain && self.caches().iter().all(Cache::takes_packed)).then_some((&mut self.ids, &mut self.group))
    }

    /// Starts counting afresh in every cache.
    pub fn end_warmup(&mut self) {
        self.group.end_warmup();
    }

    fn serve(&mut self, requests: &mut [Request]) -> Result<(), Error> {
        self.ids.assign(requests)?;
        let plan = self.prefetch.as_mut().map(|stage| stage.plan(requests, &mut self.ids)).transpose()?;
        let (requests, objects) = (&*requests, self.ids.bound());
        let packs = |cache: &Cache| plan.is_none() && cache.takes_packed();
        self.packed.set(if self.group.caches.iter().any(packs) { requests } else { &[] }, objects);
        let (columns, bytes) = (self.packed.columns(), self.packed.columns().bytes());
        self.group.serve(requests.len(), |cache| {
            if packs(cache) {
                cache.serve_packed(columns, bytes, objects)
            } else {
                cache.serve(requests, plan, objects)
            }
        })?;
        if self.ids.count() > self.forget_at {
            self.ids.retain(|id| self.group.caches.iter().any(|cache| cache.remembers(id)));
            self.forget_at = self.forget_at.max(2 * self.ids.count());
            self.forgot = true;
        }
        Ok(())
    }

    /// The caches, in the order given.
    pub fn caches(&self) -> &[Cache] {
        &self.group.caches
    }

    /// The key of the object that now has the number `id`.
    pub fn key(&self, id: ObjectId) -> u64 {
        self.ids.key(id)
    }

    /// The requests fed so far, warm-up included.
    pub fn requests(&self) -> u64 {
        self.group.requests
    }

    /// The distinct objects requested so far, unless some were forgotten.
    pub fn objects(&self) -> Option<u64> {
        let objects = self.prefetch.as_ref().map_or(self.ids.count() as u64, Stage::requested_objects);
        (!self.forgot).then_some(objects)
    }
}
