//! The time and memory of `net`: the 54 runs of Maulana's thesis, and networks of a thousand nodes.
//!
//! No registry carries Icarus, the simulator of the thesis. The peer in the same run is therefore one cache alone
//! on the same requests, which shows what the network adds.

use std::fs;

use anyhow::Result;
use shadowclock_report::table::Table;
use shadowclock_testkit::biznet::{self, ALPHAS, CACHES, STRATEGIES};

use super::timing::{Usage, measured};
use crate::shell::{rows, scratch, shadowclock};

pub fn run(args: &super::Args) -> Result<()> {
    let (binary, directory) = (shadowclock()?, scratch("bench/networks")?);
    fs::write(directory.join("mesh.gml"), mesh())?;
    let thesis = biznet::arguments(STRATEGIES, if args.quick { "0.8" } else { ALPHAS }, CACHES);
    let on = |topology, strategies| biznet::arguments(strategies, "0.8", "5%").replace("biznet", topology);
    let cases = [
        ("one cache alone", biznet::arguments("lce", ALPHAS, CACHES).replace("biznet", "path:1")),
        ("Biznet, all cores", thesis.clone()),
        ("Biznet, one thread", format!("{thesis} --threads 1")),
        ("mesh of 1,000 nodes", on("mesh.gml", STRATEGIES)),
        ("tree of 1,023 caches", on("tree:2:10", STRATEGIES)),
    ];
    let mut table =
        Table::new(1, ["network", "runs", "seconds", "CPU seconds", "CPU a run", "against alone", "peak MiB"]);
    let mut alone = None;
    for (name, line) in cases {
        let (result, Usage { seconds, cpu_seconds, peak_mebibytes }) =
            measured(&binary, &format!("net {line}"), &directory)?;
        let runs = rows(&result)?.len();
        let each = cpu_seconds / runs as f64;
        table.row([
            name.to_owned(),
            runs.to_string(),
            format!("{seconds:.2}"),
            format!("{cpu_seconds:.2}"),
            format!("{each:.3}"),
            format!("{:.1}", each / *alone.get_or_insert(each)),
            format!("{peak_mebibytes:.0}"),
        ]);
    }
    print!("Networks of caches, 756,765 requests a run\n\n{table}");
    Ok(())
}

/// GML for a ring of 600 caches with 200 chords across it, 380 receivers and 20 sources.
fn mesh() -> String {
    let role = |id| match id {
        ..600 => "cache",
        600..980 => "receiver",
        _ => "source",
    };
    let nodes = (0..1000).map(|id| format!("node [ id {id} role \"{}\" ]\n", role(id)));
    let ring = (0..600).map(|id| (id, (id + 1) % 600));
    let chords = (0..600).step_by(3).map(|id| (id, (id * id / 3 + 77) % 600));
    let leaves = (600..1000).map(|id| (id, id * 271 % 600));
    let edges = ring.chain(chords).chain(leaves).map(|(a, b)| format!("edge [ source {a} target {b} ]\n"));
    format!("graph [\n{}]\n", nodes.chain(edges).collect::<String>())
}
