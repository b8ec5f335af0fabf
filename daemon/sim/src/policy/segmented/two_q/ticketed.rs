//! 2Q for a capacity in objects, without a branch on hit or miss unless a ghost may be involved.
//!
//! A new object draws the next ticket. A1in is the latest tickets and A1out those before them, so an object passes from
//! one to the other and out of both without being touched. An object in Am has the time of its last request instead.

use std::cmp::Reverse;
use std::hint::select_unpredictable;
use std::ops::Range;

use super::aged::Aged;
use super::{A1IN, A1OUT, AM};
use crate::bits::WORD;
use crate::policy::Segment;
use crate::{Columns, Counters, ObjectId, Policy, Request, Table};

/// Times start here, above all tickets, and go up by two.
const FIRST_TIME: u32 = 1 << 31;
/// The bit of a time that says that the request was a hit, and so a promotion.
const PROMOTED: u32 = 1;
/// The requests for each object between two renumberings, and the most in all.
const PERIOD: usize = 64;
const LONGEST_PERIOD: usize = 1 << 29;
/// How many requests have their entries fetched from memory together.
const STRETCH: usize = 256;

#[repr(align(128))]
pub(super) struct Ticketed {
    size: u32,
    limits: [u32; 3],
    /// The ticket or time of each object, or 0.
    entries: Table<u32>,
    /// The first tickets of A1out and of A1in, and the next to be drawn.
    first_out: u32,
    first_in: u32,
    next: u32,
    /// A bit for each ticket whose ghost has returned, and how many of those are in A1out's range.
    returned: Vec<u64>,
    gaps: u32,
    am: Aged,
    time: u32,
    /// How many more requests can be served before a renumbering.
    left: usize,
}

impl Ticketed {
    /// An empty cache, unless it is too large for tickets and times.
    pub fn new(size: u64, limits: [u64; 3]) -> Option<Self> {
        (size.saturating_add(limits[A1OUT]) < LONGEST_PERIOD as u64).then(|| Self {
            size: size as u32,
            limits: limits.map(|limit| limit as u32),
            entries: Table::default(),
            first_out: 1,
            first_in: 1,
            next: 1,
            returned: Vec::new(),
            gaps: 0,
            am: Aged::default(),
            time: FIRST_TIME,
            left: 0,
        })
    }

    #[inline(always)]
    fn is_full(&self) -> bool {
        self.used() == self.size.into()
    }

    #[inline(always)]
    fn in_is_over(&self) -> bool {
        self.next - self.first_in > self.limits[A1IN]
    }

    /// Serves requests from `position` on while each is a hit, or a miss that only moves the tickets on. It returns the
    /// position that it stopped at, and leaves A1out too long.
    #[inline(always)]
    fn glide(&mut self, requests: Columns, mut position: usize, counters: &mut Counters) -> usize {
        let least = if self.is_full() && self.in_is_over() { self.first_out } else { 0 };
        let (entries, mut time, mut next) = (self.entries.as_mut_slice(), self.time, self.next);
        let (mut doubtful, mut promotions) = (self.first_in - least, 0);
        while let Some(&id) = requests.ids().get(position) {
            let entry = &mut entries[id as usize];
            if entry.wrapping_sub(least) < doubtful {
                break;
            }
            let (new, in_am) = (*entry < least, *entry >= FIRST_TIME);
            *entry = select_unpredictable(in_am, time | PROMOTED, select_unpredictable(new, next, *entry));
            (next, doubtful) = (next + u32::from(new), doubtful + u32::from(new));
            promotions += u64::from(in_am);
            counters.missed_bytes += select_unpredictable(new, requests.listed_bytes(position), 0);
            (position, time) = (position + 1, time + 2);
        }
        counters.misses += u64::from(next - self.next);
        counters.promotions += promotions;
        (self.first_in, self.next, self.time) = (least + doubtful, next, time);
        position
    }

    /// Serves a request for `id`, which is not cached.
    #[inline(always)]
    fn miss(&mut self, id: ObjectId, counters: &mut Counters) {
        let ticket = self.entries[id] as usize;
        let ghost = ticket >= self.first_out as usize && {
            self.trim();
            ticket >= self.first_out as usize
        };
        if ghost {
            if self.returned.len() <= ticket / WORD {
                self.returned.resize(2 * (ticket / WORD + 1), 0);
            }
            self.returned[ticket / WORD] |= 1 << (ticket % WORD);
            self.gaps += 1;
        }
        if self.is_full() && (self.in_is_over() || !self.evict_from_am(counters)) {
            self.first_in += 1;
        }
        if ghost {
            self.enter_am(id, 0);
            if self.am.len() > self.limits[AM] as usize {
                self.evict_from_am(counters);
            }
        } else {
            self.draw(id);
        }
    }

    #[inline(always)]
    fn draw(&mut self, id: ObjectId) {
        (self.entries[id], self.next) = (self.next, self.next + 1);
    }

    #[inline(always)]
    fn enter_am(&mut self, id: ObjectId, promoted: u32) {
        (self.entries[id], self.time) = (self.time | promoted, self.time + 2);
        self.am.add(id);
    }

    /// Says whether Am had an object to evict.
    #[inline(always)]
    fn evict_from_am(&mut self, counters: &mut Counters) -> bool {
        let Some(id) = self.am.pop(&self.entries) else { return false };
        counters.wasted_promotions += u64::from(std::mem::take(&mut self.entries[id]) & PROMOTED);
        true
    }

    /// Drops the oldest ghosts that A1out has no room for.
    #[inline(always)]
    fn trim(&mut self) {
        let mut excess = (self.first_in - self.first_out - self.gaps).saturating_sub(self.limits[A1OUT]);
        while excess > 0 {
            let (word, place) = (self.first_out as usize / WORD, self.first_out % u64::BITS);
            let passed = excess.min(u64::BITS - place);
            let gaps = (self.returned.get(word).copied().unwrap_or(0) >> place << (u64::BITS - passed)).count_ones();
            (self.first_out, self.gaps, excess) = (self.first_out + passed, self.gaps - gaps, excess - (passed - gaps));
        }
    }

    /// The objects whose entries are in `range`, from newest to oldest.
    fn within(&self, range: Range<u32>) -> Vec<ObjectId> {
        let mut ids: Vec<_> = self.entries.ids().filter(|&id| range.contains(&self.entries[id])).collect();
        ids.sort_unstable_by_key(|&id| Reverse(self.entries[id]));
        ids
    }

    /// Gets ready for up to `most` requests, and says for how many.
    #[inline(always)]
    fn reserve(&mut self, most: usize) -> usize {
        if self.left == 0 {
            self.renumber();
        }
        let granted = most.min(self.left);
        self.left -= granted;
        granted
    }

    /// Starts tickets and times afresh, before they run out or `returned` outgrows the entries.
    #[cold]
    fn renumber(&mut self) {
        self.trim();
        let (in_a1, in_am) = (self.within(self.first_out..self.next), self.within(FIRST_TIME..self.time));
        let in_am: Vec<_> = in_am.into_iter().rev().map(|id| (id, self.entries[id] & PROMOTED)).collect();
        self.entries.as_mut_slice().fill(0);
        self.first_in = 1 + self.first_in - self.first_out - self.gaps;
        (self.first_out, self.next, self.gaps, self.time) = (1, 1, 0, FIRST_TIME);
        (self.returned, self.am) = Default::default();
        in_a1.into_iter().rev().for_each(|id| self.draw(id));
        in_am.into_iter().for_each(|(id, promoted)| self.enter_am(id, promoted));
        self.left = (PERIOD * (self.entries.as_slice().len() + 1)).min(LONGEST_PERIOD);
    }
}

impl Policy for Ticketed {
    fn grow(&mut self, objects: usize) {
        self.entries.grow(objects);
    }

    #[inline(always)]
    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool {
        self.reserve(1);
        let hit = self.contains(request.id);
        if hit {
            self.glide(Columns::of_one_size(&[request.id], 0), 0, counters);
        } else {
            self.miss(request.id, counters);
            self.trim();
        }
        hit
    }

    fn run_packed(&mut self, requests: Columns, counters: &mut Counters) {
        let (mut rest, mut local) = (requests, *counters);
        while !rest.is_empty() {
            let now = rest.take_some(self.reserve(rest.len().min(STRETCH)), self.entries.as_slice());
            let mut position = 0;
            loop {
                position = self.glide(now, position, &mut local);
                let Some(&id) = now.ids().get(position) else { break };
                self.miss(id, &mut local);
                local.misses += 1;
                local.missed_bytes += now.listed_bytes(position);
                position += 1;
            }
        }
        self.trim();
        local.missed_bytes += requests.common_bytes(local.misses - counters.misses);
        *counters = local;
    }

    fn contains(&self, id: ObjectId) -> bool {
        self.entries[id] >= self.first_in
    }

    fn remembers(&self, id: ObjectId) -> bool {
        self.entries[id] >= self.first_out
    }

    #[inline(always)]
    fn used(&self) -> u64 {
        u64::from(self.next - self.first_in) + self.am.len() as u64
    }

    fn segments(&self) -> Vec<Segment> {
        let ranges = [self.first_in..self.next, FIRST_TIME..self.time, self.first_out..self.first_in];
        super::NAMES.into_iter().zip(ranges).map(|(name, range)| Segment::plain(name, self.within(range))).collect()
    }

    fn hint(&self, id: ObjectId) {
        self.entries.hint(id);
    }
}

#[cfg(test)]
mod tests {
    use super::super::TwoQ;
    use super::*;
    use crate::hash::mix;
    use crate::policy::queues::Queues;
    use crate::{Capacity, Packed};

    #[test]
    fn it_equals_three_lists_through_many_renumberings() {
        // Stretches of a loop, in which every ghost returns, take turns with those of skewed and of even choices.
        let id =
            |step: u64| [step % 130, mix(step) % (1 + mix(!step) % 300), mix(step) % 300][step as usize / 3000 % 3];
        let request = |step| Request { id: id(step) as ObjectId, size: step as u32 % 7, ..Request::new(0) };
        let requests: Vec<_> = (0..5 * 300 * PERIOD as u64).map(request).collect();
        for (size, limits) in
            [(1, [1, 1, 0]), (2, [2, 1, 1]), (100, [25, 75, 50]), (100, [1, 99, 1000]), (200, [90, 110, 3])]
        {
            let mut lists = TwoQ { queues: Queues::new(Capacity::Objects(size)), limits };
            let (mut ticketed, mut packed) = (Ticketed::new(size, limits).unwrap(), Packed::default());
            let mut counters = [Counters::default(); 2];
            for batch in requests.chunks(700) {
                packed.set(batch, 300);
                let outcome = |policy: &mut dyn Policy, counters: &mut Counters| {
                    policy.grow(300);
                    policy.run_packed(packed.columns(), counters);
                    (*counters, policy.segments(), (0..300).filter(|&id| policy.remembers(id)).count())
                };
                assert_eq!(outcome(&mut ticketed, &mut counters[0]), outcome(&mut lists, &mut counters[1]));
            }
            assert!((ticketed.time - FIRST_TIME) as usize / 2 < 2 * 300 * PERIOD);
        }
    }
}
