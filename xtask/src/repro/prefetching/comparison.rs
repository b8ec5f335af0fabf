//! The transformer over deltas against the baselines, on requests that come after its training data.

use std::ops::Range;
use std::path::PathBuf;

use anyhow::Result;
use shadowclock_report::table::Table;
use shadowclock_report::text::count;

use super::lab::{Lab, shared_trace};
use crate::shell::number;

/// Block traces of the reference data, each with its bytes for one key if a request spans several.
const BLOCK_TRACES: [(&str, &str, u32); 5] = [
    ("cloudphysics", "cloudphysics.oracleGeneral.zst", 512),
    ("arc-P3", "arc-P3.lis.zst", 0),
    ("arc-OLTP", "arc-OLTP.lis.zst", 0),
    ("tencent-2706", "tencentBlock.ns2706.sample.csv", 0),
    ("tencent-6579", "tencentBlock.ns6579.sample.csv", 0),
];

/// Page-cache captures of our own workloads. The first one's model is also tried on the other programs' files.
const DATABASE_CAPTURES: [&str; 2] = ["sqlite-updates", "sqlite-lookups"];
const OTHER_CAPTURES: [&str; 3] = ["search", "compile", "imports"];

/// The `k` and `confidence` that every prefetcher is tried with.
const SETTINGS: [(u32, f32); 11] =
    [(1, 0.0), (1, 0.6), (1, 0.75), (1, 0.9), (4, 0.0), (4, 0.05), (4, 0.1), (4, 0.2), (4, 0.35), (4, 0.5), (4, 0.75)];

const PREFETCHERS: [&str; 5] = ["transformer", "markov deltas", "readahead", "markov", "mithril"];

/// The extra I/O that a setting may cause on the validation requests.
const BUDGET: f64 = 0.1;

/// The levels of extra I/O at which prefetchers are compared.
const LEVELS: [f64; 2] = [0.01, 0.1];

/// Some requests of a trace, and the cache that serves them.
#[derive(Clone)]
struct Stretch {
    trace: PathBuf,
    requests: Range<u64>,
    size: u64,
}

/// A model, where its settings are chosen, and where it is judged.
#[derive(Clone)]
struct Case {
    name: String,
    model: String,
    sector: u32,
    validation: Stretch,
    later: Stretch,
}

/// What a setting changes, as shares of the misses without a prefetcher.
#[derive(Clone, Copy, Debug, Default)]
struct Effect {
    misses: f64,
    extra_io: f64,
}

impl Case {
    /// Trains on the first half of the first `limit` requests of `trace`, and leaves the second half for later.
    fn new(lab: &Lab, name: &str, trace: PathBuf, sector: u32, limit: u64) -> Result<Self> {
        let end = lab.measure(&trace, limit)?.0;
        let half = end / 2;
        let size = (lab.measure(&trace, half)?.1 / 10).max(1);
        let model = format!("deltas-{half}-{name}");
        let result = lab.train(&model, &trace, &format!("--vocabulary deltas --limit {half}"))?;
        let trained = number(&result, "training_requests")? as u64;
        let stretch = |requests| Stretch { trace: trace.clone(), requests, size };
        Ok(Self { name: name.to_owned(), model, sector, validation: stretch(trained..half), later: stretch(half..end) })
    }

    /// This model and its settings, judged on the later requests of `other`.
    fn carried_to(&self, other: &Self) -> Self {
        Self { name: format!("{} on {}", self.name, other.name), later: other.later.clone(), ..self.clone() }
    }

    /// The specs of [`PREFETCHERS`], without their settings.
    fn specs(&self) -> [String; 5] {
        [
            format!("transformer:model={}.onnx", self.model),
            "markov:vocabulary=deltas".to_owned(),
            format!("readahead:sector={}", self.sector),
            "markov".to_owned(),
            "mithril".to_owned(),
        ]
    }
}

impl Stretch {
    /// The effect of `spec` with each of [`SETTINGS`].
    fn effects(&self, lab: &Lab, spec: &str) -> Result<Vec<Effect>> {
        let plain = lab.replay(&self.trace, &self.requests, self.size, None)?.misses.max(1.0);
        let effect = |(k, confidence): &(u32, f32)| {
            let spec = format!("{spec}:k={k}:confidence={confidence}");
            let counts = lab.replay(&self.trace, &self.requests, self.size, Some(&spec))?;
            Ok(Effect { misses: counts.misses / plain - 1.0, extra_io: counts.fetches / plain - 1.0 })
        };
        SETTINGS.iter().map(effect).collect()
    }
}

/// The index of the setting that saves most misses within [`BUDGET`], if any saves some.
fn choose(effects: &[Effect]) -> Option<usize> {
    let allowed = effects.iter().enumerate().filter(|(_, effect)| effect.extra_io <= BUDGET && effect.misses < 0.0);
    allowed.min_by(|(_, a), (_, b)| a.misses.total_cmp(&b.misses)).map(|(index, _)| index)
}

/// The best change in misses for at most `level` of extra I/O, on straight lines between settings. Not prefetching
/// counts as a setting.
fn misses_at(effects: &[Effect], level: f64) -> f64 {
    let (within, beyond): (Vec<_>, Vec<_>) =
        effects.iter().copied().chain([Effect::default()]).partition(|effect| effect.extra_io <= level);
    let between = |low: &Effect, high: &Effect| {
        low.misses + (high.misses - low.misses) * (level - low.extra_io) / (high.extra_io - low.extra_io)
    };
    let reachable = within.iter().flat_map(|low| beyond.iter().map(move |high| between(low, high)).chain([low.misses]));
    reachable.fold(0.0, f64::min)
}

fn percent(share: f64) -> String {
    format!("{:+.1}%", 100.0 * share)
}

fn cases(lab: &Lab, quick: bool) -> Result<Vec<Case>> {
    let (blocks, limit) = if quick { (&BLOCK_TRACES[..1], 10_000) } else { (&BLOCK_TRACES[..], 200_000) };
    let captures = |directory: &str, names: &[&str]| {
        let directory = shadowclock_testkit::repository().join("tests/fixtures/captures").join(directory);
        let case = |name: &&str| Case::new(lab, name, directory.join(format!("{name}.shc")), 0, limit);
        names.iter().take(if quick { 1 } else { names.len() }).map(case).collect::<Result<Vec<_>>>()
    };
    let (databases, others) = (captures("train", &DATABASE_CAPTURES)?, captures("eval", &OTHER_CAPTURES)?);
    let carried_over: Vec<_> = others.iter().map(|other| databases[0].carried_to(other)).collect();
    let blocks = blocks.iter().map(|&(name, file, sector)| Case::new(lab, name, shared_trace(file)?, sector, limit));
    Ok([blocks.collect::<Result<_>>()?, databases, others, carried_over].concat())
}

pub fn run(lab: &Lab, quick: bool) -> Result<()> {
    let table = || Table::new(1, ["trace"].into_iter().chain(PREFETCHERS));
    let mut setup = Table::new(1, ["trace", "first later request", "later requests", "cache", "LRU miss ratio"]);
    let (mut chosen, mut levels) = (table(), LEVELS.map(|_| table()));
    for case in cases(lab, quick)? {
        eprintln!("comparing on {}", case.name);
        let Stretch { trace, requests, size } = &case.later;
        let plain = format!("{:.4}", lab.replay(trace, requests, *size, None)?.miss_ratio);
        setup.row([
            case.name.clone(),
            count(requests.start),
            count(requests.end - requests.start),
            count(*size),
            plain,
        ]);
        let (mut cells, mut curves) = (vec![case.name.clone()], Vec::new());
        for spec in case.specs() {
            let later = case.later.effects(lab, &spec)?;
            let effect = choose(&case.validation.effects(lab, &spec)?).map(|index| later[index]);
            cells.push(effect.map_or("off".to_owned(), |e| format!("{} ({})", percent(e.misses), percent(e.extra_io))));
            curves.push(later);
        }
        chosen.row(cells);
        for (table, level) in levels.iter_mut().zip(LEVELS) {
            table.row(
                [case.name.clone()].into_iter().chain(curves.iter().map(|curve| percent(misses_at(curve, level)))),
            );
        }
    }
    println!("Deltas against the baselines, on later requests\n\n{setup}");
    println!("Change in demand misses (and extra I/O), with the settings that were best on the validation requests");
    println!("within {:.0}% extra I/O\n\n{chosen}", 100.0 * BUDGET);
    for (table, level) in levels.iter().zip(LEVELS) {
        println!(
            "Change in demand misses at {:.0}% extra I/O, read off each curve with hindsight\n\n{table}",
            100.0 * level
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    const EFFECTS: [Effect; 3] = [
        Effect { misses: -0.5, extra_io: 0.0625 },
        Effect { misses: -0.25, extra_io: 0.09375 },
        Effect { misses: -0.75, extra_io: 0.3125 },
    ];

    #[test]
    fn a_curve_is_read_between_its_best_settings_and_never_past_them() {
        assert_eq!([0.03125, 0.1875, 1.0].map(|level| misses_at(&EFFECTS, level)), [-0.25, -0.625, -0.75]);
    }

    #[test]
    fn the_chosen_setting_keeps_to_the_budget() {
        assert_eq!((choose(&EFFECTS), choose(&EFFECTS[2..])), (Some(0), None));
    }
}
