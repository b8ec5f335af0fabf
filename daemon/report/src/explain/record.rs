//! Finding what each request did, by looking at a cache before and after it. Any policy can be followed this way.

use std::collections::HashSet;

use shadowclock_sim::hash::mix;
use shadowclock_sim::{Cache, Capacity, Environment, Error, ObjectId, Request, Simulation, Spec};

use super::{Comparison, Move, Object, Segment, Step};

impl Step {
    /// Feeds `requests` one by one to `simulation`, and follows its first cache. `name` gives the text of a key.
    pub fn record(
        mut simulation: Simulation,
        requests: &[Request],
        name: impl Fn(u64) -> String,
    ) -> Result<Vec<Self>, Error> {
        let (mut steps, mut before) = (Vec::new(), Vec::new());
        for &request in requests {
            let (mut batch, earlier) = ([request], simulation.caches()[0].counters());
            simulation.feed(&mut batch)?;
            let (cache, name) = (&simulation.caches()[0], |id| name(simulation.key(id)));
            let (segments, counters) = (cache.policy().segments(), cache.counters());

            let places = segments.iter().flat_map(|segment| segment.objects.iter().map(|&(id, _)| (id, segment.name)));
            let after: Vec<(ObjectId, &str)> = places.filter(|&(id, _)| cache.policy().contains(id)).collect();
            let unmoved: HashSet<_> = before.iter().copied().collect();
            let was_cached: HashSet<_> = before.iter().map(|&(id, _)| id).collect();
            let (moved, entered): (Vec<_>, Vec<_>) =
                after.iter().filter(|place| !unmoved.contains(place)).partition(|(id, _)| was_cached.contains(id));

            let objects =
                |objects: &[(ObjectId, _)]| objects.iter().map(|&(id, count)| Object { id: name(id), count }).collect();
            steps.push(Self {
                object: name(batch[0].id),
                hit: counters.misses == earlier.misses,
                promotions: counters.promotions - earlier.promotions,
                moved: moved.into_iter().map(|(id, to)| Move { object: name(id), to: to.into() }).collect(),
                evicted: before
                    .iter()
                    .filter(|(id, _)| !cache.policy().contains(*id))
                    .map(|&(id, _)| name(id))
                    .collect(),
                prefetched: entered.into_iter().filter(|&(id, _)| id != batch[0].id).map(|(id, _)| name(id)).collect(),
                segments: segments
                    .iter()
                    .map(|s| Segment { name: s.name.into(), objects: objects(&s.objects) })
                    .collect(),
            });
            before = after;
        }
        Ok(steps)
    }
}

impl Comparison {
    const GROUPS: u64 = 10;
    const REQUESTS: u64 = 100;

    /// The SLRU paper's experiment: `policy`, LRU, LFU and FIFO on ten groups of random requests, each from a cold
    /// cache. The paper's data is unpublished, so these are drawn from `requests`, of which there must be some.
    pub fn run(policy: &Spec, capacity: Capacity, requests: &[Request], seed: u64) -> Result<Self, Error> {
        let policies = [policy.clone(), "lru".parse()?, "lfu".parse()?, "fifo".parse()?];
        let draw = |index| requests[(mix(mix(seed).wrapping_add(index)) % requests.len() as u64) as usize];
        let mut groups: Vec<Vec<f64>> = Vec::new();
        for group in 0..Self::GROUPS {
            let caches = policies.iter().map(|policy| Cache::new(policy, capacity, &Environment::default()));
            let mut simulation = Simulation::new(caches.collect::<Result<_, _>>()?);
            simulation.feed(&mut (0..Self::REQUESTS).map(|i| draw(group * Self::REQUESTS + i)).collect::<Vec<_>>())?;
            let hits = simulation.caches().iter().map(|cache| Self::REQUESTS - cache.counters().misses);
            groups.push(hits.map(|hits| hits as f64 / Self::REQUESTS as f64).collect());
        }
        let mean = |policy: usize| groups.iter().map(|ratios| ratios[policy]).sum::<f64>() / Self::GROUPS as f64;
        Ok(Self {
            seed,
            requests: Self::REQUESTS as usize,
            policies: policies.iter().map(Spec::to_string).collect(),
            mean: (0..policies.len()).map(mean).collect(),
            groups,
        })
    }
}
