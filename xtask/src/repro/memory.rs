//! How well one capture without a limit predicts the kernel's misses under a limit.

use std::ffi::OsString;
use std::fmt::Write;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use shadowclock_report::table::Table;
use shadowclock_report::text::count;
use shadowclock_testkit::Random;
use shadowclock_testkit::kernel::{self, How, Job, PAGE, programs};

use crate::shell::{Run, command, scratch, shadowclock};
use crate::tools;

const PAGES: u64 = 65_536;

/// A name, the file or directory that it reads, its command and the limits to try.
type Workload<'a> = (&'a str, &'a str, Vec<OsString>, &'a str);

pub fn run(args: &super::Args) -> Result<()> {
    ensure!(shadowclock_testkit::is_root(), "predicting the kernel's misses loads probes, so it needs root");
    tools::apt(&["sqlite3"])?;
    let (binary, directory) = (shadowclock()?, scratch("repro/memory")?);
    let tool = |line: String| {
        let mut tool = command(&binary, &line);
        tool.current_dir(&directory);
        tool
    };
    let header = [
        "workload",
        "limit",
        "kernel's misses",
        "and readahead used",
        "linux-lru",
        "error",
        "against both",
        "CLOCK's error",
    ];
    let mut table = Table::new(1, header);
    for (name, data, words, limits) in workloads(&directory, if args.quick { 10 } else { 1 })? {
        let trace = |flags: &str| -> Result<Value> {
            kernel::drop_cache(&directory.join(data));
            tool(format!("run --path {data} --policy fifo --size 1 --json out.json {flags} --")).args(&words).text()?;
            Ok(serde_json::from_slice(&fs::read(directory.join("out.json"))?)?)
        };
        trace("--output unlimited.shc --force")?;
        let predicted = tool(format!("compare unlimited.shc --memory-limit {limits}")).json()?;
        for (limit, prediction) in limits.split(',').zip(predicted["predictions"].as_array().context("no predictions")?)
        {
            let real = trace(&format!("--memory-limit {limit}"))?;
            let clock =
                tool(format!("replay unlimited.shc --policy clock --size {}B", prediction["cache_bytes"])).json()?;
            let figures = [
                &real["kernel"]["misses"],
                &real["kernel"]["readahead_used"],
                &prediction["misses"],
                &clock["results"][0]["misses"],
            ];
            let [misses, ahead, model, clock] = figures.map(|figure| figure.as_u64().unwrap_or(0));
            let error = |guess: u64, truth: u64| format!("{:+.1}%", 100.0 * (guess as f64 / truth as f64 - 1.0));
            let errors = [error(model, misses), error(model, misses + ahead), error(clock, misses + ahead)];
            table.row(
                [name.to_owned(), limit.to_owned()].into_iter().chain([misses, ahead, model].map(count)).chain(errors),
            );
        }
    }
    print!("The kernel's misses under a limit, against the prediction from one capture without\n\n{table}");
    Ok(())
}

fn workloads(directory: &Path, divisor: usize) -> Result<Vec<Workload<'static>>> {
    let file = directory.join("file");
    kernel::make_file(&file, PAGES * PAGE);
    let reads = |script: &str, alpha, readahead| {
        let job = Job::of_pages(&file, How::Pread, Random::new(1).zipf(PAGES, alpha, 200_000 / divisor));
        kernel::script(&directory.join(script), &[Job { readahead, ..job }])
    };
    programs::make_database(&directory.join("orders.db"));
    fs::write(directory.join("queries.sql"), programs::queries(60_000 / divisor))?;
    fs::write(directory.join("searches"), searches(directory, 400 / divisor)?)?;
    let shell = |script: &str| ["sh", "-c", script].map(OsString::from).to_vec();
    Ok(vec![
        ("Zipf 0.99", "file", reads("skewed", 0.99, false), "12MiB,32MiB,64MiB"),
        ("Zipf 0.8", "file", reads("flatter", 0.8, false), "12MiB,32MiB,64MiB"),
        ("Zipf 0.99, readahead on", "file", reads("ahead", 0.99, true), "12MiB,32MiB,64MiB"),
        ("SQLite", "orders.db", shell("sqlite3 orders.db <queries.sql"), "16MiB,32MiB,64MiB"),
        ("source-tree search", "tree", shell("xargs -n1 grep -rc unsafe <searches; true"), "16MiB,32MiB,64MiB"),
    ])
}

/// Copies the sources of our dependencies to `tree`, and lists `count` of them to search, some much more often.
fn searches(directory: &Path, count: usize) -> Result<String> {
    let metadata: Value = serde_json::from_str(
        &command("cargo", "metadata --locked --format-version 1 --filter-platform host-tuple").text()?,
    )?;
    let packages =
        metadata["packages"].as_array().context("no packages")?.iter().filter(|package| !package["source"].is_null());
    let sources: Vec<_> =
        packages.filter_map(|package| Path::new(package["manifest_path"].as_str()?).parent()).collect();
    fs::create_dir_all(directory.join("tree"))?;
    command("cp", "--recursive --update").args(&sources).arg(directory.join("tree")).run()?;
    let mut list = String::new();
    for index in Random::new(1).zipf(sources.len() as u64, 0.8, count) {
        writeln!(list, "tree/{}", sources[index as usize].file_name().unwrap_or_default().display())?;
    }
    Ok(list)
}
