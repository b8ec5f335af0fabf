//! LRU for a capacity in objects, without a branch on hit or miss and without touching its victims.
//!
//! Each request takes the next slot of a log and stamps its object with it. The cache is all objects whose stamp is at
//! or past the log's front, so an eviction only moves the front on to the next slot that is still in use.

use std::cmp::Reverse;
use std::hint::select_unpredictable;

use super::front::{Front, slots_in_use};
use crate::bits::WORD;
use crate::policy::Segment;
use crate::{Columns, Counters, ObjectId, Policy, Request, Sizes, Table};

/// The log's slots for each object. More make squeezes rarer.
const SLACK: usize = 4;
const LAST_STAMP: usize = u32::MAX as usize;
/// The most requests that are served together.
const LONGEST: usize = 2 * WORD;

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
    front: Front,
    /// The next slot to be taken.
    back: usize,
}

impl Stamped {
    /// The largest capacity for which stamps are wide enough.
    pub const LARGEST: u64 = 1 << 29;

    pub fn new(limit: u64) -> Self {
        let outcomes = vec![PROMOTED; 2 * WORD];
        Self {
            limit,
            room: limit,
            stamps: Table::default(),
            outcomes,
            front: Front { word: WORD, in_use: u64::MAX },
            back: WORD,
        }
    }

    /// How many slots can be taken before the ring meets the front's word, or the stamps run out.
    fn free_slots(&self) -> usize {
        (self.front.word + self.outcomes.len()).min(LAST_STAMP) - self.back
    }

    /// Sees to it that there are free slots, and says how many.
    fn make_room(&mut self) -> usize {
        if self.free_slots() == 0 {
            self.squeeze();
        }
        self.free_slots()
    }

    /// Serves up to [`LONGEST`] `requests`, for which there are free slots.
    #[inline(always)]
    fn serve(&mut self, requests: Columns, former: &mut [u32; LONGEST], counters: &mut Counters) {
        let (stamps, ids) = (self.stamps.as_mut_slice(), requests.ids());
        let former = &mut former[..ids.len()];
        for ((former, &id), slot) in former.iter_mut().zip(ids).zip(self.back as u32..) {
            *former = std::mem::replace(&mut stamps[id as usize], slot);
        }
        let before = counters.misses;
        if !self.serve_together(former, requests.sizes(), counters) {
            self.serve_in_turn(former, |position| requests.size(position), counters);
        }
        counters.promotions += ids.len() as u64 - (counters.misses - before);
        self.back += ids.len();
    }

    /// Serves the requests whose objects had the `former` stamps, unless their order matters. It does not if none of
    /// them is for an object that the others evict, and then loops that the processor runs in parallel will do.
    #[inline(always)]
    fn serve_together(&mut self, former: &[u32], sizes: Sizes, counters: &mut Counters) -> bool {
        let before = |slot: usize| former.iter().map(|&stamp| u32::from(stamp < slot as u32)).sum::<u32>();
        let misses = before(self.front.slot());
        let mut front = self.front;
        front.evict(u64::from(misses).saturating_sub(self.room), &self.outcomes);
        if front.slot() >= self.back || before(front.slot() + 1) != misses {
            return false;
        }
        let (mask, first) = (self.outcomes.len() - 1, front.slot() as u32);
        let outcomes = &mut self.outcomes[..=mask];
        for (&stamp, slot) in former.iter().zip(self.back as u32..) {
            outcomes[select_unpredictable(stamp >= first, stamp, slot) as usize & mask] =
                select_unpredictable(stamp >= first, SUPERSEDED, INSERTED);
        }
        let missed = |(&stamp, &size): (&u32, &u32)| u64::from(if stamp < first { size } else { 0 });
        counters.missed_bytes += match sizes {
            Sizes::Common(size) => u64::from(misses) * u64::from(size),
            Sizes::Listed(sizes) => former.iter().zip(sizes).map(missed).sum(),
        };
        counters.misses += u64::from(misses);
        self.room = self.room.saturating_sub(misses.into());
        self.front = Front::at(front.slot(), &self.outcomes);
        true
    }

    /// Serves the same requests one after the other.
    #[inline(never)]
    fn serve_in_turn(&mut self, former: &[u32], size: impl Fn(usize) -> u32, counters: &mut Counters) {
        let mask = self.outcomes.len() - 1;
        let (outcomes, mut room, mut local) = (&mut self.outcomes[..=mask], self.room, *counters);
        let Front { mut word, mut in_use } = self.front;
        for (position, &stamp) in former.iter().enumerate() {
            let slot = self.back + position;
            let past_word = (stamp as usize).wrapping_sub(word);
            let mut hit = past_word as isize >= 0;
            if past_word < WORD {
                std::hint::cold_path();
                hit = in_use >> past_word & 1 == 1;
                in_use &= !(1 << past_word);
            }
            let outcome = select_unpredictable(hit, SUPERSEDED, INSERTED);
            outcomes[select_unpredictable(hit, stamp as usize, slot) & mask] = outcome;
            if room > 0 {
                room -= u64::from(!hit);
            } else {
                in_use &= in_use.wrapping_sub(u64::from(!hit));
            }
            while in_use == 0 {
                word += WORD;
                in_use = slots_in_use(outcomes, word);
            }
            local.record_outcome(size(position), hit);
        }
        (self.front, self.room, *counters) = (Front { word, in_use }, room, local);
    }

    /// Frees the slots from `start` up to the front, and counts the evicted objects among them that had been promoted.
    fn free(&mut self, mut start: usize, counters: &mut Counters) {
        let (front, length) = (self.front.slot(), self.outcomes.len());
        while start < front {
            let place = start & (length - 1);
            let passed = &mut self.outcomes[place..length.min(place + (front - start).min(224))];
            counters.wasted_promotions += u64::from(passed.iter().map(|&outcome| outcome / PROMOTED).sum::<u8>());
            passed.fill(PROMOTED);
            start += passed.len();
        }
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
        let (stamps, first, mask) = (self.stamps.as_mut_slice(), self.front.word, self.outcomes.len() - 1);
        let front = self.front.slot();
        // For each word of the log, its slots in use and the new place of the first of them.
        let (mut words, mut back) = (Vec::new(), WORD);
        for word in (first..self.back).step_by(WORD) {
            let taken = u64::MAX << front.saturating_sub(word) & u64::MAX >> (word + WORD).saturating_sub(self.back);
            let in_use = slots_in_use(&self.outcomes, word) & taken;
            words.push((in_use, back));
            back += in_use.count_ones() as usize;
        }
        let length = SLACK * (stamps.len().min(Self::LARGEST as usize) + WORD);
        let mut outcomes = vec![PROMOTED; length.next_power_of_two().min(1 << 31)];
        for stamp in stamps {
            let slot = std::mem::take(stamp) as usize;
            if slot >= front {
                let (in_use, start) = words[(slot - first) / WORD];
                let place = start + (in_use & !(u64::MAX << (slot % WORD))).count_ones() as usize;
                (*stamp, outcomes[place]) = (place as u32, self.outcomes[slot & mask]);
            }
        }
        (self.front, self.outcomes, self.back) = (Front::at(WORD, &outcomes), outcomes, back);
    }
}

impl Policy for Stamped {
    fn grow(&mut self, objects: usize) {
        self.stamps.grow(objects);
    }

    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool {
        self.make_room();
        let (mut own, start) = (Counters::default(), self.front.slot());
        let former = std::mem::replace(&mut self.stamps[request.id], self.back as u32);
        self.serve_in_turn(&[former], |_| request.size, &mut own);
        self.back += 1;
        self.free(start, counters);
        counters.promotions += 1 - own.misses;
        own.misses == 0
    }

    fn claim(&mut self, request: &Request, counters: &mut Counters) {
        self.access(request, counters);
    }

    fn contains(&self, id: ObjectId) -> bool {
        self.stamps[id] as usize >= self.front.slot()
    }

    fn used(&self) -> u64 {
        self.limit - self.room
    }

    fn segments(&self) -> Vec<Segment> {
        vec![Segment::plain("list", self.cached())]
    }

    fn run_packed(&mut self, mut requests: Columns, counters: &mut Counters) {
        // The more requests are served together, the likelier it is that their order matters.
        let length = (self.limit.isqrt() as usize).next_multiple_of(WORD / 2).min(LONGEST);
        let mut former = [0; LONGEST];
        while !requests.is_empty() {
            let (mut now, later) = requests.split_at(self.make_room());
            let start = self.front.slot();
            while !now.is_empty() {
                let some = now.take_some(length, self.stamps.as_slice());
                self.serve(some, &mut former, counters);
            }
            self.free(start, counters);
            requests = later;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::Lru;
    use super::*;
    use crate::hash::mix;
    use crate::policy::queues::Queues;
    use crate::{Capacity, Packed};

    #[test]
    fn it_equals_a_list_even_when_slots_or_stamps_run_out() {
        // In the long stretches with few objects nothing is evicted, so the front stands still.
        let id = |step: u64| (mix(step) % if step % 5000 < 1000 { 300 } else { 20 }) as u32;
        let requests: Vec<_> = (0..30_000).map(|step| Request { id: id(step), ..Request::new(0) }).collect();
        let outcome = |policy: &mut dyn Policy| {
            let mut counters = Counters::default();
            policy.grow(300);
            for batch in requests.chunks(700) {
                let mut packed = Packed::default();
                packed.set(batch, 300);
                policy.run_packed(packed.columns(), &mut counters);
            }
            (counters, policy.segments())
        };
        for (limit, start) in [(1, WORD), (100, WORD), (100, LAST_STAMP - 70), (1000, WORD)] {
            let mut stamped = Stamped {
                front: Front { word: start / WORD * WORD, in_use: u64::MAX << (start % WORD) },
                back: start,
                ..Stamped::new(limit)
            };
            assert_eq!(outcome(&mut stamped), outcome(&mut Lru(Queues::new(Capacity::Objects(limit)))));
            assert!(stamped.back < 1 << 20);
        }
    }
}
