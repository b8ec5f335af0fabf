//! Caches at several sizes, live or replayed.

use serde_json::Value;

use super::article::Article;
use super::axes::{miss_axis, size_axis};
use super::words::{compared, list, percent, than};
use super::{entries, explain, fields, group_by, least, live, sorted, spread, trace};
use crate::explain::Explanation;
use crate::plot::{Axis, Plot, Series, Unit};
use crate::simulation::{Results, Row, is_oracle};
use crate::text::{count, size_in_words};

/// The columns of the table that is shown without asking.
const COLUMNS: [&str; 13] = [
    "policy",
    "size",
    "misses",
    "miss_ratio",
    "promotions",
    "wasted_promotions",
    "misses_vs_clock",
    "promotions_vs_clock",
    "amat",
    "live.misses",
    "prefetch.accuracy",
    "prefetch.coverage",
    "prefetch.extra_io",
];

/// The rows of a result, arranged.
pub(super) struct Rows<'a> {
    /// The rows of each size, from the smallest size up.
    pub by_size: Vec<Vec<&'a Row>>,
    policies: Vec<&'a str>,
}

impl<'a> Rows<'a> {
    fn new(rows: &'a [Row]) -> Self {
        let mut by_size = group_by(rows, |row| (&row.unit, row.size));
        by_size.sort_by_key(|group| group.0);
        let policies = group_by(rows, |row| row.policy.as_str()).into_iter().map(|group| group.0).collect();
        Self { by_size: by_size.into_iter().map(|group| group.1).collect(), policies }
    }

    /// The colour that `policy` has throughout the article.
    fn colour(&self, policy: &str) -> usize {
        self.policies.iter().position(|name| *name == policy).unwrap_or(self.policies.len())
    }

    /// `series` in the colour of `policy`, and starred if that is an oracle.
    pub fn styled(&self, policy: &str, series: Series) -> Series {
        let series = series.colour(self.colour(policy));
        if is_oracle(policy) { series.starred() } else { series }
    }
}

pub(super) fn size(row: &Row) -> String {
    size_in_words(row.size, &row.unit)
}

pub(super) fn write(article: &mut Article, results: &Results, explanations: &[Explanation], document: &Value) {
    let rows = Rows::new(&results.results);
    let kernel = results.observed.kernel.as_ref();
    article.kind = if kernel.is_some() { "Page cache" } else { "Replay" }.to_owned();
    if !live::summarise(article, results) {
        let warmup =
            (results.warmup > 0).then(|| format!("The first {} only filled the caches.", count(results.warmup)));
        let totals = trace::totals(article, results.requests, results.objects);
        article.say([totals].into_iter().chain(warmup).chain(growth(&rows)));
    }
    article.say(spread(&rows.by_size, 2).flat_map(|same_size| verdict(same_size)));
    article.say(spread(&rows.by_size, 2).filter_map(|same_size| thrift(same_size)));
    for same_size in spread(&rows.by_size, if kernel.is_some() { 0 } else { 2 }) {
        if let Some(best) = best(same_size, false) {
            article.tile(percent(best.miss_ratio), format!("missed by {} at {}", best.policy, size(best)));
        }
    }

    explanations.iter().for_each(|explanation| explain::write(article, explanation));
    curves(article, results, &rows);
    live::predictions(article, &results.observed);
    live::over_time(article, results, &rows);
    live::contributors(article, results);
    promotions(article, &rows);
    live::kernel(article, &results.observed);
    if let listed @ [_, ..] = entries(&document["results"]) {
        article.section("Every policy and size", "");
        let ratios: Vec<_> = results.results.iter().map(|row| row.miss_ratio).collect();
        article.table_with_bars(&fields::table(listed, &COLUMNS), "miss ratio", &ratios);
        article.folded("Every column", |article| article.table(&fields::table(listed, &[])));
    }
    article.folded("Every other figure", |article| {
        fields::facts(article, document, "The run");
        if document["capture"]["hooks"].is_array() {
            article.note(&format!("The probes were on {}.", fields::show(&document["capture"], "hooks")));
        }
    });
}

/// The row with the fewest misses, among the oracles or among the rest.
fn best<'a>(rows: &[&'a Row], oracle: bool) -> Option<&'a Row> {
    least(rows.iter().copied().filter(|row| is_oracle(&row.policy) == oracle), |row| row.misses as f64)
}

/// What going from the smallest size to the largest does.
fn growth(rows: &Rows) -> Option<String> {
    let small = best(rows.by_size.first()?, false)?;
    let larger = |row: &&&Row| (&row.policy, &row.unit) == (&small.policy, &small.unit) && row.size > small.size;
    let large = rows.by_size.iter().flatten().rfind(larger)?;
    let change = than(large.misses, small.misses, "misses");
    Some(format!("With {}, {} takes {change} with {}.", size(large), large.policy, size(small)))
}

/// Which policy to choose among `rows`, which have one size.
fn verdict(rows: &[&Row]) -> Vec<String> {
    let online = || rows.iter().copied().filter(|row| !is_oracle(&row.policy));
    let named = |name: &str| online().find(|row| row.policy.eq_ignore_ascii_case(name));
    let Some(winner) = best(rows, false).or(best(rows, true)) else { return Vec::new() };
    let tied: Vec<_> = online().filter(|row| row.misses == winner.misses).map(|row| row.policy.as_str()).collect();
    let worse = |row: &&Row| row.misses > winner.misses;
    let rival = ["lru", "clock"]
        .into_iter()
        .filter_map(named)
        .find(worse)
        .or(least(online().filter(worse), |row| -(row.misses as f64)));
    let (at, share) = (size(winner), percent(winner.miss_ratio));
    let mut sentences = vec![match (rival, tied.len()) {
        (None, ..=1) => format!("At {at}, {} misses {share} of requests.", winner.policy),
        (None, _) => format!("At {at} the policy makes no difference: {} miss {share} of requests.", list(&tied)),
        (Some(rival), winners) => format!(
            "At {at}, {} {} least: {share} of requests, which is {} {}.",
            list(&tied),
            if winners == 1 { "misses" } else { "miss" },
            than(winner.misses, rival.misses, "misses"),
            rival.policy
        ),
    }];
    if let Some(oracle) = best(rows, true).filter(|oracle| oracle.policy != winner.policy) {
        sentences.push(format!("Knowing the future, {} misses {}.", oracle.policy, percent(oracle.miss_ratio)));
    }
    sentences.extend(winner.prefetch.as_ref().map(|ahead| {
        let (accuracy, coverage) = (percent(ahead.accuracy), percent(ahead.coverage));
        format!("Of what {} fetched ahead, {accuracy} was used, covering {coverage} of the misses.", ahead.prefetcher)
    }));
    sentences
}

/// Which of `rows`, of one size, saves most of CLOCK's promotions without missing over 1% more.
fn thrift(rows: &[&Row]) -> Option<String> {
    let clock = rows.iter().find(|row| row.policy.eq_ignore_ascii_case("clock"))?;
    let thrifty = rows.iter().filter(|row| !is_oracle(&row.policy) && (1..clock.promotions).contains(&row.promotions));
    let row =
        least(thrifty.filter(|row| row.misses as f64 <= 1.01 * clock.misses as f64), |row| row.promotions as f64)?;
    let promotions = than(row.promotions, clock.promotions, "promotions");
    let misses = compared(row.misses as f64, clock.misses as f64, ["fewer", "as many", "more"]);
    Some(format!("At {}, {} makes {promotions} clock, with {misses} misses.", size(row), row.policy))
}

fn curves(article: &mut Article, results: &Results, rows: &Rows) {
    let mut plots = Vec::from_iter(live::curves(results, rows));
    for (unit, same_unit) in group_by(&results.results, |row| &row.unit) {
        let several_sizes = same_unit.iter().any(|row| row.size != same_unit[0].size);
        let policies = group_by(same_unit, |row| row.policy.as_str());
        let lines = |value: &dyn Fn(&Row) -> f64| -> Vec<_> {
            let lines = policies.iter().map(|(policy, points)| {
                let line = Series::line(*policy, sorted(points.iter().map(|row| (row.size as f64, value(row)))));
                rows.styled(policy, if is_oracle(policy) { line.dashed() } else { line })
            });
            lines.collect()
        };
        if several_sizes || plots.is_empty() {
            let plot = Plot::new("Miss ratio of each policy", size_axis(unit), miss_axis());
            plots.push(plot.with_all(lines(&|row| row.miss_ratio)));
        }
        if several_sizes && policies.len() > 1 {
            let (name, base) = policies.iter().find(|(policy, _)| *policy == "lru").unwrap_or(&policies[0]);
            let base = |row: &Row| base.iter().find(|base| base.size == row.size).map_or(0, |base| base.misses);
            let axis = Axis::linear("change in misses").unit(Unit::Percent);
            let plot = Plot::new(format!("Each policy against {name}"), size_axis(unit), axis);
            plots.push(plot.with_all(lines(&|row| row.misses as f64 / base(row) as f64 - 1.0)));
        }
    }
    if !plots.is_empty() {
        article.section("Miss-ratio curves", "Lower is better. Where a curve is flat, more memory buys nothing.");
        article.figures(plots);
    }
}

fn promotions(article: &mut Article, rows: &Rows) {
    let sizes: Vec<_> = rows.by_size.iter().filter(|same| same.len() > 1 || !same[0].passes.is_empty()).collect();
    if sizes.is_empty() {
        return;
    }
    let oracles = rows.policies.iter().any(|policy| is_oracle(policy));
    let stars = if oracles { " Stars are oracles, which know the future and show what is possible." } else { "" };
    let note = "A promotion moves a cached object to keep it longer, and costs writes and locking.";
    article.section("Misses against promotions", &format!("{note} Down and to the left is better.{stars}"));
    article.figures(spread(&sizes, 6).map(|same_size| {
        let axes = (Axis::linear("promotions").unit(Unit::Count).with_zero(), Axis::linear("misses").unit(Unit::Count));
        let passes = same_size.iter().map(|row| {
            let points = row.passes.iter().map(|pass| (pass.promotions as f64, pass.misses as f64));
            Series::line("", points).dashed().colour(rows.colour(&row.policy))
        });
        let points = same_size.iter().map(|row| {
            rows.styled(
                &row.policy,
                Series::scatter(&row.policy, [(row.promotions as f64, row.misses as f64)]).labelled(),
            )
        });
        Plot::new(format!("Misses and promotions at {}", size(same_size[0])), axes.0, axes.1)
            .with_all(passes)
            .with_all(points)
    }));
}
