//! Serving a batch from a full CLOCK or SIEVE without a branch on hit or miss.
//!
//! That branch cannot be predicted, and costs more than all else. So the hand's work is put off: requests only update
//! their own state and note their misses, and the hand then does several evictions in one go. The order matters only
//! for the objects that the hand is about to reach. Those are flagged, and a request for one of them ends the burst.

use std::hint::select_unpredictable;

use crate::bits::{Answers, WORD};
use crate::policy::ring::Ring;
use crate::policy::run_packed_singly;
use crate::{Columns, Counters, ObjectId, Policy, Table};

/// The most objects that are flagged at a time.
const MOST_FLAGGED: usize = 255;

/// With fewer objects ahead of the hand, bursts are too short to pay.
pub(super) const FEWEST_AHEAD: usize = 40;
/// How many requests are served one at a time before bursts are tried again.
const PAUSE: usize = 64;

/// What a clock knows of an object.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct State(u8);

impl State {
    pub const ABSENT: Self = Self(0);
    pub const CLEAR: Self = Self(1);
    pub const REFERENCED: Self = Self(2);
    /// Clear, and not hit since its promotion.
    pub const PROMOTED: Self = Self(4);
    const FLAG: u8 = 0x80;

    #[inline(always)]
    pub fn is_referenced(self) -> bool {
        self.0 & Self::REFERENCED.0 != 0
    }

    #[inline(always)]
    pub fn unflagged(self) -> Self {
        Self(self.0 & !Self::FLAG)
    }

    /// The state as a turn in a [chase](super::chase). That of an absent object is 0, and that of any other cached one is
    /// 254 or 255.
    #[inline(always)]
    pub fn turn(self) -> usize {
        self.0.wrapping_neg().into()
    }

    #[inline(always)]
    pub fn of_turn(turn: usize) -> Self {
        Self((turn as u8).wrapping_neg())
    }

    #[inline(always)]
    fn flagged(self) -> Self {
        Self(self.0 | Self::FLAG)
    }

    #[inline(always)]
    fn is_flagged(self) -> bool {
        self.0 >= Self::FLAG
    }
}

/// A cache in which every hit sets a bit that saves the object from the hand once.
pub(super) trait Bursts: Policy {
    /// The objects in the order in which the hand will reach them, and the states of all objects.
    fn parts(&mut self) -> (&Ring, &mut Table<State>);

    /// Evicts one object for each of `missed` and queues that in turn, whose state is already set. Unflags what the hand
    /// passes, and returns how many that is.
    fn admit(&mut self, missed: &[ObjectId], counters: &mut Counters) -> usize;

    /// Whether the cache is full and counts objects. If so, it gets ready for [`Bursts::admit`].
    fn is_ready(&mut self) -> bool;

    /// Takes requests off the front of `requests` while the hand has few objects ahead of it, if there is a fast way.
    fn serve_closely(&mut self, _requests: &mut Columns, _counters: &mut Counters) {}

    /// Serves `requests`, as [`Policy::run_packed`] does, in bursts where those pay.
    fn run_in_bursts(&mut self, mut requests: Columns, counters: &mut Counters) {
        while !requests.is_empty() {
            if self.is_ready() {
                self.burst_while_it_pays(&mut requests, counters);
                self.serve_closely(&mut requests, counters);
            }
            let (now, later) = requests.split_at(PAUSE);
            run_packed_singly(self, now, counters);
            requests = later;
        }
    }

    /// Takes requests off the front of `requests` for as long as the hand has enough objects ahead of it.
    fn burst_while_it_pays(&mut self, requests: &mut Columns, counters: &mut Counters) {
        // More flags make longer bursts, and more requests that cut them short.
        let most_flagged = (self.parts().0.len().min(requests.len() * 8) * 4).isqrt().min(MOST_FLAGGED);
        let (mut missed, mut local) = ([0; MOST_FLAGGED + 1], *counters);
        // `victims` are those of the flagged objects that the hand would evict.
        let (mut flagged, mut victims) = (0, 0);
        while !requests.is_empty() && self.parts().0.len() >= FEWEST_AHEAD {
            let (queue, states) = self.parts();
            let (states, wanted) = (states.as_mut_slice(), most_flagged.min(queue.len()));
            for id in queue.range(flagged..wanted) {
                let state = &mut states[id as usize];
                victims += usize::from(!state.is_referenced());
                *state = state.flagged();
            }
            let misses = burst(requests, states, &mut victims, &mut missed, &mut local);
            flagged = flagged.max(wanted).saturating_sub(self.admit(&missed[..misses], &mut local));
            victims = victims.saturating_sub(misses);
        }
        let (queue, states) = self.parts();
        queue.range(0..flagged).for_each(|id| states[id] = states[id].unflagged());
        *counters = local;
    }
}

/// Takes requests off the front of `requests` until the hand must catch up, and returns how many it put in `missed`.
#[inline(never)]
fn burst(
    requests: &mut Columns,
    states: &mut [State],
    victims: &mut usize,
    missed: &mut [ObjectId; MOST_FLAGGED + 1],
    counters: &mut Counters,
) -> usize {
    let (mut room, mut misses, mut missed_bytes, mut ended) = (*victims, 0, 0, false);
    let mut rest = *requests;
    while !ended && !rest.is_empty() {
        let ids = &rest.ids()[..rest.len().min(WORD)];
        let (mut answers, mut served, mut left) = (Answers::default(), 0, room - misses + 1);
        while let Some(&id) = ids.get(served) {
            let state = &mut states[id as usize];
            let miss = *state == State::ABSENT;
            if state.is_flagged() {
                std::hint::cold_path();
                if left <= room {
                    ended = true;
                    break;
                }
                let saved = usize::from(!state.is_referenced());
                (room, left, *state) = (room - saved, left - saved, State::REFERENCED.flagged());
            } else {
                *state = select_unpredictable(miss, State::CLEAR, State::REFERENCED);
            }
            answers.push(miss);
            (served, left) = (served + 1, left - usize::from(miss));
            // The last miss may send the hand past the flags, since no request is put before it.
            if left == 0 {
                ended = true;
                break;
            }
        }
        misses = room + 1 - left;
        for (place, slot) in answers.yeses_backwards(served).zip((0..misses).rev()) {
            missed[slot % missed.len()] = ids[place];
            missed_bytes += u64::from(rest.size(place));
        }
        rest = rest.split_at(served).1;
    }
    (*requests, *victims) = (rest, room);
    counters.misses += misses as u64;
    counters.missed_bytes += missed_bytes;
    misses
}
