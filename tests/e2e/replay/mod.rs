//! `replay` and `mrc`, and the policies behind them.

mod command;
mod curves;
mod explain;
mod papers;
mod peer;
mod properties;
mod reference;

use std::collections::HashMap;

use serde_json::Value;
use shadowclock_sim::Request;
use shadowclock_sim::hash::mix;
use shadowclock_trace::generate::{Pattern, Workload};

use crate::rows;

/// The whole number `field` of each row.
fn column(results: &Value, field: &str) -> Vec<u64> {
    rows(results).iter().map(|row| row[field].as_u64().unwrap_or_else(|| panic!("no {field} in {row}"))).collect()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

/// Popularity that shifts, broken by scans and loops, for objects of 1 to 9,000 bytes.
fn mixed(objects: u64, requests: u64, seed: u64) -> Vec<Request> {
    let pattern = Pattern::Shift { alpha: 0.9, period: requests / 5 + 1, step: objects / 7 };
    let mut trace = Workload::new(pattern, objects, requests, seed).start().unwrap().read_all();
    for (request, index) in trace.iter_mut().zip(0..) {
        match index * 20 / requests {
            7 => request.key = objects + index,
            12 | 13 => request.key = index % (objects / 8 + 1),
            _ => {}
        }
        request.size = 1 + (mix(request.key) % 9000) as u32;
    }
    trace
}

/// `requests` as oracleGeneral records, with their next accesses.
fn oracle_general(requests: &[Request]) -> Vec<u8> {
    let (mut next, mut records) = (HashMap::new(), Vec::new());
    for (position, request) in requests.iter().enumerate().rev() {
        let next: i64 = next.insert(request.key, position as i64 + 1).unwrap_or(-1);
        let (time, size) = (request.time.to_le_bytes(), request.size.to_le_bytes());
        records.push([&time[..], &request.key.to_le_bytes(), &size, &next.to_le_bytes()].concat());
    }
    records.reverse();
    records.concat()
}

/// A sandbox with a [`mixed`] trace in `t.oracleGeneral`.
fn with_trace(objects: u64, requests: u64) -> shadowclock_testkit::Sandbox {
    let sandbox = crate::sandbox();
    sandbox.write("t.oracleGeneral", oracle_general(&mixed(objects, requests, 1)));
    sandbox
}
