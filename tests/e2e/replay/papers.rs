//! Policies that libCacheSim lacks, against their papers: published figures, and slow models that follow the text.

use std::collections::{HashMap, HashSet, VecDeque};
use std::sync::Arc;

use shadowclock_sim::{Cache, Capacity, Counters, Environment, Future, Request};
use shadowclock_trace::generate::{Pattern, Workload};

use super::mixed;

fn trace(requests: Vec<Request>) -> Arc<Future> {
    Arc::new(Future::new(requests, 0).unwrap())
}

fn run(policy: &str, size: usize, trace: &Arc<Future>) -> Counters {
    let environment = Environment { future: Some(trace.clone()), ..Environment::default() };
    let mut cache = Cache::new(&policy.parse().unwrap(), Capacity::Objects(size as u64), &environment).unwrap();
    cache.serve(trace.requests(), None, trace.objects()).unwrap();
    cache.counters()
}

fn typed(list: &str) -> Arc<Future> {
    trace(list.bytes().map(|letter| Request::new(letter.into())).collect())
}

fn totals(counters: Counters) -> [u64; 3] {
    [counters.misses, counters.promotions, counters.wasted_promotions]
}

/// What a gate is asked about.
struct Candidate {
    key: u64,
    requests: u64,
    age: usize,
    miss_ratio: f64,
}

/// CLOCK with a gate. Returns its totals, and its wasted promotions by object and request count.
fn gated_clock(trace: &Future, size: usize, promotes: impl Fn(Candidate) -> bool) -> ([u64; 3], Vec<(u64, u64)>) {
    let (mut queue, mut seen) = (VecDeque::<(u64, bool, bool)>::new(), HashMap::<u64, (u64, usize)>::new());
    let (mut misses, mut promotions, mut wasted) = (0, 0, Vec::new());
    for (now, &Request { key, .. }) in trace.requests().iter().enumerate() {
        seen.insert(key, (seen.get(&key).map_or(1, |(requests, _)| requests + 1), now));
        if let Some(entry) = queue.iter_mut().find(|entry| entry.0 == key) {
            *entry = (key, true, false);
            continue;
        }
        misses += 1;
        while queue.len() == size {
            let (key, referenced, promoted) = queue.pop_front().unwrap();
            let ((requests, last), miss_ratio) = (seen[&key], misses as f64 / (now + 1) as f64);
            if referenced && promotes(Candidate { key, requests, age: now - last, miss_ratio }) {
                promotions += 1;
                queue.push_back((key, false, true));
            } else if promoted {
                wasted.push((key, requests));
            }
        }
        queue.push_back((key, false, false));
    }
    ([misses, promotions, wasted.len() as u64], wasted)
}

#[test]
fn gated_clocks_follow_their_definitions() {
    let (trace, size) = (trace(mixed(300, 5000, 1)), 41);
    let young = |candidate: Candidate| (candidate.age as f64) < 0.5 * size as f64 / candidate.miss_ratio;
    assert_eq!(totals(run("age-clock", size, &trace)), gated_clock(&trace, size, young).0);
    let top = |candidate: Candidate| candidate.key <= size as u64;
    assert_eq!(totals(run("zipf-optimal:rank=id", size, &trace)), gated_clock(&trace, size, top).0);

    let mut known = HashSet::new();
    for passes in 1..=4 {
        let (expected, wasted) = gated_clock(&trace, size, |object| !known.contains(&(object.key, object.requests)));
        assert_eq!(totals(run(&format!("offline-clock:passes={passes}"), size, &trace)), expected, "pass {passes}");
        known.extend(wasted);
    }
}

#[test]
fn the_thesis_oracles_give_its_figures_on_zipf() {
    let workload = Workload::new(Pattern::Zipf { alpha: 1.0 }, 20_000, 2_000_000, 1);
    let trace = trace(workload.start().unwrap().read_all());
    // Cache size, policy, then the published change in misses and share of promotions saved, in percent.
    for (size, policy, misses, saved) in [
        (2000, "zipf-optimal:rank=id", -0.90, 13.0),
        (2000, "zipf-optimal", -0.90, 13.0),
        (2000, "offline-clock", -1.80, 43.0),
        (8000, "zipf-optimal:rank=id", -3.30, 17.0),
        (8000, "offline-clock", -8.00, 43.0),
    ] {
        let (clock, oracle) = (run("clock", size, &trace), run(policy, size, &trace));
        let change = |to: u64, from: u64| 100.0 * (to as f64 / from as f64 - 1.0);
        let measured = (change(oracle.misses, clock.misses), -change(oracle.promotions, clock.promotions));
        assert!((measured.0 / misses - 1.0).abs() < 0.15 && (measured.1 - saved).abs() < 2.0, "{policy}: {measured:?}");
    }
}

/// The pseudocode of the CAR paper. Returns its misses.
fn car(trace: &Future, c: usize) -> u64 {
    let [mut t1, mut t2, mut b1, mut b2] = [(); 4].map(|()| VecDeque::<u64>::new());
    let (mut referenced, mut p, mut misses) = (HashSet::new(), 0.0_f64, 0);
    for &Request { key: x, .. } in trace.requests() {
        if t1.contains(&x) || t2.contains(&x) {
            referenced.insert(x);
            continue;
        }
        misses += 1;
        let full = t1.len() + t2.len() == c;
        while t1.len() + t2.len() == c {
            let (clock, history) = if t1.len() as f64 >= p.max(1.0) { (&mut t1, &mut b1) } else { (&mut t2, &mut b2) };
            let page = clock.pop_front().unwrap();
            if referenced.remove(&page) { t2.push_back(page) } else { history.push_back(page) }
        }
        let (one, two) = (b1.len() as f64, b2.len() as f64);
        if b1.contains(&x) {
            p = (p + (two / one).max(1.0)).min(c as f64);
        } else if b2.contains(&x) {
            p = (p - (one / two).max(1.0)).max(0.0);
        } else {
            if full && t1.len() + b1.len() == c {
                b1.pop_front();
            } else if full && t1.len() + t2.len() + b1.len() + b2.len() == 2 * c {
                b2.pop_front();
            }
            t1.push_back(x);
            continue;
        }
        b1.retain(|&page| page != x);
        b2.retain(|&page| page != x);
        t2.push_back(x);
    }
    misses
}

#[test]
fn car_follows_its_pseudocode() {
    let trace = trace(mixed(400, 8000, 2));
    for size in [1, 2, 17, 90] {
        assert_eq!(run("car", size, &trace).misses, car(&trace, size), "size {size}");
    }
}

/// CLOCK-Pro as its paper tells it, on one ring that starts at the hot hand. Returns its misses.
fn clock_pro(trace: &Future, m: usize) -> u64 {
    #[derive(Clone, Copy, Default)]
    struct Page {
        key: u64,
        hot: bool,
        resident: bool,
        tested: bool,
        referenced: bool,
    }
    let (mut ring, mut misses, mut filling) = (VecDeque::<Page>::new(), 0, true);
    let count = |ring: &VecDeque<Page>, test: fn(&Page) -> bool| ring.iter().filter(|page| test(page)).count();
    let (least, mut cold_target) = (m / 100, m / 100);
    let adapt =
        |target: usize, reused: bool| if reused { (target + 1).min(m - least) } else { (target - 1).max(least) };
    let run_hot_hand = |ring: &mut VecDeque<Page>, target: &mut usize| {
        while count(ring, |page| page.hot) > m - *target {
            let page = ring.pop_front().unwrap();
            if page.tested {
                *target = adapt(*target, page.referenced);
            }
            let (hot, referenced) = (page.hot && page.referenced, !page.hot && page.referenced);
            ring.extend(page.resident.then_some(Page { hot, referenced, tested: false, ..page }));
        }
    };
    for &Request { key, .. } in trace.requests() {
        if let Some(page) = ring.iter_mut().find(|page| page.key == key && page.resident) {
            page.referenced = true;
            continue;
        }
        misses += 1;
        while count(&ring, |page| page.resident) == m {
            filling = false;
            let place = ring.iter().position(|page| page.resident && !page.hot).unwrap();
            let page = ring[place];
            if page.tested && !page.referenced {
                ring[place].resident = false;
                continue;
            }
            ring.remove(place);
            ring.extend(page.referenced.then_some(Page {
                hot: page.tested,
                tested: !page.tested,
                referenced: false,
                ..page
            }));
            if page.tested {
                cold_target = adapt(cold_target, true);
                run_hot_hand(&mut ring, &mut cold_target);
            }
        }
        let returned = ring.iter().position(|page| page.key == key).and_then(|place| ring.remove(place)).is_some();
        if returned {
            cold_target = adapt(cold_target, true);
        }
        let hot = returned || filling && ring.len() < m - cold_target;
        ring.push_back(Page { key, hot, tested: !hot, resident: true, referenced: false });
        run_hot_hand(&mut ring, &mut cold_target);
        while count(&ring, |page| !page.resident) > m {
            let place = ring.iter().position(|page| page.tested).unwrap();
            (cold_target, ring[place].tested) = (adapt(cold_target, ring[place].referenced), false);
            ring.retain(|page| page.resident || page.tested);
        }
    }
    misses
}

#[test]
fn clock_pro_stays_close_to_the_papers_one_ring() {
    let looping = Workload::new(Pattern::Loop, 500, 20_000, 1).start().unwrap().read_all();
    for trace in [mixed(2000, 30_000, 2), looping].map(trace) {
        for size in [100, 400] {
            let [ours, clock] = ["clock-pro", "clock"].map(|policy| run(policy, size, &trace).misses as f64);
            let paper = clock_pro(&trace, size) as f64;
            let allowed = (0.02 * paper).min((clock - paper) / 4.0);
            assert!((ours - paper).abs() < allowed, "size {size}: {ours} for {paper}, and CLOCK has {clock}");
        }
    }
}

#[test]
fn slru_lfu_demotes_or_evicts_the_least_frequent() {
    // C's promotion displaces B, the more recent but less frequent of the two.
    let trace = typed("AAABBCCAB");
    assert_eq!(run("slru-lfu:protected=2", 5, &trace).misses, 3);
    assert_eq!(run("slru-lfu:protected=2:overflow=evict", 5, &trace).misses, 4);
}

#[test]
fn a_scan_does_not_flush_what_is_protected() {
    let hot = (0..20).flat_map(|round| (0..40).chain((0..8).map(move |once| 1000 + 8 * round + once)));
    let requests: Vec<_> = hot.chain(5000..5300).chain(0..40).map(Request::new).collect();
    let trace = trace(requests);
    let compulsory = trace.objects() as u64;
    assert_eq!(run("lru", 100, &trace).misses, compulsory + 40);
    for policy in ["slru", "slru-lfu", "w-tinylfu", "car", "clock-pro"] {
        assert_eq!(run(policy, 100, &trace).misses, compulsory, "{policy}");
    }
}

#[test]
fn every_promotion_since_the_last_hit_is_wasted() {
    let trace = typed("AAABCDE");
    assert_eq!(totals(run("lru", 2, &trace)), [5, 2, 1]);
    assert_eq!(totals(run("clock", 2, &trace)), [5, 1, 1]);
    assert_eq!(totals(run("clock:bits=2", 2, &trace)), [5, 2, 2]);
}

#[test]
fn objects_of_one_size_give_the_same_counts_in_bytes() {
    let trace = trace(mixed(3000, 40_000, 4).iter().map(|&request| Request { size: 4096, ..request }).collect());
    for policy in ["fifo", "lru", "lfu", "clock", "sieve", "s3fifo", "2q", "car", "lirs", "clock-pro", "belady"] {
        let environment = Environment { future: Some(trace.clone()), ..Environment::default() };
        let mut cache = Cache::new(&policy.parse().unwrap(), Capacity::Bytes(400 * 4096), &environment).unwrap();
        cache.serve(trace.requests(), None, trace.objects()).unwrap();
        assert_eq!(cache.counters(), run(policy, 400, &trace), "{policy}");
    }
}

#[test]
fn random_hits_in_proportion_to_its_size() {
    let trace = trace(Workload::new(Pattern::Uniform, 1000, 100_000, 1).start().unwrap().read_all());
    let (first, second) = (run("random:seed=1", 250, &trace), run("random:seed=2", 250, &trace));
    assert!((first.miss_ratio() - 0.75).abs() < 0.01 && first.misses != second.misses);
}
