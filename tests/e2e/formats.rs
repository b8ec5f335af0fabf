//! Reading and writing traces: `info`, `convert` and `gen`.

use std::fs::{self, File};
use std::io::Read;
use std::process::{Command, Stdio};

use serde_json::Value;
use shadowclock_testkit::{Outcome, Sandbox, python, repository, shared};
use shadowclock_trace::capture::{self, Access, Batch, Event, FileId, Footer, Found, Header, Kind, Process};

use crate::sandbox;

fn counts(result: &Value) -> (u64, u64) {
    (result["requests"].as_u64().unwrap(), result["objects"].as_u64().unwrap())
}

fn misses(result: &Value) -> Vec<u64> {
    result["results"].as_array().unwrap().iter().map(|row| row["misses"].as_u64().unwrap()).collect()
}

/// A capture of reads, writes and faults over two files, one of them with an awkward name.
fn write_capture(sandbox: &Sandbox, events: u64) {
    let file = |inode, name: &str| capture::File {
        id: FileId { inode, device: 8 << 20 | 1, generation: 3 },
        name: name.into(),
    };
    let event = |index: u64| Event {
        time: index * 1500,
        page: index * index % 97,
        count: 1 + (index % 3) as u32,
        file: (index % 5 % 2) as u32,
        process: 0,
        kind: match [Some(Access::Read), Some(Access::Write), Some(Access::Fault), None][index as usize % 4] {
            Some(access) => Kind::Request { access, found: Found::Hit },
            None => Kind::Activate,
        },
    };
    let batch = Batch {
        end: events * 1500,
        files: vec![file(11, "/data/a"), file(12, "=b, \"c\"\n")],
        processes: vec![Process { pid: 7, name: "db".into() }],
        events: (0..events).map(event).collect(),
        ..Batch::default()
    };
    let mut writer = capture::Writer::new(Vec::new(), &Header::default()).unwrap();
    writer.batch(&batch).unwrap();
    sandbox.write("app.shc", writer.finish(&Footer::default()).unwrap());
}

#[test]
fn every_shared_trace_is_read_as_it_is_from_a_file_or_a_pipe() {
    let (Some(traces), Some(expected)) = (shared("traces"), shared("expected/misses.csv")) else { return };
    let expected = fs::read_to_string(expected).unwrap();
    let mut names: Vec<_> = fs::read_dir(&traces).unwrap().map(|entry| entry.unwrap().file_name()).collect();
    names.sort();
    assert!(names.len() >= 16);
    for name in names.iter().map(|name| name.to_str().unwrap()) {
        let reference = if name.starts_with("cloudphysics") { "cloudphysics.oracleGeneral.zst" } else { name };
        let wanted = match expected.lines().find_map(|line| line.strip_prefix(reference)) {
            Some(row) => row.split(',').skip(1).map(|cell| cell.parse().unwrap()).take(2).collect(),
            // CacheLib's samples have no reference counts, but are easily counted: key, then op_count three further on.
            None => {
                let text = fs::read_to_string(traces.join(name)).unwrap();
                let rows: Vec<Vec<_>> = text.lines().skip(1).map(|line| line.split(',').collect()).collect();
                let keys: std::collections::HashSet<_> = rows.iter().map(|row| row[1]).collect();
                vec![rows.iter().map(|row| row[4].parse::<u64>().unwrap()).sum(), keys.len() as u64]
            }
        };
        let line = format!("info --json - {}", if name.starts_with("cache2k") { "--format u32be" } else { "" });
        let by_name = Outcome::of(sandbox().command(&line).current_dir(&traces).arg(name)).json();
        let mut cat = Command::new("cat").arg(traces.join(name)).stdout(Stdio::piped()).spawn().unwrap();
        let piped =
            Outcome::of(sandbox().command(&line).current_dir("/").arg("-").stdin(cat.stdout.take().unwrap())).json();
        assert!(cat.wait().unwrap().success());
        assert_eq!([counts(&by_name), counts(&piped)], [(wanted[0], wanted[1]); 2], "{name}");
        assert!(by_name["warnings"].is_null(), "{by_name}");
    }
}

#[test]
fn info_gives_the_figures_and_says_which_columns_it_chose() {
    let sandbox = sandbox();
    sandbox.write("t.csv", "Op;URL;Bytes;When\nGET;/a;100;x\nPUT;/b;30;x\nGET;/a;150;x\nGET;/c;1;x\nGET;/a;100;x\n");
    let outcome = sandbox.run("info t.csv --json -");
    assert!(outcome.stderr.contains("id = `URL` (column 2), size = `Bytes` (column 3)"), "{}", outcome.stderr);
    let info = outcome.json();
    assert_eq!(counts(&info), (5, 3));
    let figures = ["footprint_bytes", "requested_bytes", "one_hit_objects", "writes"].map(|field| info[field].as_u64());
    assert_eq!(figures, [131, 381, 2, 1].map(Some));
    assert_eq!((info["one_hit_share"].as_f64(), info["seconds"].as_u64()), (Some(2.0 / 3.0), None));

    let overridden = sandbox.json("info t.csv --id-column op --size-column none");
    assert_eq!((counts(&overridden), &overridden["footprint_bytes"]), ((5, 2), &Value::Null));
    sandbox.run("info t.csv --time-column when").fails(1, &["t.csv, line 2: the time `x` in `When`"]);
    sandbox.run("info t.csv --id-column key").fails(1, &["t.csv, line 1: no column is called `key`", "`URL`"]);
    sandbox.run("info t.csv --format u24").fails(2, &["u32be"]);
    sandbox.run("info t.csv --csv t.csv").fails(2, &["two purposes"]);
    sandbox.run("info absent.csv").fails(1, &["absent.csv: No such file"]);
}

#[test]
fn a_converted_capture_replays_to_the_same_counts() {
    let sandbox = sandbox();
    write_capture(&sandbox, 3000);
    let replay = |name: &str| sandbox.json(&format!("replay {name} --policy lru,s3fifo,belady --size 20,256KiB"));
    let original = replay("app.shc");
    for name in ["a.csv", "a.csv.zst", "a.oracleGeneral", "a.oracleGeneral.zst"] {
        sandbox.run(&format!("convert app.shc {name}")).succeeds();
        let converted = replay(name);
        assert_eq!(counts(&converted), counts(&original), "{name}");
        // oracleGeneral cannot say that all objects are pages, so S3-FIFO divides a size in bytes at another point.
        let same = |(row, _): &(usize, u64)| *row != 4 || name.contains("csv");
        let comparable = |result| misses(result).into_iter().enumerate().filter(same).collect::<Vec<_>>();
        assert_eq!(comparable(&converted), comparable(&original), "{name}");
    }

    let mut table = csv::Reader::from_path(sandbox.path("a.csv")).unwrap();
    let columns = table.headers().unwrap().clone();
    let rows: Vec<_> = table.records().map(Result::unwrap).collect();
    let cell = |row: usize, name: &str| &rows[row][columns.iter().position(|column| column == name).unwrap()];
    assert_eq!(rows.len() as u64, counts(&original).0);
    let cells = ["time", "op", "file", "page", "device", "pid"].map(|name| cell(2, name));
    assert_eq!(cells, ["0.001500", "write", "'=b, \"c\"\n", "2", "8:1", "7"]);
    assert_eq!(cell(1, "id").parse::<u64>().unwrap() + 1, cell(2, "id").parse::<u64>().unwrap());
}

#[test]
fn a_capture_without_requests_can_be_described_but_not_replayed() {
    let sandbox = sandbox();
    write_capture(&sandbox, 0);
    assert_eq!(counts(&sandbox.json("info app.shc")), (0, 0));
    sandbox.run("replay app.shc --size 10").fails(1, &["app.shc: the trace is empty"]);
}

#[test]
fn libcachesim_reads_what_we_write_with_the_same_counts() {
    let Some(python) = python() else { return };
    let sandbox = sandbox();
    write_capture(&sandbox, 30_000);
    // Words for ids, and sizes of 0, which libCacheSim would skip.
    sandbox.write(
        "kv.csv",
        (0..20_000_u64)
            .fold("key,size\n".to_owned(), |text, n| text + &format!("k{},{}\n", n * n / 7 % 1009 % 301, n % 3)),
    );
    for (trace, converted) in [("app.shc", "app.oracleGeneral.zst"), ("kv.csv", "kv.oracleGeneral")] {
        sandbox.run(&format!("convert {trace} {converted}")).succeeds();
        let ours = sandbox.json(&format!("replay {trace} --policy lru,belady --size 60"));
        let mut peer = Command::new(&python);
        peer.arg(repository().join("tests/peers/libcachesim_peer.py")).arg(sandbox.path(converted));
        let theirs = Outcome::of(peer.args(["lru@60@12", "belady@60@12"])).json();
        let theirs =
            [0, 1].map(|case| (theirs[case]["miss_ratio"].as_f64().unwrap() * counts(&ours).0 as f64).round() as u64);
        assert_eq!(misses(&ours), theirs, "{trace}");
        assert!(theirs[1] < theirs[0]);
    }
}

#[test]
fn converted_ids_keep_their_text_and_cannot_become_formulas() {
    let sandbox = sandbox();
    sandbox.write("t.txt", "=1+1\n'=1+1\n-5\n007\n\"a, \"\"b\"\"\"\n\"*\"\n=1+1\n");
    let expected = "id\n\"'=1+1\"\n\"''=1+1\"\n-5\n007\n\"a, \"\"b\"\"\"\n\"*\"\n\"'=1+1\"\n";
    assert_eq!(sandbox.run("convert t.txt -").succeeds().stdout, expected);
    sandbox.run("convert t.txt t.csv.gz").succeeds();
    assert_eq!(counts(&sandbox.json("info t.csv.gz")), (7, 6));
}

#[test]
fn a_failed_conversion_leaves_the_old_file() {
    let sandbox = sandbox();
    sandbox.write("t.csv", format!("id,size\n{}1,x\n", "1,2\n".repeat(50_000)));
    for name in ["old.csv", "old.oracleGeneral.zst"] {
        sandbox.write(name, "old");
        sandbox.run(&format!("convert t.csv {name}")).fails(1, &["t.csv, line 50002"]);
        assert_eq!(sandbox.read(name), "old");
    }
    sandbox.run("convert t.csv ./t.csv").fails(2, &["two purposes"]);
    sandbox.run("convert t.csv t.parquet").fails(2, &["t.parquet", ".oracleGeneral"]);
    sandbox.run("convert t.csv no/such.csv").fails(1, &["cannot write no/such.csv"]);
    sandbox
        .run("gen zipf --objects 9 --output /dev/full --to csv")
        .fails(1, &["cannot write /dev/full", "No space left"]);
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 3);
}

#[test]
fn gen_depends_on_its_arguments_alone() {
    let sandbox = sandbox();
    let generate =
        |rest: &str| sandbox.run(&format!("gen zipf --objects 2000 --requests 50000 --alpha 0.8 {rest}")).succeeds();
    generate("--seed 3 --output a.csv");
    generate("--seed 3 --output a.oracleGeneral.zst");
    assert!(generate("--seed 3 --output -").stdout == sandbox.read("a.csv"));
    assert!(generate("--seed 4 --output -").stdout != sandbox.read("a.csv"));
    assert!(sandbox.run("convert a.oracleGeneral.zst -").succeeds().stdout == sandbox.read("a.csv"));
    let piped =
        Outcome::of(sandbox.command("info - --json -").stdin(File::open(sandbox.path("a.csv")).unwrap())).json();
    assert!((piped["alpha"].as_f64().unwrap() - 0.8).abs() < 0.05, "{piped}");

    for flags in ["--alpha -1", "--alpha nan", "--objects 0", "--requests 0", "--rate 0", "--object-size 0", "--step 1"]
    {
        sandbox.run(&format!("gen zipf {flags} --output b.csv")).fails(2, &[]);
    }
    assert!(!sandbox.path("b.csv").exists());
}

#[test]
fn a_reader_that_leaves_early_is_no_error() {
    let sandbox = sandbox();
    let mut command = sandbox.command("gen scan --requests 1000000000000 --output -");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut start = [0; 21];
    child.stdout.take().unwrap().read_exact(&mut start).unwrap();
    assert_eq!(&start, b"time,id,size\n0,1,4096");
    assert_eq!(Outcome::from(child.wait_with_output().unwrap()).succeeds().stderr, "");
}
