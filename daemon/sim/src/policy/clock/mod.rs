//! CLOCK and its heuristic variants.

mod burst;
mod chase;
pub(super) mod hand;
mod state;

family! {
    plain,
    delay,
    age,
    sieve,
}
