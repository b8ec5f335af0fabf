//! Caches that are served together.

use std::cmp::Reverse;
use std::time::{Duration, Instant};

use rayon::prelude::*;

use crate::{Cache, Error, Packed};

/// The caches of a [`Simulation`](crate::Simulation), apart from what numbers their requests.
pub struct Group {
    pub(crate) caches: Vec<Cache>,
    pub(crate) warmup_left: u64,
    pub(crate) requests: u64,
    pub(crate) parallel: bool,
    /// What each cache's last batch took on a thread. It decides the order of work, and no count.
    costs: Vec<Duration>,
}

impl Group {
    pub(crate) fn new(caches: Vec<Cache>) -> Self {
        Self { costs: vec![Duration::ZERO; caches.len()], caches, warmup_left: 0, requests: 0, parallel: false }
    }

    /// Serves `batch` from every cache.
    pub fn feed(&mut self, batch: &Packed) -> Result<(), Error> {
        let (warmup, counted) = batch.columns().split_at(self.warming());
        for part in [warmup, counted].into_iter().filter(|part| !part.is_empty()) {
            let bytes = part.bytes();
            self.serve(part.len(), |cache| cache.serve_packed(part, bytes, batch.objects()))?;
        }
        Ok(())
    }

    /// How many of the next requests belong to the warm-up.
    pub(crate) fn warming(&self) -> usize {
        usize::try_from(self.warmup_left).unwrap_or(usize::MAX)
    }

    /// Has each cache `serve` so many `requests`, which lie all within the warm-up or all after it.
    pub(crate) fn serve(
        &mut self,
        requests: usize,
        serve: impl Fn(&mut Cache) -> Result<(), Error> + Send + Sync,
    ) -> Result<(), Error> {
        self.requests += requests as u64;
        if self.parallel {
            // The slowest go first, so that no thread is left with a long job when the others have finished.
            let mut jobs: Vec<_> = self.caches.iter_mut().zip(&mut self.costs).collect();
            jobs.sort_by_key(|(_, cost)| Reverse(**cost));
            jobs.into_iter().par_bridge().try_for_each(|(cache, cost)| {
                let began = Instant::now();
                serve(cache).inspect(|()| *cost = began.elapsed())
            })?;
        } else {
            self.caches.iter_mut().try_for_each(serve)?;
        }
        if self.warmup_left > 0 {
            self.warmup_left -= requests as u64;
            self.end_warmup();
        }
        Ok(())
    }

    pub(crate) fn end_warmup(&mut self) {
        self.caches.iter_mut().for_each(Cache::end_warmup);
    }
}
