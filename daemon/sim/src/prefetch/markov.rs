//! First-order Markov prediction, learned online: fetch what has most often come next.
//!
//! A successor's confidence is its count over the visits to the state, the present one included, so that one
//! observation gives 1/2 rather than certainty. A repeat of the same key is no transition.

use std::collections::VecDeque;

use super::streams::{HORIZON, Streams};
use super::{Built, Definition, ENTRIES, Plan, Prefetcher, Selection, table};
use crate::spec::{Parameter, Params};
use crate::{Error, Recent, Request};

pub(super) const DEFINITION: Definition = Definition {
    name: "markov",
    summary: "Fetches what has most often followed this request",
    parameters: &[
        Selection::k("1"),
        Selection::confidence("0"),
        Parameter { name: "vocabulary", default: "ids", help: "What a state is: ids, or deltas within a stream" },
        ENTRIES,
    ],
    build,
};

/// How many successors a state keeps, unless `k` is larger.
const SUCCESSORS: usize = 16;

/// The visits at which a state's counts are halved, so that they neither overflow nor freeze.
const HALVE_AT: u32 = 1 << 16;

fn build(params: &Params) -> Built {
    let chain = Chain { selection: Selection::new(params)?, states: table(params)? };
    Ok(if params.choice("vocabulary", &[("ids", false), ("deltas", true)])? {
        Box::new(OverDeltas { chain, streams: Streams::default(), states: VecDeque::new() })
    } else {
        Box::new(OverIds { chain, previous: None })
    })
}

#[derive(Clone, Copy)]
struct Successor {
    state: u64,
    size: u32,
    count: u32,
}

#[derive(Default)]
struct State {
    visits: u32,
    /// The most frequent first, and of equals the most recent.
    successors: Vec<Successor>,
}

struct Chain {
    selection: Selection,
    states: Recent<u64, State>,
}

impl Chain {
    fn learn(&mut self, from: u64, to: u64, size: u32) {
        let successors = &mut self.states.entry(from).successors;
        let known = successors.iter().position(|successor| successor.state == to);
        let count = known.map_or(0, |index| successors.remove(index).count).saturating_add(1);
        successors.truncate(SUCCESSORS.max(self.selection.k) - 1);
        // Most states only ever have one successor, and a `Vec` would start with room for four.
        successors.reserve_exact(1);
        let rank = successors.partition_point(|successor| successor.count > count);
        successors.insert(rank, Successor { state: to, size, count });
    }

    /// Counts a visit to `state`, and returns the successors worth fetching.
    fn visit(&mut self, state: u64) -> impl Iterator<Item = &Successor> {
        let state = self.states.entry(state);
        state.visits += 1;
        if state.visits == HALVE_AT {
            state.visits /= 2;
            state.successors.iter_mut().for_each(|successor| successor.count /= 2);
        }
        let (selection, visits) = (self.selection, state.visits);
        state.successors.iter().take(selection.k).take_while(move |next| selection.accepts(next.count, visits))
    }
}

struct OverIds {
    chain: Chain,
    previous: Option<u64>,
}

impl Prefetcher for OverIds {
    fn predict(&mut self, requests: &[Request], plan: &mut Plan) -> Result<(), Error> {
        for (position, request) in requests.iter().enumerate() {
            match self.previous.replace(request.key) {
                Some(previous) if previous == request.key => continue,
                Some(previous) => self.chain.learn(previous, request.key, request.size),
                None => {}
            }
            for next in self.chain.visit(request.key) {
                plan.push(position, request, next.state, next.size);
            }
        }
        Ok(())
    }
}

/// A state is the delta by which a stream reached its present key, or 0 at its start.
struct OverDeltas {
    chain: Chain,
    streams: Streams,
    /// The state after each of the latest requests, newest first.
    states: VecDeque<u64>,
}

impl Prefetcher for OverDeltas {
    fn predict(&mut self, requests: &[Request], plan: &mut Plan) -> Result<(), Error> {
        for (position, request) in requests.iter().enumerate() {
            let step = self.streams.observe(request.key);
            let transition = step.map(|step| (self.states[step.back - 1], step.delta.cast_unsigned()));
            self.states.truncate(HORIZON - 1);
            let state = match transition {
                Some((from, 0)) => {
                    self.states.push_front(from);
                    continue;
                }
                Some((from, to)) => {
                    self.chain.learn(from, to, request.size);
                    to
                }
                None => 0,
            };
            self.states.push_front(state);
            for next in self.chain.visit(state) {
                if let Some(key) = request.key.checked_add_signed(next.state.cast_signed()) {
                    plan.push(position, request, key, request.size);
                }
            }
        }
        Ok(())
    }
}
