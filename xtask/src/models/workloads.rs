//! A family of generated workloads, one for each seed, that the shipped models learn from.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap, HashSet, VecDeque};

use shadowclock_testkit::Random;

use super::patterns::{self, Pattern};

/// One client of a workload.
struct Client {
    pattern: Pattern,
    weight: f64,
    echo: Echo,
}

/// Requests that follow one another for the same object, as when a page is read and then written.
#[derive(Clone, Copy)]
struct Echo {
    first: f64,
    further: f64,
    delay: f64,
    sigma: f64,
}

impl Client {
    fn new(random: &mut Random, objects: f64) -> Self {
        let echo = Echo {
            first: random.perhaps(0.5, |random| random.between(0.05, 1.0)),
            further: random.perhaps(0.6, |random| random.between(0.0, 0.7)),
            delay: random.scale(1.0, objects / 20.0),
            sigma: random.between(0.1, 2.5),
        };
        Self { pattern: patterns::any(random, objects), weight: random.scale(1.0, 8.0), echo }
    }
}

/// The requests of workload number `seed`, with objects numbered from 0.
///
/// Up to five clients take turns in slices. Their shares may change in phases, and a small cache may stand between
/// them and the trace.
pub fn generate(seed: u64, requests: usize) -> Vec<u32> {
    let random = &mut Random::new(seed);
    let objects = requests as f64 * random.scale(0.04, 0.3);
    let mut clients: Vec<_> = (0..random.between(1.0, 6.0) as usize).map(|_| Client::new(random, objects)).collect();
    if random.chance(0.1) {
        let echo = Echo { first: 0.0, ..clients[0].echo };
        clients = vec![Client { pattern: patterns::popular(random, objects), weight: 1.0, echo }];
    }
    let (slice, phases) = (random.scale(1.0, 1000.0), random.perhaps(0.5, |random| random.scale(2.0, 40.0)));
    let mut front = Front::new(random.perhaps(0.2, |random| objects * random.scale(0.001, 0.02)) as usize);

    let mut weights: Vec<_> = clients.iter().map(|client| client.weight).collect();
    let (mut trace, mut numbers, mut echoes) = (Vec::new(), HashMap::new(), BinaryHeap::new());
    let mut current = 0;
    for step in 0..20 * requests {
        let progress = trace.len() as f64 / requests as f64;
        if random.chance(phases / requests as f64) {
            weights = clients.iter().map(|client| client.weight * random.spread(2.0)).collect();
        }
        if random.chance(1.0 / slice) {
            current = choose(random, &weights);
        }
        let (client, key, is_echo) = match echoes.peek() {
            Some(&Reverse((due, client, key))) if due <= step => (client, key, echoes.pop().is_some()),
            _ => (current, (clients[current].pattern)(random, progress), false),
        };
        let echo = clients[client].echo;
        if random.chance(if is_echo { echo.further } else { echo.first }) {
            echoes.push(Reverse((step + 1 + (echo.delay * random.spread(echo.sigma)) as usize, client, key)));
        }
        let next = numbers.len() as u32;
        let number = *numbers.entry((client, key)).or_insert(next);
        if front.misses(number) {
            trace.push(number);
        }
        if trace.len() == requests {
            break;
        }
    }
    trace
}

fn choose(random: &mut Random, weights: &[f64]) -> usize {
    let mut point = random.between(0.0, weights.iter().sum());
    let passed = weights.iter().take_while(|&&weight| {
        point -= weight;
        point > 0.0
    });
    passed.count().min(weights.len() - 1)
}

/// A FIFO cache whose misses make the trace, as a disk sees them behind a buffer pool.
struct Front {
    capacity: usize,
    queue: VecDeque<u32>,
    held: HashSet<u32>,
}

impl Front {
    fn new(capacity: usize) -> Self {
        Self { capacity, queue: VecDeque::new(), held: HashSet::new() }
    }

    fn misses(&mut self, object: u32) -> bool {
        let missed = self.held.insert(object);
        if missed {
            self.queue.push_back(object);
        }
        if self.queue.len() > self.capacity {
            self.queue.pop_front().map(|oldest| self.held.remove(&oldest));
        }
        missed
    }
}
