//! `ml-clock` beside its rivals on traces that no shipped model was trained on.

use std::path::{Path, PathBuf};

use anyhow::Result;
use shadowclock_report::table::Table;
use shadowclock_report::text::count;

use super::{Counts, counts, pair};
use crate::models;
use crate::peer::Peer;
use crate::shell::{Run, command, format_flags};

/// The reference traces, less copies in other formats and two samples of under 200 requests.
const PUBLIC: [&str; 12] = [
    "arc-OLTP.lis.zst",
    "arc-P3.lis.zst",
    "cache2k-orm-night.trace.xz",
    "cache2k-web07.trace.xz",
    "cloudphysics.oracleGeneral.zst",
    "lirs-cs.trace.gz",
    "lirs-gli.trace.gz",
    "lirs-loop.trace.gz",
    "lirs-multi2.trace.gz",
    "lirs-sprite.trace.gz",
    "tencentBlock.ns2706.sample.csv",
    "tencentBlock.ns6579.sample.csv",
];

const FOR_PROMOTIONS: [&str; 3] = ["ml-clock", "delay-clock", "age-clock"];
const FOR_MISSES: [&str; 4] = ["ml-clock:goal=misses", "s3fifo", "arc", "lirs"];
const LEAST_SIZE: u64 = 100;
/// With `--quick`, longer traces are left out.
const QUICK_REQUESTS: u64 = 200_000;

/// One trace at one size.
struct Case {
    trace: String,
    size: u64,
    is_capture: bool,
    clock: Counts,
    for_promotions: Vec<Counts>,
    for_misses: Vec<Counts>,
    /// libCacheSim counts no promotions.
    three_l_miss_ratio: f64,
}

pub(super) fn run(binary: &Path, work: &Path, quick: bool) -> Result<()> {
    let public = PUBLIC.iter().filter_map(|name| shadowclock_testkit::shared(&format!("traces/{name}")));
    let traces: Vec<PathBuf> = public.chain(models::captures("eval")?).collect();
    let mut cases = Vec::new();
    for trace in &traces {
        let name = trace.file_name().unwrap_or_default().to_string_lossy();
        let format = format_flags(trace).join(" ");
        let info = command(binary, &format!("info {format}")).arg(trace).json()?;
        let [requests, objects] = ["requests", "objects"].map(|field| info[field].as_u64().unwrap_or_default());
        if quick && requests > QUICK_REQUESTS {
            continue;
        }
        let copy = work.join("peer.oracleGeneral");
        command(binary, &format!("convert {format}")).arg(trace).arg(&copy).text()?;
        for size in [(objects / 100).max(LEAST_SIZE), objects / 10] {
            let policies = [&["clock"], &FOR_PROMOTIONS[..], &FOR_MISSES[..]].concat().join(",");
            let all =
                counts(command(binary, &format!("replay {format} --size {size} --policy {policies}")).arg(trace))?;
            let peer = Peer::new(&copy, "")?.replay(&[("3l-cache", size, 18)], 1)?;
            let (for_promotions, for_misses) = all[1..].split_at(FOR_PROMOTIONS.len());
            let words = name.split('.').enumerate().filter(|(index, word)| *index == 0 || word.starts_with("ns"));
            cases.push(Case {
                trace: words.map(|(_, word)| word).collect::<Vec<_>>().join("-"),
                size,
                is_capture: name.ends_with(".shc"),
                clock: all[0],
                for_promotions: for_promotions.to_vec(),
                for_misses: for_misses.to_vec(),
                three_l_miss_ratio: peer[0].miss_ratio,
            });
        }
    }
    println!("Real traces at 1% (at least {LEAST_SIZE} objects) and 10%, from a cold cache");
    println!("Change in misses / share of CLOCK's promotions saved\n");
    println!("{}", table(&cases, &FOR_PROMOTIONS, |case| &case.for_promotions, false));
    println!("{}", table(&cases, &FOR_MISSES, |case| &case.for_misses, true));
    Ok(())
}

fn table(cases: &[Case], policies: &[&str], counts: fn(&Case) -> &[Counts], with_peer: bool) -> Table {
    let peer = with_peer.then_some("3L-Cache");
    let mut table = Table::new(1, ["trace", "size", "CLOCK"].into_iter().chain(policies.iter().copied()).chain(peer));
    let mut row = |name: &str, size: String, cases: &[&Case]| {
        let mean = |of: &dyn Fn(&Case) -> f64| cases.iter().map(|case| of(case)).sum::<f64>() / cases.len() as f64;
        let cells = (0..policies.len()).map(|index| {
            let change = mean(&|case| counts(case)[index].miss_change(case.clock));
            pair(change, mean(&|case| counts(case)[index].saved(case.clock)))
        });
        let peer = peer.map(|_| mean(&|case| 100.0 * (case.three_l_miss_ratio / case.clock.miss_ratio - 1.0)));
        let leading = [name.to_owned(), size, format!("{:.4}", mean(&|case| case.clock.miss_ratio))];
        table.row(leading.into_iter().chain(cells).chain(peer.map(|change| format!("{change:+.2}%"))));
    };
    cases.iter().for_each(|case| row(&case.trace, count(case.size), &[case]));
    let (captures, public): (Vec<_>, Vec<_>) = cases.iter().partition(|case| case.is_capture);
    let groups = [("mean of public traces", public), ("mean of captures", captures), ("mean", cases.iter().collect())];
    for (name, group) in groups.iter().filter(|(_, group)| !group.is_empty()) {
        row(name, String::new(), group);
    }
    table
}
