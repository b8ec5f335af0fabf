//! A SQLite database and queries on it: the real program of the demo and the benchmarks.

use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use super::drop_cache;
use crate::{Outcome, Random};

/// The rows of the table, which take about 100 MiB.
const ROWS: u64 = 400_000;

/// Creates the database at `path`, unless it is there, and takes it out of the cache.
pub fn make_database(path: &Path) {
    if !path.exists() {
        let fill = format!(
            "PRAGMA journal_mode = OFF;
             CREATE TABLE orders (id INTEGER PRIMARY KEY, customer INTEGER, note TEXT);
             WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < {ROWS})
             INSERT INTO orders SELECT i, i * 7919 % 50021, printf('%0240d', i) FROM n;
             CREATE INDEX by_customer ON orders (customer);"
        );
        let partial = path.with_extension("partial");
        let _ = std::fs::remove_file(&partial);
        Outcome::of(Command::new("sqlite3").arg(&partial).arg(fill)).succeeds();
        std::fs::rename(partial, path).expect("a writable directory");
    }
    drop_cache(path);
}

/// A script of `count` skewed lookups by key, with one through the index and a short scan now and then. SQLite's own
/// cache is kept small, so that the page cache does the work.
pub fn queries(count: usize) -> String {
    let mut random = Random::new(1);
    let mut script = "PRAGMA cache_size = 32;\n.output /dev/null\n".to_owned();
    for (number, group) in random.zipf(ROWS / 16, 0.9, count).into_iter().enumerate() {
        let id = group * 16 + random.below(16);
        let _ = match number % 100 {
            0 => writeln!(script, "SELECT sum(length(note)) FROM orders WHERE id BETWEEN {id} AND {id} + 200;"),
            1..=3 => writeln!(script, "SELECT max(note) FROM orders WHERE customer = {};", group % 50_021),
            _ => writeln!(script, "SELECT note FROM orders WHERE id = {id};"),
        };
    }
    script
}
