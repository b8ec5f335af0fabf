//! `replay --explain`.

use serde_json::{Value, json};
use shadowclock_sim::policy;
use shadowclock_testkit::Outcome;

use super::{column, number, with_trace};

const EXAMPLE: &str = "A B C A D A E B F B C A";

fn steps(results: &Value, row: usize) -> &[Value] {
    results["explanations"][row]["steps"].as_array().unwrap()
}

#[test]
fn the_slru_papers_example_has_four_hits() {
    let line = format!("replay --explain {EXAMPLE} --policy slru-lfu --size 5 --hit-time 1 --miss-penalty 30");
    let results = crate::sandbox().json(&line);
    let (steps, explanation) = (steps(&results, 0), &results["explanations"][0]);
    let hits: Vec<_> = (1..).zip(steps).filter(|(_, step)| step["hit"] == true).map(|(number, _)| number).collect();
    assert_eq!(hits, [4, 6, 10, 12]);
    assert_eq!(steps[3]["moved"], json!([{"object": "A", "to": "protected"}]));
    assert_eq!(steps[6]["evicted"], json!(["B"]));
    assert_eq!(steps[11]["segments"][0]["objects"], json!([{"id": "C"}, {"id": "F"}, {"id": "E"}]));
    assert_eq!(explanation["frequencies"], json!([{"id": "A", "count": 4}, {"id": "B", "count": 2}]));
    assert_eq!(explanation["comparison"]["policies"], json!(["slru-lfu", "lru", "lfu", "fifo"]));
    assert_eq!(explanation["comparison"]["groups"].as_array().unwrap().len(), 10);
    assert!((number(&results["results"][0]["amat"]) - 21.0).abs() < 1e-9);

    let text = crate::sandbox().run(&line).succeeds().stdout;
    for phrase in ["probation", "A to protected", "evict B", "hit ratio 0.3333", "= 21.000", "████ 4", "mean"] {
        assert!(text.contains(phrase), "no `{phrase}` in:\n{text}");
    }
}

#[test]
fn a_list_may_be_typed_quoted_or_saved() {
    let sandbox = crate::sandbox();
    let expected = sandbox.json(&format!("replay --explain {EXAMPLE}"));
    sandbox.write("line.txt", format!("{EXAMPLE}\r\n"));
    sandbox.write("lines.txt", EXAMPLE.replace(' ', "\n"));
    let wide: Vec<_> = format!("\u{feff}{EXAMPLE}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    sandbox.write("wide.txt", wide);
    for trace in [EXAMPLE, &EXAMPLE.replace(' ', ","), "line.txt", "wide.txt", "lines.txt"] {
        let results = Outcome::of(sandbox.command("replay --explain --json -").arg(trace)).json();
        assert_eq!(results["explanations"], expected["explanations"], "{trace}");
    }
    sandbox.run("replay --explain absent.txt").fails(1, &["absent.txt"]);
}

#[test]
fn every_policy_can_be_explained() {
    let policies = policy::all().map(|definition| definition.name).collect::<Vec<_>>().join(",");
    let results = crate::sandbox().json(&format!("replay --explain {EXAMPLE} --policy {policies} --size 3"));
    for (row, misses) in column(&results, "misses").into_iter().enumerate() {
        let steps = steps(&results, row);
        let evictions: usize = steps.iter().map(|step| step["evicted"].as_array().unwrap().len()).sum();
        assert_eq!(steps.iter().filter(|step| step["hit"] == false).count() as u64, misses);
        assert!((1..=3).contains(&(misses - evictions as u64)), "{}", results["results"][row]);
    }
}

#[test]
fn a_long_trace_needs_a_limit() {
    let sandbox = with_trace(100, 5000);
    sandbox.run("replay t.oracleGeneral --explain").fails(2, &["--limit"]);
    assert_eq!(steps(&sandbox.json("replay t.oracleGeneral --explain --limit 20"), 0).len(), 20);
}
