//! Serving a batch from a full CLOCK or SIEVE without a branch on hit or miss.
//!
//! That branch cannot be predicted, and costs more than all else. So the hand's work is put off: requests only update
//! their own state and note their misses, and the hand then does several evictions in one go. The order matters only
//! for the objects that the hand is about to reach. Those are flagged, and a request for one of them ends the burst.

use super::state::State;
use crate::bits::{Answers, WORD};
use crate::policy::ring::Ring;
use crate::policy::run_packed_singly;
use crate::{Columns, Counters, ObjectId, Policy, Sizes, Table};

/// The most objects that are flagged at a time.
const MOST_FLAGGED: usize = 255;

/// With fewer objects ahead of the hand, bursts are too short to pay.
pub(super) const FEWEST_AHEAD: usize = 40;
/// How many requests are served one at a time before bursts are tried again.
const PAUSE: usize = 64;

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
            victims = queue.range(flagged..wanted).fold(victims, |victims, id| {
                let state = &mut states[id as usize];
                *state = state.flagged();
                victims + state.victims()
            });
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
    let (mut room, mut misses, mut ended) = (*victims, 0, false);
    let mut rest = *requests;
    while !ended && !rest.is_empty() {
        let (ids, mut answers) = (&rest.ids()[..rest.len().min(WORD)], Answers::default());
        let (mut served, mut left) = (0, room - misses + 1);
        // It says whether the burst goes on.
        let mut serve = |id: ObjectId| {
            let state = &mut states[id as usize];
            if state.is_flagged() {
                std::hint::cold_path();
                if left <= room {
                    return false;
                }
                (room, left, *state) = (room - state.victims(), left - state.victims(), State::REFERENCED.flagged());
                answers.push(0);
                served += 1;
                return true;
            }
            let miss;
            (*state, miss) = state.requested();
            answers.push(miss);
            (served, left) = (served + 1, left - miss);
            // The last miss may send the hand past the flags, since no request is put before it.
            left != 0
        };
        let (groups, others) = ids.as_chunks::<8>();
        ended = !(groups.iter().all(|group| group.iter().all(|&id| serve(id))) && others.iter().all(|&id| serve(id)));
        misses = room + 1 - left;
        let (now, later) = rest.split_at(served);
        let mut slot = misses as u8;
        for place in answers.yeses_backwards(served) {
            slot = slot.wrapping_sub(1);
            missed[usize::from(slot)] = now.ids()[place];
        }
        if let Sizes::Listed(sizes) = now.sizes() {
            counters.missed_bytes += answers.yeses_backwards(served).map(|place| u64::from(sizes[place])).sum::<u64>();
        }
        rest = later;
    }
    counters.misses += misses as u64;
    counters.missed_bytes += requests.common_bytes(misses as u64);
    (*requests, *victims) = (rest, room);
    misses
}
