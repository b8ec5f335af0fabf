//! `sweep`: its table, resuming, and the same results from every executor.

mod cluster;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::Value;
use shadowclock_testkit::{Outcome, Sandbox, installed, wait_until};

use self::cluster::{Cluster, MAX_ARRAY_SIZE};
use crate::sandbox;

/// 3 traces × 2 policies × 2 sizes × 2 seeds.
const STUDY: &str = r#"
traces = ["traces/*", { path = "traces/it's $raw; {1}.bin", format = "u32be" }]
policies = ["clock", "random"]
sizes = ["10%", 50]
seeds = [1, 2]
[options]
warmup = 100
"#;

fn study() -> Sandbox {
    let sandbox = sandbox();
    fs::create_dir(sandbox.path("traces")).unwrap();
    sandbox.run("gen zipf --objects 500 --requests 3000 --output traces/a.csv").succeeds();
    sandbox.run("gen shift --objects 900 --requests 3000 --output traces/b.oracleGeneral.zst").succeeds();
    let mut raw = sandbox.command("gen uniform --objects 200 --requests 3000 --to u32be --output");
    Outcome::of(raw.arg("traces/it's $raw; {1}.bin")).succeeds();
    sandbox.write("study.toml", STUDY);
    sandbox
}

/// The result of a local run, which leaves nothing behind.
fn local_result(sandbox: &Sandbox) -> Value {
    let result = sandbox.json("sweep study.toml");
    fs::remove_dir_all(sandbox.path("study.sweep")).unwrap();
    result
}

/// The result files, each with what shows whether it was written again.
fn result_files(sandbox: &Sandbox) -> BTreeMap<PathBuf, (u64, i64)> {
    let paths = fs::read_dir(sandbox.path("study.sweep/jobs")).into_iter().flatten().map(|entry| entry.unwrap().path());
    let results = paths.filter(|path| path.extension().is_some_and(|ending| ending == "json"));
    results.map(|path| (path.clone(), path.metadata().map(|file| (file.ino(), file.mtime_nsec())).unwrap())).collect()
}

fn rows<'a>(result: &'a Value, list: &str) -> &'a [Value] {
    result[list].as_array().unwrap()
}

#[test]
fn rows_equal_replay_and_the_summary_follows_from_them() {
    let sandbox = study();
    let result = sandbox.json("sweep study.toml");
    assert_eq!((result["jobs"].as_u64(), rows(&result, "results").len()), (Some(24), 24));
    let select = |list: &'static str, policy: &'static str| {
        rows(&result, list).iter().filter(move |row| row["policy"] == policy && row["size_given"] == "10%")
    };

    let direct = sandbox.json("replay traces/a.csv --policy random,clock --size 10% --seed 2 --warmup 100");
    let row = select("results", "random").find(|row| row["trace"] == "traces/a.csv" && row["seed"] == 2).unwrap();
    for field in ["size", "requests", "misses", "misses_vs_clock"] {
        assert_eq!(row[field].as_f64().unwrap(), direct["results"][0][field].as_f64().unwrap(), "{field}");
    }

    let ratios: Vec<_> = select("results", "random").map(|row| row["miss_ratio"].as_f64().unwrap()).collect();
    assert_ne!(ratios[0], ratios[1], "the seed reaches the policy");
    let mut by_trace: Vec<_> = ratios.chunks(2).map(|seeds| (seeds[0] + seeds[1]) / 2.0).collect();
    by_trace.sort_by(f64::total_cmp);
    let summary = select("summary", "random").next().unwrap();
    let mean = by_trace.iter().sum::<f64>() / 3.0;
    for (field, expected) in [("mean", mean), ("p50", by_trace[1]), ("p75", (by_trace[1] + by_trace[2]) / 2.0)] {
        assert!((summary["miss_ratio"][field].as_f64().unwrap() - expected).abs() < 1e-12, "{field}");
    }
    assert_eq!(summary["traces"], 3);
    assert_eq!(sandbox.read("study.sweep/results.csv").lines().count(), 25);
    assert!(sandbox.read("study.sweep/summary.csv").starts_with("policy,size_given,traces,miss_ratio.mean,"));
}

#[test]
fn a_killed_sweep_resumes_without_redoing_work() {
    let sandbox = study();
    let expected = local_result(&sandbox);
    // Holding the lock of the fourth job stops a run there.
    let commands = sandbox.run("sweep study.toml --executor print").succeeds().stdout;
    Outcome::of(Command::new("sh").args(["-c", commands.lines().nth(3).unwrap()])).succeeds();
    let (fourth, _) = result_files(&sandbox).pop_first().unwrap();
    fs::remove_file(&fourth).unwrap();
    let lock = File::create(fourth.with_extension("lock")).unwrap();
    lock.lock().unwrap();

    let mut sweep = sandbox.command("sweep study.toml --jobs 1").stderr(Stdio::null()).spawn().unwrap();
    wait_until("three jobs are done", || result_files(&sandbox).len() == 3);
    sweep.kill().unwrap();
    sweep.wait().unwrap();
    lock.unlock().unwrap();
    let before = result_files(&sandbox);
    sandbox.run("sweep study.toml --merge").fails(1, &["21 of 24 jobs have no result yet"]);

    let resumed = sandbox.run("sweep study.toml --json -");
    assert!(resumed.stderr.contains("3 already done, 21 to run"), "{}", resumed.stderr);
    assert_eq!(resumed.json(), expected);
    let after = result_files(&sandbox);
    assert!(before.iter().all(|(path, stamp)| after[path] == *stamp));
}

#[test]
fn only_jobs_whose_inputs_changed_run_again() {
    let sandbox = study();
    let run = |expected: &str| {
        let outcome = sandbox.run("sweep study.toml --json -");
        assert!(outcome.stderr.contains(expected), "{}", outcome.stderr);
        outcome.json()
    };
    let first = run("24 to run");
    let trace = sandbox.read("traces/a.csv");
    let modified = sandbox.write("traces/a.csv", &trace).metadata().unwrap().modified().unwrap();
    assert_eq!(run("24 already done, 0 to run"), first);

    // Neither the length nor the modification time shows this change.
    let path = sandbox.write("traces/a.csv", trace.replace(",2,", ",1,"));
    File::options().write(true).open(path).unwrap().set_modified(modified).unwrap();
    assert_ne!(run("16 already done, 8 to run")["results"][0], first["results"][0]);

    result_files(&sandbox).keys().for_each(|path| fs::write(path, "{\"schema\": 1, \"resu").unwrap());
    run("0 already done, 24 to run");
    sandbox.write("study.toml", STUDY.replace("\"random\"", "\"random\", \"lru\""));
    run("24 already done, 12 to run");
}

#[test]
fn failed_jobs_are_listed_and_the_rest_are_kept() {
    let sandbox = sandbox();
    sandbox.write("good.txt", "1\n2\n1\n");
    sandbox.write("bad.csv", "id,size\n1,2\n1,x\n");
    sandbox.write("study.toml", "traces = ['bad.csv', 'gone.txt', 'good.txt']\npolicies = 'lru'\nsizes = 2\n");
    let outcome = sandbox.run("sweep study.toml --json out.json").fails(1, &["2 of 3 jobs failed"]);
    assert!(outcome.stdout.contains("failed: shadowclock replay bad.csv --policy=lru --size=2"), "{}", outcome.stdout);
    let result: Value = serde_json::from_str(&sandbox.read("out.json")).unwrap();
    let errors: Vec<_> = rows(&result, "failed").iter().map(|job| job["error"].as_str().unwrap()).collect();
    assert!(errors[0].starts_with("bad.csv, line 3: the size `x`") && errors[1].starts_with("gone.txt: No such file"));
    assert_eq!(result["results"][0]["misses"], 2);

    sandbox.write("bad.csv", "id,size\n1,2\n");
    sandbox.write("gone.txt", "1\n");
    assert!(sandbox.run("sweep study.toml").succeeds().stderr.contains("1 already done, 2 to run"));
}

#[test]
fn results_beside_the_traces_are_not_taken_for_traces() {
    let sandbox = sandbox();
    sandbox.write("t.csv", "id\n1\n");
    sandbox.write("study.toml", "traces = '**/*'\npolicies = 'lru'\nsizes = 2\noutput = '.'\n");
    assert_eq!([(); 2].map(|()| sandbox.json("sweep study.toml")["jobs"].as_u64()), [Some(1); 2]);
}

#[test]
fn mistakes_are_refused_before_any_job_runs() {
    let sandbox = study();
    for (from, to, phrase) in [
        ("\"random\"", "\"rnadom\"", "rnadom"),
        ("\"random\"", "\"clock:bist=2\"", "bist"),
        ("50", "0", "`0` is not a size"),
        ("warmup", "wramup", "--wramup"),
        ("warmup", "json", "the sweep sets it"),
        ("u32be", "u24", "u24"),
        ("seeds", "sedes", "unknown field `sedes`"),
        ("[1, 2]", "[]", "the list is empty"),
        ("[1, 2]", "[-1]", "the seed `-1`"),
        ("traces/*", "study.sweep/results.csv", "a file of the sweep itself"),
        ("traces/*", "tarces/*", "no file matches"),
    ] {
        sandbox.write("study.toml", STUDY.replace(from, to));
        sandbox.run("sweep study.toml").fails(2, &["study.toml", phrase]);
    }
    sandbox.write("study.toml", STUDY);
    sandbox.run("sweep study.toml --csv traces/a.csv").fails(2, &["two purposes"]);
    assert!(result_files(&sandbox).is_empty());
}

#[test]
fn gnu_parallel_gives_the_local_results() {
    if !installed(&["parallel"]) {
        return;
    }
    let sandbox = study();
    let expected = local_result(&sandbox);
    let list = sandbox.write("commands", sandbox.run("sweep study.toml --executor print").succeeds().stdout);
    assert!(result_files(&sandbox).is_empty());
    let mut parallel = Command::new("parallel");
    parallel.current_dir("/").env("HOME", sandbox.path("")).stdin(File::open(list).unwrap());
    Outcome::of(&mut parallel).succeeds();
    assert_eq!(sandbox.json("sweep study.toml --merge"), expected);
    assert_eq!(sandbox.run("sweep study.toml --executor print").succeeds().stdout, "");
}

#[test]
fn slurm_gives_the_local_results() {
    let Some(cluster) = Cluster::start() else { return };
    let sandbox = study();
    let expected = local_result(&sandbox);
    let sweep = |flags: &str| {
        Outcome::of(cluster.connect(&mut sandbox.command(&format!("sweep study.toml --executor slurm {flags}"))))
    };
    sandbox.write("study.toml", format!("{STUDY}[slurm]\npartition = 'absent'\n"));
    sweep("").fails(1, &["sbatch failed", "absent"]);

    // A second run finds the held array of the first, and submits nothing.
    sandbox.write("study.toml", format!("{STUDY}[slurm]\nhold = true\ntime = 5\n"));
    let submitted = sweep("--no-wait").succeeds().stderr;
    assert!(submitted.contains(&format!("of {MAX_ARRAY_SIZE} tasks")), "{submitted}");
    assert!(sweep("--no-wait").succeeds().stderr.contains("still in Slurm's queue"));
    let array = cluster.run("squeue --noheader --format=%F").succeeds().stdout;
    assert_eq!(array.lines().count(), 1);

    // The jobs of a cancelled task are submitted again once the others have finished.
    cluster.run(&format!("scancel {}_1", array.trim())).succeeds();
    cluster.run(&format!("scontrol release {}_[0,2,3]", array.trim())).succeeds();
    sandbox.write("study.toml", STUDY);
    let resumed = sweep("--json -");
    assert!(resumed.stderr.contains("18 already done, 6 to run"), "{}", resumed.stderr);
    assert_eq!(resumed.json(), expected);
}
