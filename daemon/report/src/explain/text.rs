//! An explanation for a terminal.

use super::{Explanation, LEGEND, Object};
use crate::simulation::{Results, Row};
use crate::table::Table;
use crate::text::{printable, size_in_words};

const LONGEST_BAR: u64 = 40;

pub(super) fn explanation(explanation: &Explanation, row: &Row, results: &Results) -> String {
    let size = size_in_words(row.size, &row.unit);
    let mut text = format!("{}, {size}. {LEGEND}\n\n{}\n", printable(&row.policy), explanation.table());
    let (hits, misses, hit_ratio, miss_ratio) = (row.requests - row.misses, row.misses, row.hit_ratio, row.miss_ratio);
    text += &format!("hits {hits}, misses {misses}, hit ratio {hit_ratio:.4}, miss ratio {miss_ratio:.4}\n");
    if let (Some(times), Some(amat)) = (&results.times, row.amat) {
        let sum =
            format!("{} + {miss_ratio:.4} × {} = {amat:.3} {}", times.hit_time, times.miss_penalty, times.time_unit);
        text += &format!("AMAT = hit time + miss ratio × miss penalty = {}\n", sum.trim_end());
    }
    if let Some(frequencies) = explanation.frequencies.as_ref().filter(|objects| !objects.is_empty()) {
        text += &format!("\nFrequencies in the protected segment:\n{}", chart(frequencies));
    }
    if let Some(comparison) = &explanation.comparison {
        text += &format!("\n{}\n{}", comparison.caption(), comparison.table());
    }
    text
}

fn chart(objects: &[Object]) -> Table {
    let highest = objects.iter().filter_map(|object| object.count).fold(LONGEST_BAR, u64::max);
    let mut table = Table::new(3, ["object", "frequency"]);
    for object in objects {
        let frequency = object.count.unwrap_or_default();
        let bar = "█".repeat((frequency * LONGEST_BAR).div_ceil(highest) as usize);
        table.row([object.id.clone(), format!("{bar} {frequency}")]);
    }
    table
}
