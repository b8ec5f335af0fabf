//! What only live runs and captures have: the kernel's own counts, over time and by file.

use shadowclock_sim::format_bytes;

use super::article::Article;
use super::axes::{miss_axis, size_axis};
use super::simulation::{Rows, size};
use super::words::percent;
use super::{spread, trace};
use crate::kernel::{Contributor, Interval, Observed};
use crate::plot::{Axis, Plot, Series, Unit};
use crate::simulation::Results;
use crate::table::Table;
use crate::text::{count, ratio};

/// More stretches of time than this are merged, since a plot could not show them apart.
const MOST_STRETCHES: usize = 150;

/// Says what the kernel did, and returns whether it did anything.
pub(super) fn summarise(article: &mut Article, results: &Results) -> bool {
    let Some(kernel) = &results.observed.kernel else { return false };
    if kernel.lost_events > 0 && !results.warnings.iter().any(|warning| warning.contains("lost")) {
        let lost = count(kernel.lost_events);
        article.warn(&format!("{lost} events were lost, so every count on this page is too low by an unknown amount."));
    }
    if kernel.requests == 0 {
        return false;
    }
    let (requests, missed) = (count(kernel.requests), percent(ratio(kernel.misses, kernel.requests)));
    let limit = kernel.memory_limit.map_or(String::new(), |limit| format!(" under a limit of {}", format_bytes(limit)));
    let ahead = (kernel.readahead_pages > 0).then(|| {
        let (pages, saved) = (count(kernel.readahead_pages), percent(ratio(kernel.readahead_used, kernel.requests)));
        format!("It read {pages} pages ahead, which kept another {saved} from missing.")
    });
    let asked = format!("The workload asked for {requests} pages, and the kernel missed {missed} of them{limit}.");
    let warm = (kernel.lost_events == 0 && kernel.precached_pages > results.objects / 10)
        .then(|| format!("At least {} of the pages were cached before it began.", count(kernel.precached_pages)));
    article.say([asked].into_iter().chain(ahead).chain(warm));
    article.say(results.observed.advice.iter().cloned());
    check_live(article, results);
    article.tile(requests, "pages requested");
    article.tile(count(results.objects), "distinct pages");
    article.tile(missed, "missed by the kernel");
    article.tile(count(kernel.evictions), "pages evicted");
    article.tile(count(kernel.lost_events), "lost events");
    true
}

/// The curves over all sizes of memory, with the kernel at its limit.
pub(super) fn curves(results: &Results, rows: &Rows) -> Option<Plot> {
    let curves = &results.observed.curves;
    let lines = curves.iter().map(|curve| rows.styled(&curve.policy, trace::line(curve)));
    let plot = Plot::new("Miss ratio with more or less memory", size_axis(&curves.first()?.unit), miss_axis());
    Some(match results.observed.kernel.as_ref().and_then(|kernel| Some((kernel, kernel.memory_limit? as f64))) {
        None => plot.with_all(lines),
        Some((kernel, limit)) => {
            let point = Series::scatter("kernel", [(limit, ratio(kernel.misses, kernel.requests))]);
            plot.with_all(lines).with_rule(limit, "memory limit").with(point.bold())
        }
    })
}

pub(super) fn over_time(article: &mut Article, results: &Results, rows: &Rows) {
    let timeline = &results.observed.timeline;
    let Some(last) = timeline.last() else { return };
    let stretches: Vec<&[Interval]> = timeline.chunks(timeline.len().div_ceil(MOST_STRETCHES)).collect();
    let (unit, seconds) = [("hours", 3600.0), ("minutes", 60.0)]
        .into_iter()
        .find(|unit| last.time > 5.0 * unit.1)
        .unwrap_or(("seconds", 1.0));
    let time = || Axis::linear(format!("{unit} since the start")).with_zero();
    let end = |stretch: &[Interval]| stretch[stretch.len() - 1].time;
    let sum =
        |stretch: &[Interval], part: &dyn Fn(&Interval) -> u64| stretch.iter().map(|at| part(at) as f64).sum::<f64>();
    // A stretch without requests has no miss ratio, and the plot leaves its NaN out.
    let miss_ratios = |misses: &dyn Fn(&Interval) -> u64| -> Vec<_> {
        stretches.iter().map(|at| (end(at) / seconds, sum(at, misses) / sum(at, &|at| at.requests))).collect()
    };
    let rates = |events: &dyn Fn(&Interval) -> u64| -> Vec<_> {
        let starts = [0.0].into_iter().chain(stretches.iter().map(|stretch| end(stretch)));
        stretches
            .iter()
            .zip(starts)
            .map(|(at, start)| (end(at) / seconds, sum(at, events) / (end(at) - start)))
            .collect()
    };

    let kernel = Series::line("kernel", miss_ratios(&|at| at.kernel_misses)).bold();
    let by_size = spread(&rows.by_size, 5).map(|same_size| {
        let shadows = same_size.iter().filter_map(|&row| {
            let index = results.results.iter().position(|other| std::ptr::eq(other, row))?;
            let points = miss_ratios(&|at| at.misses.get(index).copied().unwrap_or(0));
            (index < last.misses.len()).then(|| rows.styled(&row.policy, Series::line(&row.policy, points)))
        });
        let title = format!("Kernel against shadows of {}", size(same_size[0]));
        Plot::new(title, time(), miss_axis()).with(kernel.clone()).with_all(shadows)
    });
    let lost = timeline.iter().any(|at| at.lost_events > 0);
    let load = Plot::new("Load on the page cache", time(), Axis::linear("pages a second").with_zero())
        .with(Series::line("requested", rates(&|at| at.requests)).colour(0))
        .with(Series::line("missed by the kernel", rates(&|at| at.kernel_misses)).bold())
        .with_all(lost.then(|| Series::line("lost events", rates(&|at| at.lost_events)).colour(3)));
    article.section(
        "The kernel against the shadows over time",
        "A shadow is a simulated cache that sees the same requests. It starts empty and does not read ahead, while \
         the kernel may have had pages cached already.",
    );
    article.figures(by_size.chain([load]));
}

pub(super) fn contributors(article: &mut Article, results: &Results) {
    let observed = &results.observed;
    let all_misses = observed.kernel.as_ref().map_or(0, |kernel| kernel.misses);
    let lists: [(_, _, &[Contributor]); 2] = [
        ("The files that missed most", "file", &observed.files),
        ("The processes that missed most", "process", &observed.processes),
    ];
    for (heading, noun, list) in lists.into_iter().filter(|list| !list.2.is_empty()) {
        let mut table = Table::new(1, [noun, "misses", "of all misses", "pages requested", "miss ratio", "read ahead"]);
        for Contributor { name, requests, misses, readahead_used } in list {
            let [share, missed] = [all_misses, *requests].map(|whole| format!("{:.1}%", 100.0 * ratio(*misses, whole)));
            table.row([name.clone(), count(*misses), share, count(*requests), missed, count(*readahead_used)]);
        }
        article.section(heading, "");
        article.table_with_bars(&table, "misses", &list.iter().map(|each| each.misses as f64).collect::<Vec<_>>());
    }
}

/// What the kernel would do under other limits.
pub(super) fn predictions(article: &mut Article, observed: &Observed) {
    if let Some(table) = observed.prediction_table() {
        article.section("Under a memory limit", "What the linux-lru model expects of the kernel.");
        let misses: Vec<_> = observed.predictions.iter().map(|at| at.misses as f64).collect();
        article.table_with_bars(&table, "expected misses", &misses);
    }
}

/// The rest of what the kernel did.
pub(super) fn kernel(article: &mut Article, observed: &Observed) {
    let Some(kernel) = observed.kernel.as_ref().filter(|kernel| kernel.requests > 0) else { return };
    let mut table = Table::new(2, ["topic", "what happened"]);
    observed.facts().iter().for_each(|(topic, sentence)| table.row([*topic, sentence]));
    article.section("What the kernel did", "");
    article.table(&table);
    if !kernel.refault_distances.is_empty() {
        article.note(
            "A refault is an evicted page that came back. Its distance is the pages evicted or activated in between: \
             about as many more pages of memory would have kept it.",
        );
        let bars = kernel.refault_distances.iter().map(|bar| (bar.below as f64, bar.refaults as f64));
        let x = Axis::log("distance in pages, up to").unit(Unit::Count);
        let y = Axis::linear("refaults").unit(Unit::Count).with_zero();
        article.figures([Plot::new("Refault distances", x, y).with(Series::line("", bars).bold())]);
    }
}

/// Says whether the replay of a capture counted what its live shadows did.
fn check_live(article: &mut Article, results: &Results) {
    let live = || results.results.iter().filter_map(|row| Some((row, row.live?)));
    for (row, _) in live().filter(|(_, live)| !live.equal) {
        article.warn(&format!("The replay of {} at {} differs from what it counted live.", row.policy, size(row)));
    }
    if live().next().is_some() && live().all(|(_, live)| live.equal) {
        article.note("The replay equals every live shadow, to the last miss.");
    }
}
