//! CLOCK and its heuristic variants.

mod burst;
mod chase;
pub(super) mod hand;

family! {
    plain,
    delay,
    age,
    sieve,
}
