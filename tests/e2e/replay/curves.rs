//! `mrc`, and the streaming curve of the live daemon.

use shadowclock_sim::mrc::LruCurve;
use shadowclock_testkit::{Sandbox, shared};

use super::command::piped;
use super::{column, mixed, number, rows, with_trace};

/// The mean absolute error of each curve that `mrc` draws with `flags`, against `replay` at the same sizes.
fn errors(sandbox: &Sandbox, trace: &str, policies: &str, flags: &str) -> Vec<f64> {
    let curves = sandbox.json(&format!("mrc {trace} --policy {policies} {flags}"));
    let points = curves["curves"][0]["points"].as_array().unwrap();
    let unit = if curves["curves"][0]["unit"] == "bytes" { "B" } else { "" };
    let sizes = points.iter().map(|point| format!("{}{unit}", point["size"])).collect::<Vec<_>>().join(",");
    let exact = sandbox.json(&format!("replay {trace} --policy {policies} --size {sizes} --baselines never"));
    let error = |row: &serde_json::Value| {
        let same = rows(&exact).iter().find(|other| other["policy"] == row["policy"] && other["size"] == row["size"]);
        (number(&row["miss_ratio"]) - number(&same.unwrap()["miss_ratio"])).abs()
    };
    rows(&curves).chunks(points.len()).map(|rows| rows.iter().map(error).sum::<f64>() / rows.len() as f64).collect()
}

#[test]
fn the_lru_curve_is_exact_in_objects_and_bytes() {
    let sandbox = with_trace(5000, 50_000);
    assert_eq!(errors(&sandbox, "t.oracleGeneral", "lru", ""), [0.0]);
    assert_eq!(errors(&sandbox, "t.oracleGeneral", "lru", "--bytes"), [0.0]);
    assert_eq!(errors(&sandbox, "t.oracleGeneral", "lru,arc,belady", "--points 4 --sample-rate 1"), [0.0; 3]);
}

#[test]
fn curves_work_on_pipes_and_do_not_depend_on_threads() {
    let sandbox = with_trace(30_000, 150_000);
    for policies in ["lru", "lru,sieve", "belady"] {
        let options = format!("--policy {policies} --size 50%,100,1%");
        let expected = sandbox.json(&format!("mrc t.oracleGeneral {options} --threads 1"));
        assert_eq!(piped(&sandbox, &format!("mrc - {options}"))["curves"], expected["curves"]);
        assert!(column(&expected, "size")[..3].is_sorted());
    }
}

#[test]
fn sampled_curves_are_within_a_hundredth_on_the_large_traces() {
    for (name, format) in
        [("arc-OLTP.lis.zst", ""), ("arc-P3.lis.zst", ""), ("cache2k-orm-night.trace.xz", "--format u32be")]
    {
        let Some(path) = shared(&format!("traces/{name}")) else { return };
        // Sizes at which every point is sampled.
        let trace = format!("{} {format}", path.display());
        let errors = errors(&crate::sandbox(), &trace, "clock,s3fifo,arc", "--size 10%,20%,40%,70%");
        assert!(errors.iter().all(|&error| error > 0.0 && error < 0.01), "{name}: {errors:?}");
    }
}

#[test]
fn sampled_curves_work_in_bytes_and_for_offline_policies() {
    let errors = errors(&with_trace(60_000, 300_000), "t.oracleGeneral", "sieve,belady", "--size 40MiB,80MiB,160MiB");
    assert!(errors.iter().all(|&error| error > 0.0 && error < 0.01), "{errors:?}");
}

#[test]
fn a_sample_that_is_too_small_is_said_to_be() {
    let sandbox = with_trace(1000, 5000);
    assert!(sandbox.run("mrc t.oracleGeneral --sample-rate 5%").succeeds().stderr.contains("raise --sample-rate"));
    sandbox.run("mrc t.oracleGeneral --sample-rate 1e-6").fails(2, &["no object"]);
    sandbox.run("mrc t.oracleGeneral --sample-rate 0").fails(2, &["0.000001 to 1"]);
    sandbox.write("t.txt", "1\n2\n");
    sandbox.run("mrc t.txt --bytes").fails(2, &["no object sizes"]);
}

#[test]
fn the_streaming_curve_is_exact_within_its_budget_and_close_beyond_it() {
    let (requests, sizes) = (mixed(100_000, 400_000, 1), [1000, 3000, 10_000, 30_000, 100_000]);
    let fed = |mut curve: LruCurve, batch: usize| {
        requests.chunks(batch).for_each(|batch| curve.feed(batch).unwrap());
        (curve.miss_ratios(&sizes), curve.objects(), curve.sample_rate())
    };
    let exact = fed(LruCurve::exact(), 5000);
    assert_eq!(fed(LruCurve::with_budget(exact.1 as usize), 777), exact);

    let (ratios, objects, rate) = fed(LruCurve::with_budget(8192), 777);
    assert!(objects as f64 * rate <= 8192.0 && rate < 0.1);
    assert!((objects as f64 / exact.1 as f64 - 1.0).abs() < 0.05, "{objects} for {}", exact.1);
    assert!(ratios.iter().zip(&exact.0).all(|(a, b)| (a - b).abs() < 0.02), "{ratios:?} for {:?}", exact.0);
    assert_eq!(fed(LruCurve::with_budget(8192), requests.len()), (ratios, objects, rate));
}
