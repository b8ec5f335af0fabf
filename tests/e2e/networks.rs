//! `net`: the published results, real topology files, traces, proxies and bad input.

use serde_json::Value;
use shadowclock_testkit::{Outcome, biznet, shared};

use crate::{rows, sandbox};

const SMALL: &str = "--contents 5000 --warmup 5000 --requests 20000";

fn column(result: &Value, field: &str) -> Vec<f64> {
    rows(result).iter().map(|row| row[field].as_f64().unwrap()).collect()
}

#[test]
fn biznet_matches_the_thesis() {
    let Some(published) = biznet::published() else { return };
    for (alpha, cache) in [("0.7", "10%"), ("0.9", "1%")] {
        let result = sandbox().json(&format!("net {} --seed 7", biznet::arguments(biznet::STRATEGIES, alpha, cache)));
        assert_eq!(rows(&result).len(), 6);
        for row in rows(&result) {
            let (strategy, share) = (row["strategy"].as_str().unwrap(), row["cache_pct"].as_f64().unwrap());
            let thesis = published.iter().find(|thesis| thesis.is(strategy, row["alpha"].as_f64(), share)).unwrap();
            let ours = ["hit_ratio", "latency_ms", "link_load"].map(|field| row[field].as_f64().unwrap());
            assert!(thesis.admits(ours), "{ours:?} against {thesis:?}");
        }
    }
}

#[test]
fn the_built_in_biznet_is_the_published_file() {
    let Some(file) = shared("topologies/biznet.gml") else { return };
    let [built_in, read] =
        ["biznet", file.to_str().unwrap()].map(|name| sandbox().json(&format!("net {name} {SMALL}")));
    assert_eq!(column(&built_in, "link_load"), column(&read, "link_load"));
}

#[test]
fn a_topology_zoo_file_gets_its_roles_by_degree_or_by_flag() {
    let Some(file) = shared("topologies/geant2012.graphml") else { return };
    let line = format!("net {} {SMALL} --strategy lce --cache 5%", file.display());
    let by_degree = sandbox().run(&line).succeeds();
    assert!(by_degree.stdout.contains("13 sources, 8 receivers and 19 caches"), "{}", by_degree.stdout);
    assert!(by_degree.stderr.contains("no roles"));
    let by_flag = sandbox().run(&format!("{line} --sources NL,1 --receivers PT --caches ES,FR,UK --nodes")).succeeds();
    assert!(by_flag.stdout.contains("2 sources, 1 receiver and 3 caches") && by_flag.stdout.contains("\nES "));
}

#[test]
fn every_request_is_served_once_whatever_the_strategy_and_the_threads() {
    let strategies = format!("{},lcd,edge,none,cooperative", biznet::STRATEGIES);
    let line = format!("net biznet {SMALL} --strategy {strategies} --cache 5% --policy lru,ml-clock --runs 2");
    let result = sandbox().json(&line);
    assert_eq!(result, sandbox().json(&format!("{line} --threads 1")));
    for row in rows(&result) {
        let sum = |role: &str, field: &str| -> u64 {
            let nodes = row["nodes"].as_array().unwrap().iter().filter(|node| node["role"] == role);
            nodes.map(|node| node[field].as_u64().unwrap()).sum()
        };
        assert_eq!((sum("receiver", "requests"), sum("cache", "size")), (40_000, 250));
        assert_eq!(sum("cache", "served") + sum("source", "served"), 40_000, "{}", row["strategy"]);
        assert!((sum("cache", "served") as f64 / 40_000.0 - row["hit_ratio"].as_f64().unwrap()).abs() < 1e-9);
        assert_eq!(row["hit_ratio"] == 0.0, row["strategy"] == "none");
    }
}

#[test]
fn repeated_runs_give_the_mean_and_interval_of_the_single_ones() {
    let line = format!("net tree {SMALL} --strategy random --cache 5%");
    let single = |seed| column(&sandbox().json(&format!("{line} --seed {seed} --placement {seed}")), "hit_ratio")[0];
    let (first, second) = (single(4), single(5));
    let both = &sandbox().json(&format!("{line} --seed 4 --placement 4 --runs 2"))["results"][0];
    assert_ne!(first, second);
    assert!((both["hit_ratio"].as_f64().unwrap() - (first + second) / 2.0).abs() < 1e-12);
    assert!((both["ci95"]["hit_ratio"].as_f64().unwrap() - 12.706 * (first - second).abs() / 2.0).abs() < 1e-9);
}

#[test]
fn a_lone_cache_fed_by_a_trace_equals_its_replay() {
    let sandbox = sandbox();
    sandbox.run("gen zipf --objects 3000 --requests 30000 --alpha 0.9 --seed 1 --output z.csv").succeeds();
    for size in ["10%", "1MiB"] {
        let both = "--policy lru,s3fifo,ml-clock --warmup 20%";
        let network = sandbox.json(&format!("net path:1 --strategy lce --trace z.csv --cache {size} {both}"));
        let alone = sandbox.json(&format!("replay z.csv --size {size} {both}"));
        assert_eq!(column(&network, "hit_ratio"), column(&alone, "hit_ratio"), "{size}");
    }
    sandbox.run("net path --trace z.csv --warmup 30000").fails(2, &["--warmup 30000"]);
    sandbox.run("net path --trace z.csv --requests 30001").fails(2, &["30000 left"]);
    sandbox.run("net path --trace z.csv --json z.csv").fails(2, &["z.csv"]);
}

#[test]
fn proxies_scale_as_the_paper_says() {
    let more = sandbox().json(&format!("net cluster:1,2,4,8 {SMALL} --policy staleness --cache 2% --per-node"));
    assert_eq!(column(&more, "cache_pct"), [2.0, 4.0, 8.0, 16.0]);
    assert!(column(&more, "hit_ratio").is_sorted_by(|a, b| a < b));
    assert!(column(&more, "throughput").is_sorted_by(|a, b| a < b && *b < 2.0 * a));
    assert!(column(&more, "response_ms").is_sorted_by(|a, b| a > b));
    let larger = sandbox().json(&format!("net cluster:4 {SMALL} --policy staleness --cache 4%,8%,16%"));
    assert!(column(&larger, "hit_ratio").is_sorted_by(|a, b| a < b && *b < 2.0 * a));
    // A lone client never queues: it waits for the links, one lookup and one transfer.
    let lone = sandbox().json(&format!("net cluster:1 {SMALL} --cache 5% --clients 1 --lookup-time 3"));
    assert!((column(&lone, "response_ms")[0] - column(&lone, "latency_ms")[0] - 4.0).abs() < 1e-9);
}

#[test]
fn a_thousand_nodes_fit_in_little_memory() {
    // A table over all 2,000,000 contents at each of 1,023 caches would take 18 GB.
    let line = "net tree:2:10 --contents 2000000 --warmup 0 --requests 50000 --cache 1% --threads 1 --json -";
    let mut limited = std::process::Command::new("sh");
    limited.args(["-c", "ulimit -v 1000000 && exec \"$@\"", "sh", crate::BINARY]).args(line.split(' '));
    let result = Outcome::of(limited.args(["--strategy", "lce,hr-multicast"])).json();
    assert_eq!(column(&result, "caches"), [1023.0; 2]);
    assert!(column(&result, "hit_ratio").iter().all(|&hits| hits > 0.01));
}

#[test]
fn mistakes_are_named() {
    let sandbox = sandbox();
    let nodes = "graph [\nnode [ id 1 role \"source\" ]\nnode [ id 2 role \"receiver\" ]\n";
    sandbox.write("apart.gml", format!("{nodes}node [ id 3 label \"Oslo\" ]\nedge [ source 1 target 2 ] ]"));
    sandbox.write("cut.gml", nodes);
    sandbox.write("empty.gml", "");
    for (arguments, status, phrase) in [
        ("apart.gml", 1, "apart.gml: line 4: the graph is disconnected: no route leads from node 1 to node 3 (Oslo)"),
        ("apart.gml --largest-component", 1, "no node has the role cache"),
        ("cut.gml", 1, "cut.gml: line 1"),
        ("empty.gml", 1, "no nodes"),
        ("absent.gml", 1, "absent.gml"),
        ("biznet --caches Atlantis", 1, "`Atlantis`"),
        ("tree:0:3", 2, "tree:FANOUT:LEVELS"),
        ("biznet --strategy lcx", 2, "unknown strategy `lcx`"),
        ("biznet --policy belady", 2, "online policy"),
        ("biznet --policy lru:x=1", 2, "`x`"),
        ("biznet --alpha nan", 2, "--alpha"),
        ("biznet --rate 0", 2, "--rate"),
        ("biznet --requests 0", 2, "--requests"),
        ("biznet --cache 0.0001%", 2, "rounds down to 0"),
        ("biznet --cache 18446744073709551615 --per-node", 2, "too large"),
        ("biznet --warmup 18446744073709551615", 2, "--warmup"),
    ] {
        sandbox.run(&format!("net {arguments}")).fails(status, &[phrase]);
    }
    sandbox.run(&format!("net biznet {SMALL} --strategy lce --cache 5")).fails(0, &["a share is written 5%"]);
}
