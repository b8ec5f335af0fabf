//! `train gate`, and the files that it writes.

use shadowclock_testkit::repository;

use super::{THESIS_FEATURES, counts, peer, with_zipf};

const KINDS: [&str; 3] = ["logistic", "mlp", "trees"];

#[test]
fn every_kind_of_model_learns_and_the_reference_tools_agree() {
    let sandbox = with_zipf();
    sandbox.run("gen zipf --objects 2000 --requests 40000 --seed 4 --output unseen.csv").succeeds();
    let mut reported = Vec::new();
    for kind in KINDS {
        let result =
            sandbox.json(&format!("train gate zipf.csv --size 100 --model {kind} -o {kind}.onnx --test unseen.csv"));
        let [auc, precision, recall] = ["auc", "precision", "recall"].map(|score| result[score].as_f64().unwrap());
        assert!(auc > 0.8 && precision > 0.6 && recall > 0.6, "{result}");
        let line = format!("replay unseen.csv --size 100 --policy clock,ml-clock:model={kind}.onnx:threshold=0.8");
        let [clock, gated] = counts(&sandbox.json(&line))[..] else { panic!("two rows") };
        assert!(gated.0 < clock.0 + clock.0 / 200 && gated.1 < clock.1 - clock.1 / 20, "{kind}: {gated:?} {clock:?}");
        reported.push(result);
    }

    for name in ["gate.onnx", "reuse.onnx"] {
        sandbox.write(name, std::fs::read(repository().join("models").join(name)).unwrap());
    }
    sandbox.run("dataset unseen.csv --size 100 --output rows.csv").succeeds();
    let Some(checked) = peer(&sandbox, "check rows.csv logistic.onnx mlp.onnx trees.onnx gate.onnx reuse.onnx") else {
        return;
    };
    let checked = checked.json();
    for (index, ours) in reported.iter().enumerate() {
        // The dataset also has the promotions of the last turn, which training leaves out.
        for score in ["auc", "log_loss"] {
            let difference = ours[score].as_f64().unwrap() - checked[index][score].as_f64().unwrap();
            assert!(difference.abs() < 0.01, "{score} of {}: {ours} {checked}", KINDS[index]);
        }
    }
    assert!(checked[3]["auc"].as_f64().unwrap() > 0.8 && checked[4]["width"] == 8, "{checked}");
}

#[test]
fn the_class_weight_trades_recall_for_precision() {
    let sandbox = with_zipf();
    let scores = ["1", "0.25"].map(|weight| {
        let options = format!("--model logistic --features {THESIS_FEATURES} --wasted-weight {weight}");
        let result = sandbox.json(&format!("train gate zipf.csv {options} --output gate.onnx"));
        ["precision", "recall"].map(|score| result[score].as_f64().unwrap_or(1.0))
    });
    assert!(scores[1][0] > scores[0][0] && scores[1][1] < scores[0][1], "{scores:?}");
}

#[test]
fn a_seed_gives_one_file() {
    let sandbox = with_zipf();
    let files = [1, 1, 2].map(|seed| {
        sandbox.run(&format!("train gate zipf.csv --max-examples 1000 --seed {seed} --output gate.onnx")).succeeds();
        std::fs::read(sandbox.path("gate.onnx")).unwrap()
    });
    assert!(files[0] == files[1] && files[0] != files[2]);
}

#[test]
fn a_capture_trains_a_model_for_misses() {
    let sandbox = with_zipf();
    sandbox.write(
        "app.shc",
        std::fs::read(repository().join("tests/fixtures/captures/train/sqlite-lookups.shc")).unwrap(),
    );
    sandbox.run("train gate app.shc zipf.csv --goal misses --max-examples 5000 --output reuse.onnx").succeeds();
    let rows = counts(&sandbox.json("replay zipf.csv --size 100 --policy clock,ml-clock:goal=misses:model=reuse.onnx"));
    assert!(rows[1].0 < rows[0].0 * 9 / 10 && rows[1].1 < rows[0].1, "{rows:?}");
    sandbox.run("replay zipf.csv --policy ml-clock:model=reuse.onnx").fails(1, &["trained for goal=misses"]);
}

/// Models that users have saved must decide alike in every later release, so these counts never change.
#[test]
fn a_model_of_the_first_format_still_decides_alike() {
    let sandbox = with_zipf();
    sandbox.write("old.onnx", std::fs::read(repository().join("tests/fixtures/gates/logistic-v1.onnx")).unwrap());
    let results = sandbox.json("replay zipf.csv --size 100 --policy ml-clock:model=old.onnx:threshold=0.6");
    assert_eq!(counts(&results), [(19_206, 4700)]);
}

#[test]
fn mistakes_are_named_and_destroy_nothing() {
    let sandbox = with_zipf();
    let trace = sandbox.read("zipf.csv");
    sandbox.write("scan.txt", (0..500).map(|id| format!("{id}\n")).collect::<String>());
    for (line, status, phrase) in [
        ("train gate zipf.csv --output zipf.csv", 2, "two purposes"),
        ("dataset zipf.csv --output ./zipf.csv", 2, "two purposes"),
        ("train gate zipf.csv --output m.onnx --json m.onnx", 2, "two purposes"),
        ("train gate zipf.csv --output m.onnx --test zipf.csv", 2, "both to train on and to test on"),
        ("train gate zipf.csv --output m.onnx --features age,height", 2, "unknown feature `height`"),
        ("train gate zipf.csv --output m.onnx --wasted-weight NaN", 2, "--wasted-weight"),
        ("train gate zipf.csv --output m.onnx --goal misses --model trees", 2, "--model mlp"),
        ("train gate zipf.csv --output absent/m.onnx", 1, "cannot write absent/m.onnx"),
        ("train gate scan.txt --output m.onnx", 1, "no example"),
        ("dataset zipf.csv --output /dev/full", 1, "cannot write /dev/full"),
    ] {
        sandbox.run(line).fails(status, &[phrase]);
    }
    assert!(sandbox.read("zipf.csv") == trace && !sandbox.path("m.onnx").exists());
}
