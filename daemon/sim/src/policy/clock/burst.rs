//! Serving a batch from a full CLOCK or SIEVE without a branch on hit or miss.
//!
//! That branch cannot be predicted, and costs more than all else. So the hand's work is put off: requests only update
//! their own state and note their misses, and the hand then does several evictions in one go. The order matters only
//! for the objects that the hand is about to reach. Those are flagged, and a request for one of them ends the burst.

use std::hint::select_unpredictable;

use crate::policy::ring::Ring;
use crate::table::hint_ahead;
use crate::{Counters, ObjectId, Request, Table};

/// The most objects that are flagged at a time.
const MOST_FLAGGED: usize = 255;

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

    #[inline(always)]
    fn flagged(self) -> Self {
        Self(self.0 | Self::FLAG)
    }

    #[inline(always)]
    fn is_flagged(self) -> bool {
        self.0 >= Self::FLAG
    }
}

/// A full cache that counts objects, and in which every hit sets a bit that saves the object from the hand once.
pub(super) trait Bursts {
    /// The objects in the order in which the hand will reach them, and the states of all objects.
    fn parts(&mut self) -> (&Ring, &mut Table<State>);

    /// Evicts one object for each of `missed` and queues that in turn, whose state is already set. Unflags what the hand
    /// passes, and returns how many that is.
    fn admit(&mut self, missed: &[ObjectId], counters: &mut Counters) -> usize;

    /// Serves and counts `requests`, as [`Policy::run`](crate::Policy::run) does.
    fn run_in_bursts(&mut self, requests: &[Request], counters: &mut Counters) {
        // More flags make longer bursts, and more requests that cut them short.
        let most_flagged = (self.parts().0.len().min(requests.len() * 8)).isqrt().min(MOST_FLAGGED);
        let (mut missed, mut local) = ([0; MOST_FLAGGED + 1], *counters);
        // `victims` are those of the flagged objects that the hand would evict.
        let (mut flagged, mut victims, mut rest) = (0, 0, requests);
        while !rest.is_empty() {
            let (queue, states) = self.parts();
            let (states, wanted) = (states.as_mut_slice(), most_flagged.min(queue.len()));
            for id in queue.range(flagged..wanted) {
                let state = &mut states[id as usize];
                victims += usize::from(!state.is_referenced());
                *state = state.flagged();
            }
            let misses = burst(&mut rest, states, &mut victims, &mut missed, &mut local);
            flagged = flagged.max(wanted).saturating_sub(self.admit(&missed[..misses], &mut local));
            victims = victims.saturating_sub(misses);
        }
        let (queue, states) = self.parts();
        queue.range(0..flagged).for_each(|id| states[id] = states[id].unflagged());
        *counters = Counters { requests: local.requests + requests.len() as u64, ..local };
    }
}

/// Takes requests off the front of `rest` until the hand must catch up, and returns how many it put in `missed`.
#[inline(never)]
fn burst(
    rest: &mut &[Request],
    states: &mut [State],
    victims: &mut usize,
    missed: &mut [ObjectId; MOST_FLAGGED + 1],
    counters: &mut Counters,
) -> usize {
    let (mut requests, mut misses, mut bytes, mut missed_bytes) = (*rest, 0, 0, 0);
    let mut room = *victims;
    // The last miss may send the hand past the flags, since no request is put before it.
    while misses <= room
        && let [request, later @ ..] = requests
    {
        hint_ahead(states, requests);
        let (id, size) = (request.id, u64::from(request.size));
        let state = &mut states[id as usize];
        if state.is_flagged() {
            std::hint::cold_path();
            if misses > 0 {
                break;
            }
            room -= usize::from(!state.is_referenced());
            *state = State::REFERENCED.flagged();
        } else {
            let miss = *state == State::ABSENT;
            *state = select_unpredictable(miss, State::CLEAR, State::REFERENCED);
            missed[misses % missed.len()] = id;
            misses += usize::from(miss);
            missed_bytes += select_unpredictable(miss, size, 0);
        }
        (requests, bytes) = (later, bytes + size);
    }
    (*rest, *victims) = (requests, room);
    counters.misses += misses as u64;
    counters.bytes += bytes;
    counters.missed_bytes += missed_bytes;
    misses
}
