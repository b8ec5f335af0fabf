//! Miss-ratio curves of a trace.

use anyhow::{Result, ensure};
use shadowclock_report::curve::{CurveRow, Curves};
use shadowclock_sim::mrc::{LruCurve, Miniature, Miniatures};
use shadowclock_sim::{Capacity, Environment, ObjectSizes, Resolved, Shape, Size, Spec, policy};

use super::source::Totals;
use super::{Source, Warmup, Workers, environment, first_offline};
use crate::status::{self, Usage};

/// The default sizes span this factor, up to the whole trace.
const SPAN: f64 = 1000.0;
/// A miniature with fewer objects than this is worth a warning.
const FEW_OBJECTS: f64 = 100.0;

/// Which curves to draw.
#[derive(Clone, Debug)]
pub struct CurveJob {
    /// The policies.
    pub policies: Vec<Spec>,
    /// The sizes, unless they are to be spread over the trace.
    pub sizes: Vec<Size>,
    /// How many sizes to spread.
    pub points: u16,
    /// Whether those are in bytes.
    pub bytes: bool,
    /// The share of objects to simulate; if none, all for `lru`, `lfu` and `staleness`, and else one that suits each size.
    pub sample_rate: Option<f64>,
    /// The seed of policies that draw random numbers.
    pub seed: u64,
    /// How many threads to use; all cores if none.
    pub threads: Option<usize>,
}

impl CurveJob {
    /// Whether the stack distances of one pass give this point. With objects of unequal sizes LRU is no stack
    /// algorithm, so those points are simulated.
    fn uses_stack(&self, policy: &Spec, varied_bytes: bool) -> bool {
        policy.name() == "lru" && !varied_bytes && self.sample_rate.is_none_or(|rate| rate == 1.0)
    }

    fn resolve(&self, shape: Shape, totals: Totals) -> Result<Vec<Resolved>> {
        let shape = Shape { objects: Some(totals.objects), ..shape };
        let spread = (0..self.points).map(|point| {
            let share = SPAN.powf(-f64::from(point) / f64::from((self.points - 1).max(1)));
            let part = |whole: u64| ((whole as f64 * share / shape.sample_rate).round() as u64).max(1);
            match shape.sizes {
                _ if !self.bytes => Size::Objects(part(totals.objects)),
                ObjectSizes::Uniform(each) => Size::Bytes(part(totals.objects) * u64::from(each)),
                _ => Size::Bytes(part(totals.footprint)),
            }
        });
        let sizes = if self.sizes.is_empty() { spread.collect() } else { self.sizes.clone() };
        let mut sizes = sizes.iter().map(|size| size.resolve(&shape)).collect::<Result<Vec<_>, _>>()?;
        sizes.sort_by_key(|size| (is_bytes(size.shown), size.shown.limit()));
        sizes.dedup();
        Ok(sizes)
    }

    fn miniature<'a>(&self, policy: &'a Spec, capacity: Capacity, totals: Totals) -> Miniature<'a> {
        let exact = policy::find(policy.name()).is_ok_and(|definition| !definition.samples);
        let suitable = if exact { 1.0 } else { Miniature::rate_for(objects_in(capacity, totals)) };
        Miniature { policy, capacity, sample_rate: self.sample_rate.unwrap_or(suitable) }
    }
}

fn is_bytes(capacity: Capacity) -> bool {
    matches!(capacity, Capacity::Bytes(_))
}

/// About how many objects a cache of `capacity` comes to hold.
fn objects_in(capacity: Capacity, totals: Totals) -> f64 {
    let whole = if is_bytes(capacity) { totals.footprint } else { totals.objects };
    (capacity.limit() as f64 / whole as f64).min(1.0) * totals.objects as f64
}

/// Draws the curves of `job`: in one pass if stack distances give them all, and else after a pass that counts.
pub fn curves(source: &mut Source, job: &CurveJob) -> Result<Curves> {
    let (workers, shape) = (Workers::new(job.threads)?, source.shape());
    let in_bytes = job.bytes || job.sizes.iter().any(|size| matches!(size, Size::Bytes(_)));
    let refused = Usage("the trace has no object sizes, so its curves cannot be in bytes".to_owned());
    ensure!(!in_bytes || shape.sizes != ObjectSizes::Unknown, refused);

    let mut environment = Environment { seed: job.seed, ..environment() };
    if first_offline(&job.policies)?.is_some() {
        environment.future = Some(source.load(Warmup::default())?);
    } else if !job.policies.iter().all(|policy| job.uses_stack(policy, in_bytes && shape.sizes == ObjectSizes::Varied))
    {
        source.survey(&workers)?;
    }
    let mut wanted = Vec::new();
    if let Some(totals) = source.totals() {
        let points = grid(&job.policies, &job.resolve(shape, totals)?);
        let simulated = points.iter().filter(|(policy, size)| !job.uses_stack(policy, is_bytes(size.capacity)));
        wanted.extend(simulated.map(|(policy, size)| job.miniature(policy, size.capacity, totals)));
    }
    let mut miniatures = Miniatures::new(&wanted, &environment, |caches| workers.simulation(caches))?;
    let mut stack = job.policies.iter().any(|policy| job.uses_stack(policy, false)).then(LruCurve::exact);
    source.pump("measuring", &workers, wanted.len(), |batch| {
        stack.as_mut().map_or(Ok(()), |stack| stack.feed(batch))?;
        Ok(miniatures.feed(batch)?)
    })?;

    let stack = stack.unwrap_or_else(LruCurve::exact);
    let seen = Totals { requests: stack.requests(), objects: stack.objects(), footprint: 0 };
    let totals = source.totals().unwrap_or(seen);
    let points = grid(&job.policies, &job.resolve(shape, totals)?);
    let exact = stack.misses(&points.iter().map(|(_, size)| size.capacity.limit()).collect::<Vec<_>>());
    let mut estimates = wanted.iter().zip(miniatures.misses(totals.requests, totals.objects));
    let mut rows = Vec::new();
    for ((policy, size), exact) in points.into_iter().zip(exact) {
        let estimate = if job.uses_stack(policy, is_bytes(size.capacity)) { None } else { estimates.next() };
        let (rate, misses) = estimate.map_or((1.0, Some(exact)), |(wanted, misses)| (wanted.sample_rate, misses));
        let misses = misses.ok_or_else(|| Usage("the sample holds no object: raise --sample-rate".to_owned()))?;
        rows.push(CurveRow::new(&policy.to_string(), size.shown, misses, totals.requests, rate * shape.sample_rate));
    }
    let mut curves = Curves::new(&source.reader().about().name, totals.requests, totals.objects, rows);
    curves.warnings = crate::input::finish(source.reader());
    curves.warnings.extend(too_small(&wanted, totals).map(status::warned));
    Ok(curves)
}

/// Each policy at each size.
fn grid<'a>(policies: &'a [Spec], sizes: &[Resolved]) -> Vec<(&'a Spec, Resolved)> {
    policies.iter().flat_map(|policy| sizes.iter().map(move |&size| (policy, size))).collect()
}

fn too_small(miniatures: &[Miniature], totals: Totals) -> Option<String> {
    let sampled = miniatures.iter().filter(|miniature| miniature.sample_rate < 1.0);
    let rough = sampled.filter(|m| objects_in(m.capacity, totals) * m.sample_rate < FEW_OBJECTS).count();
    (rough > 0).then(|| {
        format!(
            "{rough} points come from caches of under {FEW_OBJECTS} objects and are rough; raise --sample-rate, or \
             leave it out to get a rate that suits each size"
        )
    })
}
