//! AGE, from Chen et al., "Demystifying and Improving Lazy Promotion in Cache Eviction", PVLDB 19(4): an object whose
//! last request is old is not promoted. Every candidate is tested, where the authors' code tests only the first of each
//! eviction. The miss ratio includes the current request and the warm-up.

use super::hand::{Clock, Rule};
use crate::policy::{Built, Definition, Setup};
use crate::spec::Parameter;
use crate::{ObjectId, Request, Table};

pub(super) const DEFINITION: Definition = Definition {
    name: "age-clock",
    summary: "CLOCK that promotes only objects that were hit recently (AGE)",
    parameters: &[Parameter { name: "s", default: "0.5", help: "the age limit, in units of size / miss ratio" }],
    offline: false,
    samples: true,
    build,
};

fn build(setup: &Setup) -> Built {
    let scale = setup.params.number("s", 0.0..=1e9)?;
    Ok(Box::new(Clock::new(setup.capacity, Age { scale, requests: 0, misses: 0, last: Table::default() })))
}

struct Age {
    scale: f64,
    requests: u64,
    misses: u64,
    last: Table<u64>,
}

impl Rule for Age {
    fn grow(&mut self, objects: usize) {
        self.last.grow(objects);
    }

    fn request(&mut self, request: &Request, hit: bool) {
        self.requests += 1;
        self.misses += u64::from(!hit);
        self.last[request.id] = self.requests;
    }

    fn promotes(&mut self, id: ObjectId, objects: u64) -> bool {
        let age = (self.requests - self.last[id]) as f64;
        age * (self.misses as f64) < self.scale * objects as f64 * self.requests as f64
    }

    fn hint(&self, id: ObjectId) {
        self.last.hint(id);
    }
}
