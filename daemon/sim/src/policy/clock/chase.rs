//! Serving a batch from a full SIEVE whose hand is close behind the newest object, where it spends much of its time.
//!
//! The few objects ahead of the hand are then a short FIFO queue that nothing leaves by the side, and an object stays in
//! it for as many misses as it is long. So each takes a turn number in place of its state, and is evicted when the hand's
//! number passes that, without being touched. A request for one that is still in the queue ends the chase.

use std::hint::select_unpredictable;

use super::burst::FEWEST_AHEAD;
use super::state::State;
use crate::policy::ring::Ring;
use crate::{Columns, Counters, ObjectId};

/// The most requests of one chase. Their turns and those of the queue stay below the turn of any other cached object.
const LONGEST: usize = 250 - FEWEST_AHEAD;

/// Serves as many of the first `requests` as can be so served, and says how many.
#[inline(never)]
pub(super) fn chase(ahead: &mut Ring, states: &mut [State], requests: Columns, counters: &mut Counters) -> usize {
    let length = ahead.len();
    // With one object ahead of it, the hand would start again at the oldest.
    if !(2..FEWEST_AHEAD).contains(&length) || ahead.range(0..length).any(|id| states[id as usize] == State::REFERENCED)
    {
        return 0;
    }
    ahead.range(0..length).zip(1..).for_each(|(id, turn)| states[id as usize] = State::of_turn(turn));
    let (requests, mut hand, mut missed_bytes) = (requests.split_at(LONGEST).0, 1, 0);
    let served = requests.ids().iter().enumerate().position(|(position, &id)| {
        let state = &mut states[id as usize];
        if state.turn().wrapping_sub(hand) < length as u8 {
            return true;
        }
        let miss = state.turn() < hand;
        *state = select_unpredictable(miss, State::of_turn(hand + length as u8), State::REFERENCED);
        missed_bytes += select_unpredictable(miss, requests.listed_bytes(position), 0);
        hand += u8::from(miss);
        false
    });
    let (served, misses) = (served.unwrap_or(requests.len()), u64::from(hand - 1));
    counters.misses += misses;
    counters.missed_bytes += missed_bytes + requests.common_bytes(misses);

    let mut by_turn = [0; 256];
    let mut settle = |id: ObjectId| {
        let state = &mut states[id as usize];
        by_turn[usize::from(state.turn())] = id;
        *state = select_unpredictable(*state == State::REFERENCED, State::REFERENCED, State::ABSENT);
    };
    ahead.range(0..length).for_each(&mut settle);
    requests.ids()[..served].iter().copied().for_each(settle);
    let queue = &by_turn[hand.into()..][..length];
    queue.iter().for_each(|&id| states[id as usize] = State::CLEAR);
    ahead.skip(length);
    ahead.extend(queue);
    served
}
