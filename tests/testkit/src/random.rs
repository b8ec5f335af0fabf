//! Seeded draws for generated workloads.

use rand::distr::weighted::WeightedIndex;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// A source of random numbers that its seed alone decides.
pub struct Random(Xoshiro256PlusPlus);

impl Random {
    /// The source with this `seed`.
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// A whole number below `bound`.
    pub fn below(&mut self, bound: u64) -> u64 {
        self.0.random_range(0..bound)
    }

    /// The numbers below `bound`, each once, in random order.
    pub fn shuffled(&mut self, bound: u64) -> Vec<u64> {
        let mut numbers: Vec<u64> = (0..bound).collect();
        numbers.shuffle(&mut self.0);
        numbers
    }

    /// `count` of the `pages`, with Zipf popularity of skew `alpha` spread at random over them.
    pub fn zipf(&mut self, pages: u64, alpha: f64, count: usize) -> Vec<u64> {
        let by_rank = self.shuffled(pages);
        let ranks = WeightedIndex::new((1..=pages).map(|rank| (rank as f64).powf(-alpha))).expect("at least one page");
        (0..count).map(|_| by_rank[self.0.sample(&ranks)]).collect()
    }

    /// A number from `low` to `high`.
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.random::<f64>()
    }

    /// A number whose logarithm is uniform.
    pub fn scale(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    /// True with the given probability.
    pub fn chance(&mut self, probability: f64) -> bool {
        self.between(0.0, 1.0) < probability
    }

    /// `value` with the given probability, and otherwise 0.
    pub fn perhaps(&mut self, probability: f64, value: impl FnOnce(&mut Self) -> f64) -> f64 {
        if self.chance(probability) { value(self) } else { 0.0 }
    }

    /// A log-normal factor around 1.
    pub fn spread(&mut self, sigma: f64) -> f64 {
        let normal = (0..3).map(|_| self.between(-1.0, 1.0)).sum::<f64>();
        (sigma * normal).exp()
    }

    /// A rank below `count`, from a power law of exponent `alpha`.
    pub fn rank(&mut self, count: f64, alpha: f64) -> u64 {
        let power = 1.0 - alpha;
        (self.between(1.0, (count + 1.0).powf(power)).powf(1.0 / power) - 1.0) as u64
    }
}
