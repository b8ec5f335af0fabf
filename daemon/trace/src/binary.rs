//! Formats of fixed-length records: oracleGeneral and raw ids.

use std::io::{BufRead, ErrorKind};

use shadowclock_sim::{Ids, Packed, Request, hint_stream};

use crate::error::Fault;
use crate::reader::{BATCH, Decoder, Packing};
use crate::source::read_fully;

/// The records read at once. Fewer than a whole batch leave the tables of a replay in the processor's cache.
const RECORDS: usize = BATCH / 8;

/// The length of an oracleGeneral record: u32 seconds, u64 id, u32 size, i64 next access, all little-endian.
pub(crate) const ORACLE_RECORD: usize = 24;

/// The request in an oracleGeneral record. Its next access is not needed: offline policies compute their own.
#[inline]
pub(crate) fn oracle_request(record: &[u8; ORACLE_RECORD]) -> Request {
    Request {
        time: u32::from_le_bytes(field(record, 0)),
        size: u32::from_le_bytes(field(record, 12)),
        ..Request::new(u64::from_le_bytes(field(record, 4)))
    }
}

/// The number of the next request for the same object, as an oracleGeneral record has it.
pub(crate) fn oracle_next(record: &[u8; ORACLE_RECORD]) -> i64 {
    i64::from_le_bytes(field(record, 16))
}

/// The oracleGeneral record of `request`.
#[inline]
pub(crate) fn oracle_record(request: Request, next: i64) -> [u8; ORACLE_RECORD] {
    let mut record = [0; ORACLE_RECORD];
    record[..4].copy_from_slice(&request.time.to_le_bytes());
    record[4..12].copy_from_slice(&request.key.to_le_bytes());
    record[12..16].copy_from_slice(&request.size.to_le_bytes());
    record[16..].copy_from_slice(&next.to_le_bytes());
    record
}

#[inline]
fn field<const N: usize>(record: &[u8; ORACLE_RECORD], offset: usize) -> [u8; N] {
    record[offset..].first_chunk().copied().unwrap_or([0; N])
}

/// Reads records of `N` bytes, each of which `parse` turns into a request.
pub(crate) fn records<const N: usize>(
    bytes: Box<dyn BufRead + Send>,
    parse: impl Fn(&[u8; N]) -> Request + Send + 'static,
) -> Box<dyn Decoder> {
    Box::new(Records { bytes, parse, count: 0 })
}

struct Records<const N: usize, P> {
    bytes: Box<dyn BufRead + Send>,
    parse: P,
    count: u64,
}

/// The whole records that `bytes` has at hand, or none at its end.
fn at_hand<const N: usize>(bytes: &mut dyn BufRead) -> Result<Option<&[[u8; N]]>, Fault> {
    match bytes.fill_buf() {
        Err(error) if error.kind() == ErrorKind::Interrupted => Ok(Some(&[])),
        Ok([]) => Ok(None),
        bytes => Ok(Some(bytes?.as_chunks().0)),
    }
}

impl<const N: usize, P: Fn(&[u8; N]) -> Request + Send> Decoder for Records<N, P> {
    fn fill(&mut self, batch: &mut Vec<Request>) -> Result<(), Fault> {
        // A terminal that has signalled its end would wait for more if it were asked again.
        let Some(whole) = at_hand(&mut self.bytes)? else { return Ok(()) };
        batch.extend(whole[..whole.len().min(RECORDS)].iter().map(|record| {
            hint_stream(record);
            (self.parse)(record)
        }));
        self.bytes.consume(batch.len() * N);
        if batch.is_empty() {
            let mut record = [0; N];
            match read_fully(&mut self.bytes, &mut record)? {
                0 => {}
                length if length == N => batch.push((self.parse)(&record)),
                length => {
                    return Err(Fault::new(format_args!(
                        "record {} has only {length} of its {N} bytes: the file is truncated, or --format is wrong",
                        self.count + 1
                    )));
                }
            }
        }
        self.count += batch.len() as u64;
        Ok(())
    }

    fn pack(&mut self, most: usize, ids: &mut Ids, batch: &mut Packed) -> Result<Packing, Fault> {
        let Some(whole) = at_hand(&mut self.bytes)? else { return Ok(Packing::Ended) };
        let records = &whole[..whole.len().min(most)];
        let Some((first, last)) = records.first().zip(records.last()) else { return Ok(Packing::Declined) };
        let (times, count) = (((self.parse)(first).time, (self.parse)(last).time), records.len());
        batch.extend(records, &self.parse, ids).map_err(Fault::new)?;
        self.bytes.consume(count * N);
        self.count += count as u64;
        Ok(Packing::Added { times })
    }
}
