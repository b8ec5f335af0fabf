//! Replaying a trace through policies × sizes, for every command that does so.

mod args;
mod curves;
mod explain;
mod progress;
mod source;
mod spool;
mod tap;
mod workers;

use std::sync::Arc;

use anyhow::{Result, ensure};
use shadowclock_report::prefetch::Prefetching;
use shadowclock_report::simulation::{Results, Row};
use shadowclock_sim::{Cache, Environment, Resolved, Shape, Simulation, Size, Spec, policy};

pub use self::args::{TimeArgs, Warmup, policies_help, sample_rate};
pub use self::curves::{CurveJob, curves};
pub use self::explain::{explain, open_small};
pub use self::progress::Progress;
pub use self::source::Source;
pub use self::tap::Tap;
pub use self::workers::Workers;
use crate::status::Usage;

/// What every command gives its policies. Make one for each command, since it keeps the models that it loads.
pub fn environment() -> Environment {
    Environment { models: Some(Arc::new(shadowclock_learn::Library::default())), ..Environment::default() }
}

/// What to simulate.
#[derive(Clone, Debug, Default)]
pub struct Job {
    /// The policies.
    pub policies: Vec<Spec>,
    /// The sizes; 1% and 10% of the objects if there are none.
    pub sizes: Vec<Size>,
    /// The requests that are not counted.
    pub warmup: Warmup,
    /// The prefetcher in front of every cache.
    pub prefetch: Option<Spec>,
    /// The seed of policies that draw random numbers.
    pub seed: u64,
    /// Whether to simulate FIFO and CLOCK unseen, if they are not listed, for the figures that are relative to them.
    pub baselines: bool,
    /// How many threads to use; all cores if none.
    pub threads: Option<usize>,
}

/// Runs `job` on `source`. The rows come size by size, each with the policies in the order given.
pub fn replay(source: &mut Source, job: &Job) -> Result<Results> {
    let workers = Workers::new(job.threads)?;
    let offline = first_offline(&job.policies)?;
    if job.prefetch.is_some() {
        job.policies.iter().try_for_each(shadowclock_sim::prefetch::check_policy)?;
    }
    let prefetcher = job.prefetch.as_ref().map(crate::prefetch::build).transpose()?;
    // A size that no count of objects can make right fails now, before a pass over the trace.
    resolve(&job.sizes, &Shape { objects: Some(u64::MAX), ..source.shape() })?;

    let mut environment = Environment { seed: job.seed, ..environment() };
    let shares = job.sizes.is_empty() || job.sizes.iter().any(|size| matches!(size, Size::Percent(_)));
    source.observe(job.warmup.requests(0));
    if offline.is_some() {
        environment.future = Some(source.load(job.warmup)?);
    } else if shares || job.warmup.is_share() {
        source.survey(&workers)?;
    }
    let warmup = job.warmup.requests(source.totals().unwrap_or_default().requests);
    source.observe(warmup);
    let sizes = resolve(&job.sizes, &source.shape())?;

    let policies = with_baselines(job)?;
    let grid: Vec<_> = sizes.iter().flat_map(|size| policies.iter().map(move |spec| (spec, size))).collect();
    let caches = workers.map(&grid, |&(spec, size)| Ok(Cache::new(spec, size.capacity, &environment)?))?;
    let mut simulation = workers.simulation(caches).with_warmup(warmup);
    if let Some(prefetcher) = prefetcher {
        simulation = simulation.with_prefetcher(prefetcher);
    }
    match simulation.halves() {
        Some((ids, group)) => {
            source.pump_packed("replaying", &workers, grid.len(), ids, |batch| Ok(group.feed(batch)?))?
        }
        None => source.pump("replaying", &workers, grid.len(), |batch| Ok(simulation.feed(batch)?))?,
    }
    let requests = simulation.requests();
    ensure!(warmup < requests, Usage(format!("--warmup {warmup} leaves none of the {requests} requests to count")));

    let mut results = Results { warmup, ..results(source, &simulation, &grid, job.prefetch.as_ref()) };
    results.relate();
    let mut listed = (0..policies.len()).cycle().map(|index| index < job.policies.len());
    results.results.retain(|_| listed.next() == Some(true));
    source.annotate(&mut results);
    Ok(results)
}

/// Checks the names in `policies`, and finds the first that needs the whole trace in advance.
pub fn first_offline(policies: &[Spec]) -> Result<Option<&Spec>> {
    let definitions = policies.iter().map(policy::check).collect::<Result<Vec<_>, _>>()?;
    Ok(policies.iter().zip(definitions).find(|(_, definition)| definition.offline).map(|(spec, _)| spec))
}

/// 1% and 10% of `objects`, and at least one.
pub fn default_sizes(objects: u64) -> Vec<Size> {
    let mut sizes = [100, 10].map(|divisor| Size::Objects((objects / divisor).max(1))).to_vec();
    sizes.dedup();
    sizes
}

fn resolve(sizes: &[Size], shape: &Shape) -> Result<Vec<Resolved>> {
    let defaults = default_sizes(shape.objects.unwrap_or_default());
    let sizes = if sizes.is_empty() { &defaults } else { sizes };
    Ok(sizes.iter().map(|size| size.resolve(shape)).collect::<Result<_, _>>()?)
}

fn with_baselines(job: &Job) -> Result<Vec<Spec>> {
    let mut policies = job.policies.clone();
    for name in ["fifo", "clock"] {
        if job.baselines && !policies.iter().any(|spec| spec.to_string().eq_ignore_ascii_case(name)) {
            policies.push(name.parse()?);
        }
    }
    Ok(policies)
}

fn results(source: &Source, simulation: &Simulation, grid: &[(&Spec, &Resolved)], prefetch: Option<&Spec>) -> Results {
    let rows = grid.iter().zip(simulation.caches()).map(|((spec, size), cache)| Row {
        prefetch: prefetch.map(|prefetcher| Prefetching::new(&prefetcher.to_string(), &cache.counters())),
        ..Row::of(&spec.to_string(), size.shown, cache)
    });
    Results {
        source: source.reader().about().name.clone(),
        requests: simulation.requests(),
        objects: simulation.objects().unwrap_or_default(),
        results: rows.collect(),
        ..Results::default()
    }
}
