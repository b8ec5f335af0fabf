//! Linux's classic page-cache reclaim: `mm/swap.c`, `mm/vmscan.c` and `mm/workingset.c`, for pages that are
//! read with system calls. An activation is a promotion.
//!
//! The kernel reclaims in batches and balances its lists by statistics that are up to two seconds old; this does both
//! page by page. Sizes in objects are taken as pages of 4 KiB where the balance depends on them.

use crate::policy::queues::Queues;
use crate::policy::{Built, Definition, Segment, Setup};
use crate::{Capacity, Counters, ObjectId, Policy, Request, Table};

pub(super) const DEFINITION: Definition = Definition {
    name: "linux-lru",
    summary: "Linux's active and inactive lists with refault detection",
    parameters: &[],
    offline: false,
    samples: true,
    build,
};

const INACTIVE: usize = 0;
const ACTIVE: usize = 1;
/// The shadow entries. One that is further back than the cache is large could never count as a refault.
const EVICTED: usize = 2;

fn build(setup: &Setup) -> Built {
    let gibibytes = match setup.capacity {
        Capacity::Objects(pages) => pages >> 18,
        Capacity::Bytes(bytes) => bytes >> 30,
    };
    Ok(Box::new(LinuxLru {
        queues: Queues::new(setup.capacity),
        evicted_at: Table::default(),
        age: 0,
        active_ratio: (10 * gibibytes).isqrt().max(1),
        previous: None,
    }))
}

struct LinuxLru {
    queues: Queues<3>,
    evicted_at: Table<u64>,
    /// `nonresident_age`: all that was evicted or activated so far.
    age: u64,
    /// How many times longer than the inactive list the active one may be, as in `inactive_is_low`.
    active_ratio: u64,
    /// The key of the last request. A read does not mark the page accessed that the one before it ended in.
    previous: Option<u64>,
}

impl LinuxLru {
    fn reclaim(&mut self, counters: &mut Counters) {
        while self.queues.weight(INACTIVE).saturating_mul(self.active_ratio) < self.queues.weight(ACTIVE)
            && let Some(oldest) = self.queues.oldest(ACTIVE)
        {
            self.queues.shift(oldest, INACTIVE);
        }
        if let Some(victim) = self.queues.oldest(INACTIVE) {
            self.evicted_at[victim] = self.age;
            self.age += self.queues.space().weight_of(victim);
            self.queues.evict(victim, Some(EVICTED), counters);
        }
        while self.queues.weight(EVICTED) > self.queues.space().limit() && self.queues.forget_oldest(EVICTED) {}
    }
}

impl Policy for LinuxLru {
    fn grow(&mut self, objects: usize) {
        self.queues.grow(objects);
        self.evicted_at.grow(objects);
    }

    #[inline]
    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool {
        let (id, repeated) = (request.id, self.previous.replace(request.key) == Some(request.key));
        if self.contains(id) {
            self.queues.hit(id);
            if !repeated && self.queues.mark(id, true) && self.queues.queue_of(id) == Some(INACTIVE) {
                self.queues.mark(id, false);
                self.queues.promote(id, ACTIVE, counters);
                self.age += self.queues.space().weight_of(id);
            }
            return true;
        }
        if self.queues.space().too_large(request) {
            return false;
        }
        let mut queue = INACTIVE;
        if self.queues.queue_of(id) == Some(EVICTED) {
            self.queues.forget(id);
            if self.age - self.evicted_at[id] <= self.queues.weight(ACTIVE) {
                queue = ACTIVE;
                self.age += self.queues.space().weigh(request);
            }
        }
        while self.queues.space().needs_room(request) {
            self.reclaim(counters);
        }
        self.queues.insert(request, queue);
        self.queues.mark(id, true);
        false
    }

    fn contains(&self, id: ObjectId) -> bool {
        matches!(self.queues.queue_of(id), Some(INACTIVE | ACTIVE))
    }

    fn remembers(&self, id: ObjectId) -> bool {
        self.queues.queue_of(id).is_some()
    }

    fn needs_whole_requests(&self) -> bool {
        true
    }

    fn used(&self) -> u64 {
        self.queues.space().used()
    }

    fn segments(&self) -> Vec<Segment> {
        vec![self.queues.segment_with_bits("active", ACTIVE), self.queues.segment_with_bits("inactive", INACTIVE)]
    }

    fn hint(&self, id: ObjectId) {
        self.queues.hint(id);
    }
}

#[cfg(test)]
mod tests {
    use crate::{Cache, Capacity, Environment, Request, Simulation};

    /// The active and the inactive list, newest first, after one request for each letter.
    fn lists(letters: &str) -> Vec<String> {
        let cache = Cache::new(&"linux-lru".parse().unwrap(), Capacity::Objects(4), &Environment::default()).unwrap();
        let mut simulation = Simulation::new(vec![cache]);
        simulation.feed(&mut letters.bytes().map(|letter| Request::new(letter.into())).collect::<Vec<_>>()).unwrap();
        let name = |&(id, _): &(u32, _)| char::from(simulation.key(id) as u8);
        simulation.caches()[0].policy().segments().iter().map(|list| list.objects.iter().map(name).collect()).collect()
    }

    #[test]
    fn a_second_request_activates_unless_it_follows_the_first_at_once() {
        assert_eq!(lists("aabcb"), ["b", "ca"]);
    }

    #[test]
    fn a_scan_leaves_the_active_list_alone() {
        assert_eq!(lists("ababstuvwxyz"), ["ba", "zy"]);
    }

    #[test]
    fn only_a_near_refault_is_activated() {
        assert_eq!(lists("ababcdec"), ["cba", "e"]);
        assert_eq!(lists("ababcdefgc"), ["ba", "cg"]);
    }
}
