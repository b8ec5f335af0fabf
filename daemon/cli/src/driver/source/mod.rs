//! A trace that can be counted first and replayed afterwards, whether it is a file or a pipe.

mod pump;

use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use shadowclock_report::simulation::Results;
use shadowclock_sim::{Future, Ids, ObjectSizes, Request, Shape};
use shadowclock_trace::{Options, Reader};

use super::spool::Spool;
use super::{Tap, Warmup, Workers};
use crate::input::{self, TraceArgs};

/// The requests of a trace, and what is known of them so far.
pub struct Source {
    reader: Reader,
    path: PathBuf,
    options: Options,
    /// Stands in for the reader once that is used up.
    copy: Option<Stored>,
    /// The requests read in the current pass.
    position: u64,
    /// The most requests of a pass.
    limit: u64,
    totals: Option<Totals>,
    tap: Option<Tap>,
}

/// What a pass over a trace has counted.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    /// Its requests.
    pub requests: u64,
    /// Its distinct objects.
    pub objects: u64,
    /// Their bytes, each at its first size.
    pub footprint: u64,
}

impl Totals {
    /// Counts the next `requests`, which are numbered by first appearance.
    fn add(&mut self, requests: impl Iterator<Item = Request>) {
        for request in requests {
            self.requests += 1;
            if u64::from(request.id) == self.objects {
                self.objects += 1;
                self.footprint += u64::from(request.size.max(1));
            }
        }
    }
}

enum Stored {
    Disk(Spool),
    Memory(Arc<Future>),
}

impl Source {
    /// Opens the trace of a command line.
    pub fn open(trace: &TraceArgs) -> Result<Self> {
        Ok(Self::new(trace.open()?, &trace.path, trace.format.options()))
    }

    /// The trace that `reader` is about to read, which was opened from `path` with `options`.
    pub fn new(reader: Reader, path: &Path, options: Options) -> Self {
        Self {
            reader,
            path: path.to_owned(),
            options,
            copy: None,
            position: 0,
            limit: u64::MAX,
            totals: None,
            tap: None,
        }
    }

    /// Ends the trace after so many `requests`, if given.
    pub fn limited(self, requests: Option<NonZero<u64>>) -> Self {
        Self { limit: requests.map_or(u64::MAX, NonZero::get), ..self }
    }

    /// The reader. After a replay it has been through the whole trace.
    pub fn reader(&self) -> &Reader {
        &self.reader
    }

    /// The counts of [`Source::survey`] or [`Source::load`].
    pub fn totals(&self) -> Option<Totals> {
        self.totals
    }

    /// What sizes are resolved against. The objects are known after [`Source::survey`] or [`Source::load`].
    pub fn shape(&self) -> Shape {
        let about = self.reader.about();
        let unless_uniform = if about.has_sizes { ObjectSizes::Varied } else { ObjectSizes::Unknown };
        let sizes = about.object_size.map_or(unless_uniform, ObjectSizes::Uniform);
        Shape { objects: self.totals.map(|totals| totals.objects), sizes, sample_rate: about.sample_rate }
    }

    /// Counts the trace, unless that is done, and goes back to its start.
    ///
    /// A file is read again and a pipe is copied to disk, so memory does not grow with the requests.
    pub fn survey(&mut self, workers: &Workers) -> Result<Totals> {
        if let Some(totals) = self.totals {
            return Ok(totals);
        }
        let (mut ids, mut totals) = (Ids::default(), Totals::default());
        if self.reader.about().reopenable {
            self.pump_packed("counting", workers, 0, &mut ids, |batch| {
                totals.add(batch.columns().iter());
                Ok(())
            })?;
            (self.reader, self.tap) = (shadowclock_trace::open(&self.path, &self.options)?, None);
        } else {
            let mut spool = Spool::new()?;
            self.pump("counting", workers, 0, |batch| {
                ids.assign(batch)?;
                totals.add(batch.iter().copied());
                spool.write(batch)
            })?;
            spool.rewind()?;
            self.copy = Some(Stored::Disk(spool));
        }
        Ok(*self.totals.insert(totals))
    }

    /// Takes the whole trace into memory, unless it is there, for offline policies. It can then be pumped many times.
    pub fn load(&mut self, warmup: Warmup) -> Result<Arc<Future>> {
        if let Some(Stored::Memory(future)) = &self.copy {
            return Ok(Arc::clone(future));
        }
        let mut requests = Vec::new();
        self.pump("loading", &Workers::new(Some(1))?, 0, |batch| {
            requests.try_reserve(batch.len()).context("offline policies need the whole trace in memory")?;
            requests.extend_from_slice(batch);
            Ok(())
        })?;
        let future = Arc::new(Future::new(requests, warmup.requests(self.position))?);
        self.totals.insert(Totals::default()).add(future.requests().iter().copied());
        self.copy = Some(Stored::Memory(Arc::clone(&future)));
        Ok(future)
    }

    /// If the trace is a capture that has yet to be read, tallies what the kernel did after the first `warmup` requests.
    pub fn observe(&mut self, warmup: u64) {
        self.tap = self.tap.take().or_else(|| Tap::attach(&mut self.reader, warmup));
    }

    /// Adds what the reader learnt to `results`, and prints its warnings.
    pub fn annotate(&self, results: &mut Results) {
        results.warnings.extend(input::finish(&self.reader));
        if let Some(tap) = &self.tap {
            results.observed = tap.finish(results.objects, &mut results.warnings);
            let lost = results.observed.kernel.as_ref().map(|kernel| kernel.lost_events);
            results.results.iter_mut().for_each(|row| row.lost_events = lost);
        }
    }
}
