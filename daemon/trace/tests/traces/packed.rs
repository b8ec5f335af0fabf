//! Packed reading gives what reading whole requests gives.

use std::io::{self, Cursor, Read};

use shadowclock_sim::hash::mix;
use shadowclock_sim::{Ids, ObjectId, Packed, Request};
use shadowclock_trace::write::Compression;
use shadowclock_trace::{Error, Format, Options, Reader};

use crate::{options, written};

/// A pipe that gives a few bytes at a time, so that records straddle its reads.
struct Trickle(Cursor<Vec<u8>>, u64);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.by_ref().take(self.1).read(buffer)
    }
}

/// The numbers and sizes of the requests with the warnings, or else the error.
type Outcome = Result<(Vec<(ObjectId, u32)>, Vec<String>), String>;

type Way = fn(&mut Reader) -> Result<Vec<Request>, Error>;

fn both_ways(bytes: &[u8], options: &Options, piece: u64) -> [Outcome; 2] {
    let whole = |reader: &mut Reader| {
        let mut requests = reader.read_all()?;
        Ids::default().assign(&mut requests).unwrap();
        Ok(requests)
    };
    let packed = |reader: &mut Reader| {
        let (mut ids, mut batch) = (Ids::default(), Packed::default());
        while reader.read_packed(usize::MAX, &mut ids, &mut batch)? {}
        Ok(batch.columns().iter().collect())
    };
    let ways: [Way; 2] = [whole, packed];
    ways.map(|read| {
        let pipe = Trickle(Cursor::new(bytes.to_vec()), piece);
        let mut reader = Reader::new("t", pipe, options).map_err(|error| error.to_string())?;
        let requests = read(&mut reader).map_err(|error| error.to_string())?;
        Ok((requests.iter().map(|request| (request.id, request.size)).collect(), reader.warnings()))
    })
}

/// Requests whose time runs backwards, and whose sizes are `common` until they start to vary.
fn requests(common: u32, varied_from: u64) -> Vec<Request> {
    let size = |step| if step < varied_from { common } else { (mix(step) % 3) as u32 };
    let request =
        |step| Request { size: size(step), time: 50_000 - step as u32, ..Request::new(mix(mix(step) % 3000)) };
    (0..20_000).map(request).collect()
}

#[test]
fn numbers_sizes_and_warnings_are_the_same() {
    for (common, varied_from) in [(4096, u64::MAX), (0, u64::MAX), (4096, 9001), (7, 0)] {
        for (format, skip) in [(Format::OracleGeneral, false), (Format::OracleGeneral, true), (Format::Csv, false)] {
            let requests = requests(common, varied_from);
            let mut bytes = written(&requests, format, Compression::None);
            if format == Format::OracleGeneral {
                // Its writer makes a size of 0 into 1.
                let records = bytes.chunks_mut(24).zip(&requests);
                records.for_each(|(record, request)| record[12..16].copy_from_slice(&request.size.to_le_bytes()));
            }
            let options = options(|options| (options.format, options.skip_zero_size) = (Some(format), skip));
            for piece in [u64::MAX, 1000] {
                let [whole, packed] = both_ways(&bytes, &options, piece);
                assert!(whole == packed, "{format} {common} {varied_from} {skip} {piece}");
                assert_eq!(whole.is_err(), skip && common == 0);
            }
        }
    }
}

#[test]
fn a_truncated_record_is_the_same_error() {
    let bytes = written(&requests(1, u64::MAX), Format::OracleGeneral, Compression::None);
    let options = options(|options| options.format = Some(Format::OracleGeneral));
    let [whole, packed] = both_ways(&bytes[..bytes.len() - 5], &options, 1000);
    assert_eq!(whole, packed);
    assert!(packed.unwrap_err().contains("record 20000 has only 19"));
}

#[test]
fn no_request_past_the_most_is_numbered() {
    for format in [Format::OracleGeneral, Format::Csv] {
        let bytes = written(&Vec::from_iter((0..100).map(Request::new)), format, Compression::None);
        let mut reader =
            Reader::new("t", Cursor::new(bytes), &options(|options| options.format = Some(format))).unwrap();
        let (mut ids, mut batch) = (Ids::default(), Packed::default());
        assert!(reader.read_packed(30, &mut ids, &mut batch).unwrap());
        assert_eq!((batch.columns().len(), ids.count()), (30, 30));
    }
}
