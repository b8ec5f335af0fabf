//! LRU for a capacity in objects, without a branch on hit or miss and without touching its victims.
//!
//! Each request takes the next slot of a log and stamps its object with it. The cache is all objects whose stamp is at
//! or past the log's front, so an eviction only moves the front on to the next slot that is still in use.

use std::hint::select_unpredictable;

use crate::policy::Segment;
use crate::table::LOOKAHEAD;
use crate::{Counters, ObjectId, Policy, Request, Table};

const WORD: usize = u64::BITS as usize;
/// Slots for each object after a squeeze.
const SLACK: usize = 8;

/// What became of the request in a slot.
const INSERTED: u8 = 0;
const PROMOTED: u8 = 2;
/// Its object has been requested since. No other outcome has this bit.
const SUPERSEDED: u8 = 1;

#[repr(align(128))]
pub(super) struct Stamped {
    limit: u64,
    cached: u64,
    /// For each object, `base` plus the slot of its last request.
    stamps: Table<u32>,
    objects: usize,
    base: usize,
    /// The log: a whole number of words long.
    ids: Vec<ObjectId>,
    outcomes: Vec<u8>,
    /// The oldest slot in use, and the next to be taken.
    front: usize,
    back: usize,
}

impl Stamped {
    pub fn new(limit: u64) -> Self {
        let (ids, outcomes) = (Vec::new(), Vec::new());
        Self { limit, cached: 0, stamps: Table::default(), objects: 0, base: WORD, ids, outcomes, front: 0, back: 0 }
    }

    /// Serves `requests`, for which the log has room.
    fn serve(&mut self, requests: &[Request], counters: &mut Counters) {
        let (stamps, ids, outcomes) = (self.stamps.as_mut_slice(), &mut self.ids[..], &mut self.outcomes[..]);
        let (base, limit, mut cached) = (self.base, self.limit, self.cached);
        // The front's word starts at `word`, and `in_use` has a bit for each of its slots that is or will be in use.
        let mut word = self.front / WORD * WORD;
        let mut in_use = slots_in_use(outcomes, word) & u64::MAX << (self.front % WORD);
        let (mut hits, mut bytes, mut hit_bytes) = (0, 0, 0);
        for (position, request) in requests.iter().enumerate() {
            if let Some(coming) = requests.get(position + 2 * LOOKAHEAD) {
                crate::table::hint(stamps.as_ptr().wrapping_add(coming.id as usize));
            }
            let slot = self.back + position;
            let stamp = std::mem::replace(&mut stamps[request.id as usize], (base + slot) as u32);
            let past_word = stamp as isize - (base + word) as isize;
            let mut hit = past_word >= 0;
            if (past_word as usize) < WORD {
                std::hint::cold_path();
                hit = in_use >> past_word & 1 == 1;
                in_use &= !(1 << past_word);
            }
            outcomes[select_unpredictable(hit, (stamp as usize).wrapping_sub(base), slot)] = SUPERSEDED;
            (ids[slot], outcomes[slot]) = (request.id, u8::from(hit) * PROMOTED);
            if cached < limit {
                cached += u64::from(!hit);
            } else {
                in_use &= in_use.wrapping_sub(u64::from(!hit));
            }
            while in_use == 0 {
                word += WORD;
                in_use = slots_in_use(outcomes, word);
            }
            hits += u64::from(hit);
            bytes += u64::from(request.size);
            hit_bytes += select_unpredictable(hit, u64::from(request.size), 0);
        }
        let front = word + in_use.trailing_zeros() as usize;
        let wasted = outcomes[self.front..front].iter().map(|&outcome| u32::from(outcome == PROMOTED)).sum::<u32>();
        (self.front, self.back, self.cached) = (front, self.back + requests.len(), cached);
        counters.requests += requests.len() as u64;
        counters.misses += requests.len() as u64 - hits;
        counters.bytes += bytes;
        counters.missed_bytes += bytes - hit_bytes;
        counters.promotions += hits;
        counters.wasted_promotions += u64::from(wasted);
    }

    /// Moves the slots in use to the start of the full log, and stamps their objects above all earlier stamps.
    #[cold]
    fn squeeze(&mut self) {
        let mut count = 0;
        for word in (self.front / WORD * WORD..self.back).step_by(WORD) {
            let mut in_use = slots_in_use(&self.outcomes, word) & u64::MAX << self.front.saturating_sub(word);
            while in_use != 0 {
                let slot = word + in_use.trailing_zeros() as usize;
                (self.ids[count], self.outcomes[count]) = (self.ids[slot], self.outcomes[slot]);
                (count, in_use) = (count + 1, in_use & (in_use - 1));
            }
        }
        let length = ((SLACK * count + 16 * WORD).min(u32::MAX as usize) / WORD) * WORD;
        self.base += self.back.next_multiple_of(WORD);
        if self.base + length > u32::MAX as usize + 1 {
            (self.base, self.stamps) = (WORD, Table::default());
            self.stamps.grow(self.objects);
        }
        self.ids[..count].iter().zip(self.base..).for_each(|(&id, stamp)| self.stamps[id] = stamp as u32);
        self.ids.resize(length, 0);
        self.outcomes.truncate(count);
        self.outcomes.resize(length, INSERTED);
        (self.front, self.back) = (0, count);
    }
}

/// A bit for each slot of the word that starts at `word`, set unless the slot is superseded.
#[inline]
fn slots_in_use(outcomes: &[u8], word: usize) -> u64 {
    // The product gathers the lowest bit of each byte in its highest byte.
    let gather = |bytes: &[u8; 8]| {
        (u64::from_le_bytes(*bytes) & 0x0101_0101_0101_0101).wrapping_mul(0x0102_0408_1020_4080) >> 56
    };
    !outcomes[word..word + WORD].as_chunks().0.iter().rev().fold(0, |bits, bytes| bits << 8 | gather(bytes))
}

impl Policy for Stamped {
    fn grow(&mut self, objects: usize) {
        self.stamps.grow(objects);
        self.objects = self.objects.max(objects);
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
        self.stamps[id] as usize >= self.base + self.front
    }

    fn used(&self) -> u64 {
        self.cached
    }

    fn segments(&self) -> Vec<Segment> {
        let slots = (self.front..self.back).rev().filter(|&slot| self.outcomes[slot] != SUPERSEDED);
        vec![Segment::plain("list", slots.map(|slot| self.ids[slot]))]
    }

    fn run(&mut self, mut requests: &[Request], counters: &mut Counters) {
        while !requests.is_empty() {
            if self.back == self.ids.len() {
                self.squeeze();
            }
            let (now, later) = requests.split_at(requests.len().min(self.ids.len() - self.back));
            self.serve(now, counters);
            requests = later;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::mix;

    #[test]
    fn running_out_of_stamps_changes_no_count() {
        let requests: Vec<_> = (0..20_000).map(|i| Request { id: (mix(i) % 300) as u32, ..Request::new(0) }).collect();
        let counts = [WORD, (1 << 32) - 100 * WORD].map(|base| {
            let (mut lru, mut counters) = (Stamped { base, ..Stamped::new(100) }, Counters::default());
            lru.grow(300);
            lru.run(&requests, &mut counters);
            assert!(lru.base < 1 << 20);
            counters
        });
        assert_eq!(counts[0], counts[1]);
    }
}
