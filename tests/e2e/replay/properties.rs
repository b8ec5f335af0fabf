//! What holds for every registered policy, with its default parameters.

use std::collections::HashSet;
use std::sync::{Arc, LazyLock};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use shadowclock_sim::hash::mix;
use shadowclock_sim::policy::{self, Definition, Setup};
use shadowclock_sim::{Cache, Capacity, Counters, Environment, Error, Future, Op, Packed, Request, Simulation, Spec};

use super::mixed;

/// No online policy may remember more than this many times its capacity.
const MOST_REMEMBERED: usize = 16;

fn environment(requests: &[Request]) -> Environment {
    static LIBRARY: LazyLock<Arc<shadowclock_learn::Library>> = LazyLock::new(Arc::default);
    let future = Arc::new(Future::new(requests.to_vec(), 0).unwrap());
    Environment { models: Some(LIBRARY.clone()), future: Some(future), ..Environment::default() }
}

fn cache(definition: &Definition, capacity: Capacity, environment: &Environment) -> Cache {
    Cache::new(&definition.name.parse().unwrap(), capacity, environment).unwrap()
}

/// Every policy side by side.
fn all(capacity: Capacity, environment: &Environment) -> Simulation {
    Simulation::new(policy::all().map(|definition| cache(definition, capacity, environment)).collect())
}

fn counts(mut simulation: Simulation, requests: &[Request], batch: usize) -> Vec<(&'static str, Counters)> {
    requests.to_vec().chunks_mut(batch).for_each(|batch| simulation.feed(batch).unwrap());
    policy::all().zip(simulation.caches()).map(|(definition, cache)| (definition.name, cache.counters())).collect()
}

/// A trace and a capacity, from one object up. Some objects change size, some have no bytes, and some cannot fit; or
/// all are pages.
fn cases(longest: u64) -> impl Strategy<Value = (Vec<Request>, Capacity)> {
    let capacity = prop_oneof![
        (1..5_u64).prop_map(Capacity::Objects),
        (5..250_u64).prop_map(Capacity::Objects),
        (1..20_000_u64).prop_map(Capacity::Bytes),
        (20_000..1_200_000_u64).prop_map(Capacity::Bytes),
    ];
    (2..600_u64, longest / 4..longest, any::<u64>(), capacity).prop_map(|(objects, length, seed, capacity)| {
        let mut requests = mixed(objects, length, seed);
        for (request, index) in requests.iter_mut().zip(0..).step_by(13) {
            request.size = [0, 1, 5000, 30_000][(mix(index) % 4) as usize];
        }
        for (request, index) in requests.iter_mut().zip(0..) {
            (request.time, request.op) = (index / 16, if index % 7 == 0 { Op::Write } else { Op::Read });
            request.size = if seed % 3 == 0 { 4096 } else { request.size };
        }
        (requests, capacity)
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 72,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    })]

    #[test]
    fn capacity_is_never_exceeded_and_the_books_add_up((requests, capacity) in cases(1000).no_shrink()) {
        let environment = environment(&requests);
        let future = environment.future.as_deref().unwrap();
        for definition in policy::all() {
            let (name, mut cache) = (definition.name, cache(definition, capacity, &environment));
            let mut weights = vec![0; future.objects()];
            cache.serve(&[], None, future.objects()).unwrap();
            for (position, request) in future.requests().iter().enumerate() {
                let (cached, misses) = (cache.policy().contains(request.id), cache.counters().misses);
                cache.serve(&[*request], None, future.objects()).unwrap();
                assert_eq!(cache.counters().misses, misses + u64::from(!cached), "{name} {capacity:?}");
                assert!(cache.policy().used() <= capacity.limit(), "{name} {capacity:?}");
                if !cached {
                    let in_bytes = matches!(capacity, Capacity::Bytes(_));
                    weights[request.id as usize] = if in_bytes { request.size.max(1).into() } else { 1 };
                }
                if position % 40 == 0 {
                    let policy = cache.policy();
                    let held: Vec<_> = (0..future.objects() as u32).filter(|&id| policy.contains(id)).collect();
                    let weight: u64 = held.iter().map(|&id| weights[id as usize]).sum();
                    assert_eq!(weight, policy.used(), "{name} {capacity:?}");
                    let shown: HashSet<_> = policy.segments().into_iter().flat_map(|s| s.objects).map(|o| o.0).collect();
                    assert!(held.iter().all(|id| shown.contains(id) && policy.remembers(*id)), "{name} {capacity:?}");
                }
            }
            assert!(cache.counters().wasted_promotions <= cache.counters().promotions, "{name} {capacity:?}");
        }
    }

    #[test]
    fn nothing_beats_belady((requests, _) in cases(3000).no_shrink(), size in 1..200_u64) {
        let counts = counts(all(Capacity::Objects(size), &environment(&requests)), &requests, 1000);
        let least = counts.iter().find(|(name, _)| *name == "belady").unwrap().1.misses;
        assert!(counts.iter().all(|(_, counters)| counters.misses >= least), "{size}: {counts:?}");
    }

    #[test]
    fn batches_and_threads_change_no_count((requests, capacity) in cases(3000).no_shrink(), batch in 1..300_usize) {
        let environment = environment(&requests);
        let expected = counts(all(capacity, &environment).with_warmup(111), &requests, requests.len());
        assert_eq!(counts(all(capacity, &environment).with_warmup(111), &requests, batch), expected);
        assert_eq!(counts(all(capacity, &environment).with_warmup(111).in_parallel(), &requests, 500), expected);
    }

    #[test]
    fn whole_and_packed_batches_do_what_access_does((requests, capacity) in cases(6000).no_shrink()) {
        let environment = environment(&requests);
        let future = environment.future.as_deref().unwrap();
        for definition in policy::all() {
            let spec: Spec = definition.name.parse().unwrap();
            let params = spec.params(definition.parameters).unwrap();
            let setup = Setup { name: definition.name, capacity, params, environment: &environment };
            let (mut policy, mut expected) = ((definition.build)(&setup).unwrap(), Counters::default());
            policy.grow(future.objects());
            for request in future.requests() {
                let hit = policy.access(request, &mut expected);
                expected.record(request.size, hit);
            }
            let mut simulation = Simulation::new(vec![cache(definition, capacity, &environment)]);
            for batch in requests.clone().chunks_mut(700) {
                let Some((ids, group)) = simulation.halves() else {
                    simulation.feed(batch).unwrap();
                    continue;
                };
                let mut packed = Packed::default();
                packed.extend_from_requests(batch, ids).unwrap();
                group.feed(&packed).unwrap();
            }
            let cache = &simulation.caches()[0];
            assert_eq!(cache.counters(), expected, "{} {capacity:?}", definition.name);
            assert_eq!(cache.policy().segments(), policy.segments(), "{} {capacity:?}", definition.name);
        }
    }

    #[test]
    fn forgetting_changes_no_count((requests, capacity) in cases(3000).no_shrink(), batch in 1..50_usize) {
        let environment = environment(&requests);
        for (definition, (name, expected)) in policy::all().zip(counts(all(capacity, &environment), &requests, 999)) {
            // Alone, so that no other cache's memory keeps an id from being reused.
            let alone = Simulation::new(vec![cache(definition, capacity, &environment)]).forgetting_past(1);
            assert_eq!(counts(alone, &requests, batch)[0].1, expected, "{name} {capacity:?}");
        }
    }

    #[test]
    fn numbering_changes_no_count((requests, capacity) in cases(3000).no_shrink(), factor in 1..4099_u32) {
        const PRIME: u32 = 4099;
        let environment = environment(&requests);
        let numbered = environment.future.as_deref().unwrap().requests();
        let renumbered: Vec<_> = numbered.iter().map(|&r| Request { id: (r.id + 7) * factor % PRIME, ..r }).collect();
        let mut packed = Packed::default();
        packed.set(&renumbered, PRIME as usize);
        for (definition, (name, expected)) in policy::all().zip(counts(all(capacity, &environment), &requests, 999)) {
            let mut whole = cache(definition, capacity, &environment);
            whole.serve(&renumbered, None, PRIME as usize).unwrap();
            assert_eq!(whole.counters(), expected, "{name} {capacity:?}");
            let mut simulation = Simulation::new(vec![cache(definition, capacity, &environment)]);
            if let Some((_, group)) = simulation.halves() {
                group.feed(&packed).unwrap();
                assert_eq!(simulation.caches()[0].counters(), expected, "{name} {capacity:?}");
            }
        }
    }
}

#[test]
fn online_policies_remember_a_bounded_number_of_objects() {
    let mut requests = mixed(50_000, 100_000, 3);
    requests.iter_mut().for_each(|request| request.size = 1000 + request.size % 2000);
    let environment = environment(&requests);
    let future = environment.future.as_deref().unwrap();
    for (capacity, most_cached) in [(Capacity::Objects(100), 100), (Capacity::Bytes(300_000), 300)] {
        assert!(future.objects() > 4 * MOST_REMEMBERED * most_cached);
        for definition in policy::all().filter(|definition| !definition.offline) {
            let mut cache = cache(definition, capacity, &environment);
            for batch in future.requests().chunks(20_000) {
                cache.serve(batch, None, future.objects()).unwrap();
                let remembered = (0..future.objects() as u32).filter(|&id| cache.remembers(id)).count();
                assert!(remembered <= MOST_REMEMBERED * most_cached, "{}: {remembered}", definition.name);
            }
        }
    }
}

#[test]
fn a_cache_of_any_size_above_the_trace_misses_each_object_once() {
    let requests = mixed(300, 2000, 5);
    let environment = environment(&requests);
    let objects = environment.future.as_ref().unwrap().objects() as u64;
    for capacity in [Capacity::Objects(100_000), Capacity::Objects(u64::MAX), Capacity::Bytes(u64::MAX)] {
        for (name, counters) in counts(all(capacity, &environment), &requests, 500) {
            assert_eq!(counters.misses, objects, "{name} {capacity:?}");
        }
    }
}

#[test]
fn only_offline_policies_need_the_future() {
    let live = Environment { future: None, ..environment(&[]) };
    for definition in policy::all() {
        let built = Cache::new(&definition.name.parse().unwrap(), Capacity::Objects(10), &live);
        let refused = matches!(&built, Err(Error::Invalid(cause)) if cause.contains("cannot run live"));
        assert!(if definition.offline { refused } else { built.is_ok() }, "{}", definition.name);
    }
}

#[test]
fn offline_policies_refuse_another_trace() {
    let environment = environment(&mixed(50, 100, 1));
    for definition in policy::all().filter(|definition| definition.offline) {
        let mut simulation = Simulation::new(vec![cache(definition, Capacity::Objects(5), &environment)]);
        assert!(simulation.feed(&mut mixed(50, 200, 2)).is_err(), "{}", definition.name);
    }
}
