//! The loops that take a policy through a batch.

use crate::table::LOOKAHEAD;
use crate::{Columns, Counters, ObjectId, Policy, Request};

/// Serves `requests` one at a time, as [`Policy::run_packed`] does by default.
#[inline(always)]
pub(super) fn run_packed_singly(policy: &mut (impl Policy + ?Sized), requests: Columns, counters: &mut Counters) {
    run_singly(policy, requests.iter(), |position| requests.ids().get(position).copied(), counters);
}

/// The same for a policy with a tight loop of its own, which serves the `hits` at the start of some ids and says how many
/// they were. Only the requests between those go through `access`.
#[inline(always)]
pub(super) fn run_between_hits<P: Policy>(
    policy: &mut P,
    requests: Columns,
    counters: &mut Counters,
    hits: impl Fn(&mut P, &[ObjectId], &mut Counters) -> usize,
) {
    let (ids, mut local, mut position) = (requests.ids(), *counters, 0);
    while let Some(&id) = ids.get(position) {
        if policy.contains(id) {
            position += hits(policy, &ids[position..], &mut local);
        }
        if position == ids.len() {
            break;
        }
        ids.get(position + LOOKAHEAD).inspect(|&&coming| policy.hint(coming));
        if !policy.access(&requests.get(position), &mut local) {
            local.misses += 1;
            local.missed_bytes += requests.listed_bytes(position);
        }
        position += 1;
    }
    local.missed_bytes += requests.common_bytes(local.misses - counters.misses);
    *counters = local;
}

/// Serves `requests` one at a time and counts their misses. `id_at` gives the object at any position among them.
#[inline(always)]
pub(super) fn run_singly(
    policy: &mut (impl Policy + ?Sized),
    requests: impl Iterator<Item = Request>,
    id_at: impl Fn(usize) -> Option<ObjectId>,
    counters: &mut Counters,
) {
    let mut local = *counters;
    for (position, request) in requests.enumerate() {
        if let Some(coming) = id_at(position + LOOKAHEAD) {
            policy.hint(coming);
        }
        if !policy.access(&request, &mut local) {
            local.record_outcome(request.size, false);
        }
    }
    *counters = local;
}
