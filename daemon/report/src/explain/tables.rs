//! The tables of an explanation, which the terminal and the page share.

use super::{Comparison, Explanation, Object, Step};
use crate::table::Table;

/// How to read [`Explanation::table`].
pub(crate) const LEGEND: &str =
    "Each list is shown after the request, with its next victim last; (n) is a reference bit or frequency.";

impl Explanation {
    /// One row for each step.
    pub(crate) fn table(&self) -> Table {
        let segments = self.steps.iter().take(1).flat_map(|step| &step.segments).map(|segment| segment.name.as_str());
        let header = ["step", "request", "result"].into_iter().chain(segments).chain(["events"]);
        let mut table = Table::new(usize::MAX, header);
        for (step, number) in self.steps.iter().zip(1..) {
            let head = [format!("{number}"), step.object.clone(), if step.hit { "hit" } else { "miss" }.to_owned()];
            let segments = step.segments.iter().map(|segment| list(&segment.objects));
            table.row(head.into_iter().chain(segments).chain([events(step)]));
        }
        table
    }
}

fn list(objects: &[Object]) -> String {
    let entry = |object: &Object| object.count.map_or_else(|| object.id.clone(), |n| format!("{}({n})", object.id));
    if objects.is_empty() { "-".to_owned() } else { objects.iter().map(entry).collect::<Vec<_>>().join(" ") }
}

fn events(step: &Step) -> String {
    let promotions = match step.promotions {
        0 => None,
        1 => Some("promotion".to_owned()),
        several => Some(format!("{several} promotions")),
    };
    // The requested object's own move causes the others, so it comes first.
    let (own, others): (Vec<_>, Vec<_>) = step.moved.iter().partition(|moved| moved.object == step.object);
    let moved = own.into_iter().chain(others).map(|moved| format!("{} to {}", moved.object, moved.to));
    let evicted = step.evicted.iter().map(|object| format!("evict {object}"));
    let prefetched = step.prefetched.iter().map(|object| format!("prefetch {object}"));
    promotions.into_iter().chain(moved).chain(evicted).chain(prefetched).collect::<Vec<_>>().join(", ")
}

impl Comparison {
    /// What [`Self::table`] shows.
    pub(crate) fn caption(&self) -> String {
        let (groups, Self { requests, seed, .. }) = (self.groups.len(), self);
        format!(
            "Hit ratios on {groups} groups of {requests} requests, drawn at random from this trace (--seed {seed}):"
        )
    }

    /// One row for each group, and one for the mean.
    pub(crate) fn table(&self) -> Table {
        let mut table = Table::new(1, ["group"].into_iter().chain(self.policies.iter().map(String::as_str)));
        let numbered = self.groups.iter().zip(1..).map(|(ratios, number)| (format!("{number}"), ratios));
        for (label, ratios) in numbered.chain([("mean".to_owned(), &self.mean)]) {
            table.row([label].into_iter().chain(ratios.iter().map(|ratio| format!("{:.1}%", 100.0 * ratio))));
        }
        table
    }
}
