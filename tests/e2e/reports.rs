//! `--html` and `report`, looked at through a real browser.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};
use shadowclock_testkit::{Outcome, Sandbox, installed, is_root, repository};

use crate::sandbox;

/// Markup, an attribute's end and a formula. It can be a file's name.
const HOSTILE: &str = "=<img\tsrc=x\tonerror=alert(1)>\"'&amp;<script>";

fn fixture(name: &str) -> String {
    fs::read_to_string(repository().join("tests/fixtures/results").join(name)).unwrap()
}

/// What headless Chromium makes of each of `pages`, on a desktop in the light and on a phone in the dark.
fn browse(sandbox: &Sandbox, pages: &[&str]) -> Option<Vec<[Value; 2]>> {
    installed(&["chromium"]).then_some(())?;
    let inspector = sandbox.write("inspect.html", include_str!("reports/inspect.html"));
    let mut command = Command::new("chromium");
    command.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]);
    command.args(["--disable-background-networking", "--disable-component-update", "--allow-file-access-from-files"]);
    // Chromium refuses to start its own sandbox as root.
    command.args(is_root().then_some("--no-sandbox"));
    command.arg(format!("--user-data-dir={}", sandbox.path("profile").display()));
    command.arg("--dump-dom").arg(format!("file://{}#{}", inspector.display(), pages.join(",")));
    let dom = Outcome::of(&mut command).succeeds().stdout;
    let found = dom.split_once("<output>").and_then(|(_, rest)| rest.split_once("</output>")).expect(&dom).0;
    Some(serde_json::from_str(found).expect(found))
}

/// Asserts what every page must be, and that this one says each of `phrases` and has at least so many `plots`.
#[track_caller]
fn assert_sound([desktop, phone]: &[Value; 2], plots: u64, phrases: &[&str]) {
    for view in [desktop, phone] {
        assert_eq!(view["faults"], json!([]), "{}", view["title"]);
        assert!(view["plots"].as_u64().unwrap() >= plots, "{} has {} plots", view["title"], view["plots"]);
    }
    assert_eq!((&desktop["dark"], &phone["dark"]), (&json!(false), &json!(true)));
    let text = desktop["text"].as_str().unwrap();
    for phrase in phrases {
        assert!(text.contains(phrase), "expected `{phrase}` in: {text}");
    }
}

#[test]
fn each_kind_of_result_makes_a_sound_page() {
    let sandbox = sandbox();
    sandbox.run("gen zipf --objects 2000 --requests 20000 --output z.csv").succeeds();
    sandbox.write("small.txt", "A\nB\nC\nA\nD\nA\nE\nB\nF\nB\nC\nA\n");
    sandbox.write("live.json", fixture("live.json").replace(r#""lost_events": 0"#, r#""lost_events": 40"#));
    sandbox.write("net.json", fixture("net.json"));
    sandbox.write("others.json", fixture("others.json"));
    sandbox.write("sort.shc", fs::read(repository().join("tests/fixtures/captures/train/sort.shc")).unwrap());
    sandbox.write("study.toml", "traces = ['z.csv', 'sort.shc']\npolicies = ['clock', 'sieve']\nsizes = ['10%']\n");
    let bare = json!({"schema": 1, "requests": 914145, "objects": 186880,
        "kernel": {"requests": 0, "misses": 0, "evictions": 0, "lost_events": 0},
        "results": [{"policy": "clock", "size": 1868, "misses": 528605, "miss_ratio": 0.5783, "promotions": 199604}]});
    sandbox.write("bare.json", bare.to_string());
    sandbox.write("later.json", r#"{"schema": 1, "kind": "later", "a": {"depth": 3}, "rows": [{"hit_ratio": 0.5}]}"#);
    let small = "--contents 2000 --warmup 2000 --requests 5000";
    let cases: [(&str, u64, &[&str]); 14] = [
        (
            "replay z.csv --policy lru,clock,sieve,offline-clock,belady",
            4,
            &["20,000 requests", "Knowing the future, belady", "Misses against promotions", "Stars are oracles"],
        ),
        ("replay small.txt --policy slru-lfu --size 5 --explain", 1, &["Step by step", "protected"]),
        ("mrc z.csv", 1, &["The miss ratio of lru goes from"]),
        ("info z.csv", 0, &["requested only once"]),
        (&format!("net biznet {small} --runs 2"), 6, &["answers soonest", "Where the traffic goes", "±"]),
        (&format!("net cluster:1,4 --per-node {small}"), 7, &["With 4 caches rather than 1", "Throughput against"]),
        ("report live.json", 4, &["the kernel missed", "events were lost", "over time", "files that missed most"]),
        ("compare sort.shc --memory-limit 8MiB", 4, &["Under a memory limit", "What the kernel did", "belady"]),
        ("sweep study.toml", 2, &["lowest mean miss ratio", "From the best trace to the worst"]),
        (
            "report others.json",
            1,
            &["was written to gate.onnx", "weights of epoch 1", "will not work", "40 of them wasted"],
        ),
        ("report net.json", 3, &["hr-multicast"]),
        ("report bare.json", 1, &["At 1,868 objects, clock misses 57.8% of requests."]),
        ("report later.json", 0, &["a depth", "50.00%"]),
        ("report live.json net.json bare.json", 8, &["3 results"]),
    ];
    let pages: Vec<_> = (0..cases.len()).map(|number| format!("{number}.html")).collect();
    for ((line, ..), page) in cases.iter().zip(&pages) {
        sandbox.run(&format!("{line} --html {page}")).succeeds();
    }
    let Some(views) = browse(&sandbox, &pages.iter().map(String::as_str).collect::<Vec<_>>()) else { return };
    assert_eq!(views.len(), cases.len());
    for (views, (_, plots, phrases)) in views.iter().zip(cases) {
        assert_sound(views, plots, phrases);
    }
}

/// `value` with [`HOSTILE`] before every string but the few that select a layout.
fn poisoned(value: Value) -> Value {
    match value {
        Value::String(text) if !["simulation", "net", "bytes", "cache", "source"].contains(&&*text) => {
            format!("{HOSTILE}{text}").into()
        }
        Value::Array(items) => items.into_iter().map(poisoned).collect(),
        Value::Object(fields) => fields.into_iter().map(|(name, value)| (name, poisoned(value))).collect(),
        other => other,
    }
}

#[test]
fn names_stay_text_in_html_and_cannot_become_formulas_in_csv() {
    let sandbox = sandbox();
    sandbox.write(HOSTILE, "<i>\n<u>\n<i>\n");
    let mut replay = sandbox.command("replay --policy lru --size 1 --explain --html a.html");
    Outcome::of(replay.arg(HOSTILE)).succeeds();
    let table = Outcome::of(sandbox.command("info --csv -").arg(HOSTILE)).succeeds().stdout;
    let row = csv::Reader::from_reader(table.as_bytes()).records().next().unwrap().unwrap();
    assert!(row.iter().any(|cell| cell == format!("'{HOSTILE}")), "{table}");

    let saved = ["live.json", "net.json"].map(|name| poisoned(serde_json::from_str(&fixture(name)).unwrap()));
    sandbox.write(
        "all.json",
        json!([saved[0], saved[1], {"schema": 1, "kind": HOSTILE, HOSTILE: [{HOSTILE: 1}]}]).to_string(),
    );
    sandbox.run("report all.json --html b.html").succeeds();
    let Some(views) = browse(&sandbox, &["a.html", "b.html"]) else { return };
    let shown = HOSTILE.replace('\t', "\\t");
    assert_sound(&views[0], 1, &[&shown, "<i>"]);
    assert_sound(&views[1], 7, &[&shown]);
}

#[test]
fn a_saved_result_gives_the_page_that_it_would_have_given_at_once() {
    let sandbox = sandbox();
    sandbox.run("net path --contents 500 --warmup 0 --requests 999 --runs 2 --json r.json --html now.html").succeeds();
    let utf16 =
        format!("\u{feff}{}", sandbox.read("r.json")).encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    sandbox.write("utf16.json", utf16);
    for name in ["r.json", "utf16.json"] {
        assert!(
            sandbox.run(&format!("report {name} --html -")).succeeds().stdout == sandbox.read("now.html"),
            "{name}"
        );
    }
}

/// `value` with every count and measure replaced by `number`, and every list cut to `length`.
fn degenerate(value: &Value, number: u64, length: usize) -> Value {
    let field = |(name, value): (&String, &Value)| match name.as_str() {
        "schema" | "clients" | "capture" => (name.clone(), value.clone()),
        _ => (name.clone(), degenerate(value, number, length)),
    };
    match value {
        Value::Number(_) => number.into(),
        Value::Array(items) => items.iter().take(length).map(|item| degenerate(item, number, length)).collect(),
        Value::Object(fields) => fields.iter().map(field).collect(),
        other => other.clone(),
    }
}

#[test]
fn extreme_figures_and_empty_lists_still_make_a_page() {
    let sandbox = sandbox();
    let mut documents = Vec::new();
    for result in ["live.json", "net.json"].map(|name| serde_json::from_str(&fixture(name)).unwrap()) {
        for number in [0, 1, u64::MAX] {
            documents.extend([0, 2, usize::MAX].map(|length| degenerate(&result, number, length)));
        }
    }
    sandbox.write("all.json", Value::from(documents).to_string());
    let page = sandbox.run("report all.json --html -").succeeds().stdout;
    assert_eq!(page.matches("<article").count(), 18);
    assert!(!page.contains("NaN") && !page.contains("inf%"));
}

#[test]
fn what_is_not_a_result_is_refused_by_name() {
    let sandbox = sandbox();
    sandbox.write("page.html", "kept");
    for (contents, phrase) in [
        ("", "no result"),
        ("{\"schema\": 1,\n\"results\": [", "line 2"),
        ("policy,size\nlru,1\n", "JSON"),
        (r#"{"name": "left-pad"}"#, "no `schema`"),
        (r#"{"schema": 2}"#, "schema is 2"),
        (r#"{"schema": 1, "results": [{"policy": "lru", "misses": "many"}]}"#, "\"many\""),
    ] {
        sandbox.write("bad.json", contents);
        sandbox.run("report bad.json --html page.html").fails(1, &["bad.json", phrase]);
    }
    sandbox.run("report absent.json --html page.html").fails(1, &["absent.json"]);
    sandbox.run("report bad.json --html ./bad.json").fails(2, &["bad.json is named for two purposes"]);
    assert_eq!(sandbox.read("page.html"), "kept");
}
