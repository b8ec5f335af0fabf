//! Policies across many traces.

use serde_json::Value;

use super::article::Article;
use super::words::{compared, percent};
use super::{entries, fields, group_by, least, spread};
use crate::plot::{Axis, Plot, Series, Unit};
use crate::simulation::is_oracle;
use crate::sweep::{Spread, Summary, Sweep};
use crate::text::count;

const JOB_COLUMNS: [&str; 8] = ["trace", "size_given", "seed", "policy", "size", "misses", "miss_ratio", "promotions"];

pub(super) fn write(article: &mut Article, sweep: &Sweep, document: &Value) {
    let traces = sweep.summary.iter().map(|row| row.traces).max().unwrap_or(0);
    let [done, failed] = [sweep.results.len(), sweep.failed.len()].map(|jobs| count(jobs as u64));
    if !sweep.failed.is_empty() || sweep.pending > 0 {
        let (all, pending) = (count(sweep.jobs), count(sweep.pending));
        article
            .warn(&format!("Of {all} jobs, {failed} failed and {pending} have not run. The figures leave them out."));
    }
    article.tile(count(traces), "traces");
    article.tile(done, "jobs done");
    article.tile(failed, "jobs failed");
    article.tile(count(sweep.pending), "jobs not run");

    let sizes = group_by(&sweep.summary, |row| &row.size_given);
    spread(&sizes, 3).for_each(|(_, rows)| article.say(verdict(rows)));
    if !sizes.is_empty() {
        article.section("Across the traces", "A trace counts once, with the mean of its seeds. Stars are oracles.");
        let policies = group_by(&sweep.summary, |row| &row.policy);
        let styled = |row: &Summary, series: Series| {
            let series = series.colour(policies.iter().position(|(policy, _)| **policy == row.policy).unwrap_or(0));
            if is_oracle(&row.policy) { series.starred() } else { series }
        };
        article.figures(spread(&sizes, 4).flat_map(|(size, rows)| plots(size, rows, &styled)));
        let means: Vec<_> = sweep.summary.iter().map(|row| row.miss_ratio.mean).collect();
        article.table_with_bars(&sweep.table(), "mean miss ratio", &means);
        let jobs = fields::table(entries(&document["results"]), &JOB_COLUMNS);
        article.folded("Every job", |article| article.table(&jobs));
    }
    fields::lists(article, document, &["summary", "results"]);
}

/// Which of `rows`, of one size, misses least on average.
fn verdict(rows: &[&Summary]) -> Option<String> {
    let best = least(rows.iter().filter(|row| !is_oracle(&row.policy)), |row| row.miss_ratio.mean)?;
    let against = change(best).filter(|(name, _)| *name != best.policy).map_or(String::new(), |(name, change)| {
        let misses = compared(1.0 + change.p50, 1.0, ["fewer", "as many", "more"]);
        format!(" Against {name}, it takes {misses} misses on the median trace.")
    });
    let (policy, mean) = (&best.policy, percent(best.miss_ratio.mean));
    Some(format!("At a size of {}, {policy} has the lowest mean miss ratio: {mean}.{against}", best.size_given))
}

/// The change in misses against a baseline, with its name.
fn change(row: &Summary) -> Option<(&'static str, Spread)> {
    row.misses_vs_clock.map(|change| ("clock", change)).or(row.misses_vs_fifo.map(|change| ("fifo", change)))
}

fn plots(size: &str, rows: &[&Summary], styled: &dyn Fn(&Summary, Series) -> Series) -> [Plot; 2] {
    let baseline = rows.iter().find_map(|row| change(row)).map(|(name, _)| name);
    let lines = rows.iter().filter_map(|row| {
        let Spread { min, p10, p25, p50, p75, p90, max, .. } =
            baseline.map_or(Some(row.miss_ratio), |_| Some(change(row)?.1))?;
        let points = [0.0, 0.1, 0.25, 0.5, 0.75, 0.9, 1.0].into_iter().zip([min, p10, p25, p50, p75, p90, max]);
        Some(styled(row, Series::line(&row.policy, points)))
    });
    let points = rows.iter().map(|row| {
        styled(row, Series::scatter(&row.policy, [(row.promotions_per_request.mean, row.miss_ratio.mean)]).labelled())
    });
    let share = |label: &str| Axis::linear(label).unit(Unit::Percent);
    let measure = baseline.map_or("miss ratio".to_owned(), |name| format!("change in misses against {name}"));
    let promotions = Axis::linear("mean promotions for each request").with_zero();
    [
        Plot::new(
            format!("From the best trace to the worst at {size}"),
            share("percentile of traces"),
            share(&measure),
        )
        .with_all(lines),
        Plot::new(format!("Misses and promotions at {size}"), promotions, share("mean miss ratio")).with_all(points),
    ]
}
