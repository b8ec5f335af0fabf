//! The requests that a network is given: Zipf, or those of a trace.

use std::sync::Arc;

use anyhow::{Result, ensure};
use shadowclock_net::Run;
use shadowclock_sim::{Future, ObjectSizes, Request, Shape};
use shadowclock_trace::BATCH;
use shadowclock_trace::generate::{self, Pattern};

use super::args::WorkloadArgs;
use crate::driver::{Source, Warmup};
use crate::input::{self, TraceArgs};
use crate::status::Usage;

/// The size of a generated content, and of an object in a trace without sizes.
const CONTENT_BYTES: u32 = 1500;

pub struct Workload {
    /// The trace with its name. Every run goes through it, so it is kept in memory.
    trace: Option<(String, Arc<Future>)>,
    /// The skews to run; a trace has one, which is none.
    pub alphas: Vec<Option<f64>>,
    pub contents: u64,
    /// The bytes of all contents, each at its first size.
    pub footprint: u64,
    pub shape: Shape,
    pub warmup: u64,
    pub requests: u64,
    pub rate: f64,
    pub warnings: Vec<String>,
}

impl Workload {
    pub fn new(args: &WorkloadArgs) -> Result<Self> {
        if let Some(path) = args.trace.clone() {
            return Self::read(&TraceArgs { path, format: args.format.clone() }, args);
        }
        let requests = args.requests.unwrap_or(200_000);
        let warmup = match args.warmup.unwrap_or(Warmup::Requests(100_000)) {
            Warmup::Requests(warmup) => warmup,
            Warmup::Percent(share) => (requests as f64 * share / (100.0 - share)).round() as u64,
        };
        ensure!(warmup.checked_add(requests).is_some(), Usage("--warmup and --requests exceed 2^64".to_owned()));
        Ok(Self {
            trace: None,
            alphas: args.alpha.iter().copied().map(Some).collect(),
            contents: args.contents,
            footprint: args.contents.saturating_mul(CONTENT_BYTES.into()),
            shape: Shape { objects: Some(args.contents), sizes: ObjectSizes::Uniform(CONTENT_BYTES), sample_rate: 1.0 },
            warmup,
            requests,
            rate: args.rate,
            warnings: Vec::new(),
        })
    }

    fn read(trace: &TraceArgs, args: &WorkloadArgs) -> Result<Self> {
        let mut source = Source::open(trace)?;
        let trace = source.load(Warmup::default())?;
        let (name, length) = (source.reader().about().name.clone(), trace.requests().len() as u64);
        let warmup = args.warmup.unwrap_or_default().requests(length);
        ensure!(warmup < length, Usage(format!("--warmup {warmup} leaves none of the {length} requests to measure")));
        let requests = args.requests.unwrap_or(length - warmup);
        let too_many = format!("--requests {requests} is more than the {} left in {name}", length - warmup);
        ensure!(requests <= length - warmup, Usage(too_many));
        Ok(Self {
            contents: trace.objects() as u64,
            trace: Some((name, trace)),
            alphas: vec![None],
            footprint: source.totals().unwrap_or_default().footprint,
            shape: source.shape(),
            warmup,
            requests,
            rate: args.rate,
            warnings: input::finish(source.reader()),
        })
    }

    pub fn trace_name(&self) -> Option<String> {
        self.trace.as_ref().map(|(name, _)| name.clone())
    }

    /// Gives `run` all its requests, the warm-up included.
    pub fn feed(&self, run: &mut Run, alpha: Option<f64>, seed: u64) -> Result<()> {
        let (total, mut batch) = (self.warmup + self.requests, Vec::new());
        if let Some((_, trace)) = &self.trace {
            let fixed = (self.shape.sizes == ObjectSizes::Unknown).then_some(CONTENT_BYTES);
            for requests in trace.requests()[..total as usize].chunks(BATCH) {
                batch.clear();
                batch
                    .extend(requests.iter().map(|request| Request { size: fixed.unwrap_or(request.size), ..*request }));
                run.feed(&batch)?;
            }
            return Ok(());
        }
        let pattern = Pattern::Zipf { alpha: alpha.unwrap_or_default() };
        let mut zipf = generate::Workload::new(pattern, self.contents, total, seed);
        (zipf.object_size, zipf.rate) = (CONTENT_BYTES, self.rate.ceil() as u64);
        let mut generator = zipf.start()?;
        while generator.read(&mut batch) {
            run.feed(&batch)?;
        }
        Ok(())
    }
}
