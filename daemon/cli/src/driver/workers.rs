//! The threads of a replay.

use std::num::NonZero;

use anyhow::{Context, Result};
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use shadowclock_sim::{Cache, Simulation};

/// A pool of threads, or the calling thread alone.
pub struct Workers(Option<ThreadPool>);

impl Workers {
    /// So many `threads`, but at most one for each core. If none, `RAYON_NUM_THREADS` or all cores.
    pub fn new(threads: Option<usize>) -> Result<Self> {
        if threads == Some(1) {
            return Ok(Self(None));
        }
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        let from_environment = || std::env::var("RAYON_NUM_THREADS").ok()?.parse().ok().filter(|&threads| threads > 0);
        let threads = threads.or_else(from_environment).unwrap_or(cores).min(cores);
        let pool = (threads > 1).then(|| ThreadPoolBuilder::new().num_threads(threads).build());
        Ok(Self(pool.transpose().context("cannot start threads; try --threads 1")?))
    }

    /// Whether there is more than one thread.
    pub fn are_several(&self) -> bool {
        self.0.is_some()
    }

    /// A simulation that spreads `caches` over these threads, when it is fed from within [`Workers::run`].
    pub fn simulation(&self, caches: Vec<Cache>) -> Simulation {
        let simulation = Simulation::new(caches);
        if self.are_several() { simulation.in_parallel() } else { simulation }
    }

    /// Runs `task`, whose parallel parts use these threads.
    pub fn run<T: Send>(&self, task: impl FnOnce() -> T + Send) -> T {
        match &self.0 {
            Some(pool) => pool.install(task),
            None => task(),
        }
    }

    /// What `task` makes of each of `items`, or the error of the first that fails.
    pub fn map<T: Sync, U: Send>(&self, items: &[T], task: impl Fn(&T) -> Result<U> + Sync) -> Result<Vec<U>> {
        match &self.0 {
            Some(pool) => {
                let outcomes: Vec<_> = pool.install(|| items.par_iter().with_max_len(1).map(&task).collect());
                outcomes.into_iter().collect()
            }
            None => items.iter().map(task).collect(),
        }
    }
}
