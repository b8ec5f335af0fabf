//! Reading, writing and generating traces, through the public interface.

mod broken;
mod generated;
mod layouts;
mod packed;
mod saved_forms;

use std::io::Cursor;

use proptest::test_runner::{Config, RngSeed};
use shadowclock_sim::Request;
use shadowclock_trace::write::{Compression, Fields, Writer};
use shadowclock_trace::{Error, Format, Options, Reader};

/// The same cases on every run.
fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn options(set: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    set(&mut options);
    options
}

/// The requests of a file called `t`, and its reader.
fn read_with(bytes: impl AsRef<[u8]>, options: &Options) -> Result<(Vec<Request>, Reader), Error> {
    let mut reader = Reader::new("t", Cursor::new(bytes.as_ref().to_vec()), options)?;
    Ok((reader.read_all()?, reader))
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Vec<Request>, Error> {
    read_with(bytes, &Options::default()).map(|(requests, _)| requests)
}

fn keys(requests: &[Request]) -> Vec<u64> {
    requests.iter().map(|request| request.key).collect()
}

/// Each request as the position of the first with its key, which is all that a cache sees of ids.
fn pattern(requests: &[Request]) -> Vec<usize> {
    requests.iter().filter_map(|request| requests.iter().position(|first| first.key == request.key)).collect()
}

fn written(requests: &[Request], format: Format, compression: Compression) -> Vec<u8> {
    let mut bytes = Vec::new();
    let fill = |out: &mut dyn std::io::Write| {
        let mut writer = Writer::new(out, format, Fields { time: true, size: true, op: true }, &std::env::temp_dir())?;
        writer.write(requests, &|_| None)?;
        writer.finish()
    };
    compression.apply(&mut bytes, fill).unwrap();
    bytes
}

fn compressed(bytes: &[u8], compression: Compression) -> Vec<u8> {
    let mut out = Vec::new();
    compression.apply(&mut out, |out| out.write_all(bytes)).unwrap();
    out
}
