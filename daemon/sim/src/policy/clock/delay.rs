//! D-FR, from Chen et al., "Demystifying and Improving Lazy Promotion in Cache Eviction", PVLDB 19(4): hits that come
//! soon after an insertion, or after the last hit that counted, do not set the bit.

use super::hand::{Clock, Rule};
use crate::policy::{Built, Definition, Setup};
use crate::spec::Parameter;
use crate::{ObjectId, Table};

pub(super) const DEFINITION: Definition = Definition {
    name: "delay-clock",
    summary: "CLOCK that ignores hits soon after an insertion (D-FR)",
    parameters: &[Parameter { name: "d", default: "0.05", help: "the delay, as a share of one turn of the hand" }],
    offline: false,
    samples: true,
    build,
};

fn build(setup: &Setup) -> Built {
    let share = setup.params.number("d", 0.0..=1000.0)?;
    Ok(Box::new(Clock::new(setup.capacity, Delay { share, ticks: 0, stamps: Table::default() })))
}

struct Delay {
    share: f64,
    /// Insertions and promotions so far.
    ticks: u64,
    stamps: Table<u64>,
}

impl Rule for Delay {
    fn grow(&mut self, objects: usize) {
        self.stamps.grow(objects);
    }

    fn sets_bit(&mut self, id: ObjectId, objects: u64) -> bool {
        let late = self.ticks - self.stamps[id] > (self.share * objects as f64) as u64;
        if late {
            self.stamps[id] = self.ticks;
        }
        late
    }

    fn inserted(&mut self, id: ObjectId) {
        self.ticks += 1;
        self.stamps[id] = self.ticks;
    }

    fn promotes(&mut self, _: ObjectId, _: u64) -> bool {
        self.ticks += 1;
        true
    }

    fn hint(&self, id: ObjectId) {
        self.stamps.hint(id);
    }
}
