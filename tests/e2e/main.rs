//! End-to-end tests that drive the binary and need no privileges from the kernel.

mod captures;
mod docs;
mod formats;
mod learning;
mod networks;
mod package;
mod prefetching;
mod replay;
mod reports;
mod sweeps;

/// The binary under test.
const BINARY: &str = env!("CARGO_BIN_EXE_shadowclock");

/// An empty directory in which to run the binary.
fn sandbox() -> shadowclock_testkit::Sandbox {
    shadowclock_testkit::Sandbox::new(BINARY)
}

/// The rows of a result.
fn rows(results: &serde_json::Value) -> &[serde_json::Value] {
    results["results"].as_array().expect("an array of results")
}
