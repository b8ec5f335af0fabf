//! LRU for a capacity in objects, without a branch on hit or miss and without touching its victims.
//!
//! Each request takes the next slot of a log and stamps its object with it. The cache is all objects whose stamp is at
//! or past the log's front, so an eviction only moves the front on to the next slot that is still in use.

use std::cmp::Reverse;
use std::hint::select_unpredictable;

use crate::bits::WORD;
use crate::policy::Segment;
use crate::table::hint_ahead;
use crate::{Counters, ObjectId, Policy, Request, Table};

/// The log's slots for each object. More make squeezes rarer.
const SLACK: usize = 4;
const LAST_STAMP: usize = u32::MAX as usize;

/// What became of the request in a slot.
const INSERTED: u8 = 0;
/// Its object has been requested since. No other outcome has this bit.
const SUPERSEDED: u8 = 1;
/// Slots that are yet to be taken hold this too, so that a request writes only one outcome.
const PROMOTED: u8 = 2;

#[repr(align(128))]
pub(super) struct Stamped {
    limit: u64,
    /// How many objects can still enter without an eviction.
    room: u64,
    /// For each object, the slot of its last request.
    stamps: Table<u32>,
    /// The log, as a ring whose length is a power of two.
    outcomes: Vec<u8>,
    /// The oldest slot in use, and the next to be taken.
    front: usize,
    back: usize,
}

impl Stamped {
    /// The largest capacity for which stamps are wide enough.
    pub const LARGEST: u64 = 1 << 29;

    pub fn new(limit: u64) -> Self {
        let outcomes = vec![PROMOTED; 2 * WORD];
        Self { limit, room: limit, stamps: Table::default(), outcomes, front: WORD, back: WORD }
    }

    /// How many slots can be taken before the ring meets the front's word, or the stamps run out.
    fn free_slots(&self) -> usize {
        (self.front / WORD * WORD + self.outcomes.len()).min(LAST_STAMP) - self.back
    }

    /// Serves `requests`, for which there are free slots.
    fn serve(&mut self, requests: &[Request], counters: &mut Counters) {
        let mask = self.outcomes.len() - 1;
        let (stamps, outcomes, mut room) = (self.stamps.as_mut_slice(), &mut self.outcomes[..=mask], self.room);
        // The front's word starts at `word`, and `in_use` has a bit for each of its slots that is or will be in use.
        let mut word = self.front / WORD * WORD;
        let mut in_use = slots_in_use(outcomes, word) & u64::MAX << (self.front % WORD);
        let mut local = *counters;
        for (position, request) in requests.iter().enumerate() {
            hint_ahead(stamps, &requests[position..]);
            let slot = self.back + position;
            let stamp = std::mem::replace(&mut stamps[request.id as usize], slot as u32) as usize;
            let past_word = stamp.wrapping_sub(word);
            let mut hit = past_word as isize >= 0;
            if past_word < WORD {
                std::hint::cold_path();
                hit = in_use >> past_word & 1 == 1;
                in_use &= !(1 << past_word);
            }
            outcomes[select_unpredictable(hit, stamp, slot) & mask] = select_unpredictable(hit, SUPERSEDED, INSERTED);
            if room > 0 {
                room -= u64::from(!hit);
            } else {
                in_use &= in_use.wrapping_sub(u64::from(!hit));
            }
            while in_use == 0 {
                word += WORD;
                in_use = slots_in_use(outcomes, word);
            }
            local.record(request.size, hit);
        }
        local.promotions += requests.len() as u64 - (local.misses - counters.misses);
        local.wasted_promotions += self.advance(word + in_use.trailing_zeros() as usize);
        (self.back, self.room, *counters) = (self.back + requests.len(), room, local);
    }

    /// Frees the slots before `front`, and says how many of the objects evicted from them had been promoted.
    fn advance(&mut self, front: usize) -> u64 {
        let (mut promoted, length) = (0, self.outcomes.len());
        while self.front < front {
            let start = self.front & (length - 1);
            let passed = &mut self.outcomes[start..length.min(start + (front - self.front).min(255))];
            promoted += u64::from(passed.iter().map(|&outcome| outcome / PROMOTED).sum::<u8>());
            passed.fill(PROMOTED);
            self.front += passed.len();
        }
        promoted
    }

    /// The cached objects, from newest to oldest.
    fn cached(&self) -> Vec<ObjectId> {
        let mut ids: Vec<_> = self.stamps.ids().filter(|&id| self.contains(id)).collect();
        ids.sort_unstable_by_key(|&id| Reverse(self.stamps[id]));
        ids
    }

    /// Moves the slots in use to the start of a new log, which is long enough to repay this look at every object.
    #[cold]
    fn squeeze(&mut self) {
        let (stamps, first, mask) = (self.stamps.as_mut_slice(), self.front / WORD * WORD, self.outcomes.len() - 1);
        // For each word of the log, its slots in use and the new place of the first of them.
        let (mut words, mut back) = (Vec::new(), WORD);
        for word in (first..self.back).step_by(WORD) {
            let taken =
                u64::MAX << self.front.saturating_sub(word) & u64::MAX >> (word + WORD).saturating_sub(self.back);
            let in_use = slots_in_use(&self.outcomes, word) & taken;
            words.push((in_use, back));
            back += in_use.count_ones() as usize;
        }
        let length = SLACK * (stamps.len().min(Self::LARGEST as usize) + WORD);
        let mut outcomes = vec![PROMOTED; length.next_power_of_two().min(1 << 31)];
        for stamp in stamps {
            let slot = std::mem::take(stamp) as usize;
            if slot >= self.front {
                let (in_use, start) = words[(slot - first) / WORD];
                let place = start + (in_use & !(u64::MAX << (slot % WORD))).count_ones() as usize;
                (*stamp, outcomes[place]) = (place as u32, self.outcomes[slot & mask]);
            }
        }
        (self.outcomes, self.front, self.back) = (outcomes, WORD, back);
    }
}

/// A bit for each slot of the word that starts at `word`, set unless the slot is superseded.
#[inline]
fn slots_in_use(outcomes: &[u8], word: usize) -> u64 {
    // The product gathers the lowest bit of each byte in its highest byte.
    let gather = |bytes: &[u8; 8]| {
        (u64::from_le_bytes(*bytes) & 0x0101_0101_0101_0101).wrapping_mul(0x0102_0408_1020_4080) >> 56
    };
    let slots = &outcomes[word & (outcomes.len() - 1)..][..WORD];
    !slots.as_chunks().0.iter().rev().fold(0, |bits, bytes| bits << 8 | gather(bytes))
}

impl Policy for Stamped {
    fn grow(&mut self, objects: usize) {
        self.stamps.grow(objects);
    }

    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool {
        let mut own = Counters::default();
        self.run(std::slice::from_ref(request), &mut own);
        counters.promotions += own.promotions;
        counters.wasted_promotions += own.wasted_promotions;
        own.misses == 0
    }

    fn claim(&mut self, request: &Request, counters: &mut Counters) {
        self.access(request, counters);
    }

    fn contains(&self, id: ObjectId) -> bool {
        self.stamps[id] as usize >= self.front
    }

    fn used(&self) -> u64 {
        self.limit - self.room
    }

    fn segments(&self) -> Vec<Segment> {
        vec![Segment::plain("list", self.cached())]
    }

    fn run(&mut self, mut requests: &[Request], counters: &mut Counters) {
        while !requests.is_empty() {
            if self.free_slots() == 0 {
                self.squeeze();
            }
            let (now, later) = requests.split_at(requests.len().min(self.free_slots()));
            self.serve(now, counters);
            requests = later;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::Lru;
    use super::*;
    use crate::Capacity;
    use crate::hash::mix;
    use crate::policy::queues::Queues;

    #[test]
    fn it_equals_a_list_even_when_slots_or_stamps_run_out() {
        // In the long stretches with few objects nothing is evicted, so the front stands still.
        let id = |step: u64| (mix(step) % if step % 5000 < 1000 { 300 } else { 20 }) as u32;
        let requests: Vec<_> = (0..30_000).map(|step| Request { id: id(step), ..Request::new(0) }).collect();
        let outcome = |policy: &mut dyn Policy| {
            let mut counters = Counters::default();
            policy.grow(300);
            requests.chunks(700).for_each(|batch| policy.run(batch, &mut counters));
            (counters, policy.segments())
        };
        for (limit, start) in [(1, WORD), (100, WORD), (100, LAST_STAMP - 70), (1000, WORD)] {
            let mut stamped = Stamped { front: start, back: start, ..Stamped::new(limit) };
            assert_eq!(outcome(&mut stamped), outcome(&mut Lru(Queues::new(Capacity::Objects(limit)))));
            assert!(stamped.back < 1 << 20);
        }
    }
}
