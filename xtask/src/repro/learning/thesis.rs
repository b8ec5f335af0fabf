//! The table and the plots of Al-Araby's thesis, on Zipf traces with α = 1.

use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};
use shadowclock_report::plot::{Axis, Plot, Series, Unit};
use shadowclock_report::table::Table;
use shadowclock_report::text::count;

use super::{Counts, counts, pair, within};
use crate::shell::{Run, scratch};

const OBJECTS: u64 = 100_000;
/// On raw counts this model stays below every threshold that the thesis names, so it gets their logarithms.
const RECIPE: &str =
    "--model logistic --wasted-weight 0.5 --features lifetime_freq_log,cache_freq_log,vtime_since_access_log";
const THRESHOLDS: [f64; 5] = [0.5, 0.6, 0.7, 0.8, 0.9];
/// Those of them that the thesis picks from.
const NAMED: std::ops::Range<usize> = 1..4;
const OTHERS: [&str; 6] = ["clock", "zipf-optimal:rank=id", "offline-clock", "ml-clock", "delay-clock", "age-clock"];

/// How far the two oracles may be from the published change in misses and share of promotions saved, in points.
const TOLERANCE: (f64, f64) = (0.2, 3.0);

/// One row of the published table: changes in misses and shares of promotions saved, in percent.
struct Published {
    percent: u64,
    ml_clock: (f64, f64),
    zipf_optimal: (f64, f64),
    offline_clock: (f64, f64),
}

const PUBLISHED: [Published; 4] = [
    Published { percent: 1, ml_clock: (-0.05, 10.0), zipf_optimal: (-0.20, 10.0), offline_clock: (-0.35, 40.0) },
    Published { percent: 10, ml_clock: (-0.10, 10.0), zipf_optimal: (-0.90, 13.0), offline_clock: (-1.80, 43.0) },
    Published { percent: 20, ml_clock: (-0.20, 10.0), zipf_optimal: (-1.67, 15.0), offline_clock: (-3.50, 43.0) },
    Published { percent: 40, ml_clock: (0.15, 8.0), zipf_optimal: (-3.30, 17.0), offline_clock: (-8.00, 43.0) },
];

pub(super) fn run(binary: &Path, work: &Path, quick: bool) -> Result<()> {
    let (objects, requests) = if quick { (OBJECTS / 10, 10 * OBJECTS) } else { (OBJECTS, 100 * OBJECTS) };
    for (name, seed) in [("training", 101), ("test", 102)] {
        let line = format!("gen zipf --objects {objects} --requests {requests} --seed {seed} -o {name}.oracleGeneral");
        within(work, binary, &line).text()?;
    }
    let plots = scratch("repro")?;
    let mut table = Table::new(2, ["cache", "policy", "published", "ours"]);
    let mut strays = Vec::new();
    for published in &PUBLISHED {
        let (percent, size) = (published.percent, objects * published.percent / 100);
        let train = format!("train gate training.oracleGeneral --size {size} {RECIPE} --output thesis.onnx");
        within(work, binary, &train).text()?;
        let gates = THRESHOLDS.map(|threshold| format!("ml-clock:model=thesis.onnx:threshold={threshold}"));
        let line = format!("replay test.oracleGeneral --size {size} --policy {},{}", OTHERS.join(","), gates.join(","));
        let all = counts(&mut within(work, binary, &line))?;
        let (others, gates) = all.split_at(OTHERS.len());
        let clock = others[0];

        let mut row = |policy: &str, published: Option<(f64, f64)>, ours: Counts| {
            let published = published.map_or(String::new(), |(change, saved)| format!("{change:+.2}% / {saved:.0}%"));
            table.row([format!("{percent}%"), policy.to_owned(), published, ours.against(clock)]);
        };
        for (index, expected) in [(1, published.zipf_optimal), (2, published.offline_clock)] {
            let ours = (others[index].miss_change(clock), others[index].saved(clock));
            row(OTHERS[index], Some(expected), others[index]);
            if (ours.0 - expected.0).abs() > TOLERANCE.0 || (ours.1 - expected.1).abs() > TOLERANCE.1 {
                strays.push(format!("{} at {percent}% gives {}", OTHERS[index], pair(ours.0, ours.1)));
            }
        }
        for index in NAMED {
            row(&format!("thesis recipe, threshold {}", THRESHOLDS[index]), Some(published.ml_clock), gates[index]);
        }
        (3..OTHERS.len()).for_each(|index| row(OTHERS[index], None, others[index]));
        fs::write(plots.join(format!("ml-clock-{percent}.svg")), plot(percent, others, gates).svg())?;
    }
    println!("ML-CLOCK on Zipf, alpha 1, {} objects, {} requests", count(objects), count(requests));
    println!("Change in misses / share of CLOCK's promotions saved. The thesis gives its best threshold alone.\n");
    println!("{table}\nPlots: {}\n", plots.join("ml-clock-*.svg").display());
    ensure!(quick || strays.is_empty(), "too far from the published figures: {}", strays.join("; "));
    Ok(())
}

fn plot(percent: u64, others: &[Counts], gates: &[Counts]) -> Plot {
    let point = |counts: &Counts| (counts.promotions, counts.miss_ratio);
    let single = |(name, counts): (&&str, &Counts)| {
        let series = Series::scatter(*name, [point(counts)]).labelled();
        match *name {
            "ml-clock" => series.bold(),
            "offline-clock" | "zipf-optimal:rank=id" => series.starred(),
            _ => series,
        }
    };
    let (x, y) = (Axis::linear("promotions").unit(Unit::Count), Axis::linear("miss ratio").unit(Unit::Percent));
    Plot::new(format!("Zipf, cache of {percent}% of the objects"), x, y)
        .with(Series::line("thesis recipe, thresholds 0.5 to 0.9", gates.iter().map(point)))
        .with_all(OTHERS.iter().zip(others).map(single))
}
