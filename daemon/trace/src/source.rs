//! The bytes of a trace: counted for progress, decompressed, and open to a look ahead.

use std::io::{self, BufReader, Cursor, ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::bufread::MultiGzDecoder;
use liblzma::bufread::XzDecoder;

/// The largest decompression window is 2 GiB, which is also the most that `zstd --long` and `xz` write.
const MAX_WINDOW_LOG: u32 = 31;
/// How many times over a file may be compressed. Twice happens, as when a web server compresses a download.
const MAX_LAYERS: usize = 3;
/// How much is read at once: little enough to stay in the processor's cache until it is used.
pub(crate) const BUFFER: usize = 1 << 17;

/// Any stream of bytes.
pub(crate) type Bytes = Box<dyn Read + Send>;

/// How many bytes of the file, as stored, have been read.
#[derive(Clone, Debug, Default)]
pub(crate) struct Position(Arc<AtomicU64>);

impl Position {
    pub fn get(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }

    pub fn set(&self, bytes: u64) {
        self.0.store(bytes, Ordering::Relaxed);
    }

    /// `bytes`, counted here as they are read.
    pub fn track(&self, bytes: Bytes) -> Bytes {
        Box::new(Tracked { bytes, position: self.clone() })
    }
}

struct Tracked {
    bytes: Bytes,
    position: Position,
}

impl Read for Tracked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.bytes.read(buffer)?;
        self.position.0.fetch_add(length as u64, Ordering::Relaxed);
        Ok(length)
    }
}

/// Reads until `buffer` is full or the stream ends, and returns the length read.
pub(crate) fn read_fully(bytes: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match bytes.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(length) => filled += length,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}

/// The first `length` bytes of a stream, or all of a shorter one, and the stream from its start.
pub(crate) fn peek(mut bytes: Bytes, length: usize) -> io::Result<(Vec<u8>, Bytes)> {
    let mut head = Vec::new();
    bytes.by_ref().take(length as u64).read_to_end(&mut head)?;
    // A terminal that has signalled its end would wait for more if it were asked again.
    let rest = if head.len() < length { Box::new(io::empty()) } else { bytes };
    Ok((head.clone(), Box::new(Cursor::new(head).chain(rest))))
}

/// Undoes the compression that the stream's first bytes announce, and names it.
pub(crate) fn decompress(mut bytes: Bytes) -> io::Result<(Bytes, Option<&'static str>)> {
    let mut outermost = None;
    for _ in 0..=MAX_LAYERS {
        let (head, stored) = peek(bytes, 16)?;
        let buffered = |stored| BufReader::with_capacity(BUFFER, stored);
        let (codec, decoder): (_, Bytes) = match head[..] {
            // The second pattern is a skippable frame, with which pzstd begins.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                let mut decoder = zstd::Decoder::with_buffer(buffered(stored))?;
                decoder.window_log_max(MAX_WINDOW_LOG)?;
                ("zstd", Box::new(decoder))
            }
            [0x1f, 0x8b, 8, 0..0x20, ..] => ("gzip", Box::new(MultiGzDecoder::new(buffered(stored)))),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
                let stream =
                    liblzma::stream::Stream::new_stream_decoder(1 << MAX_WINDOW_LOG, liblzma::stream::CONCATENATED)?;
                ("xz", Box::new(XzDecoder::new_stream(buffered(stored), stream)))
            }
            _ => return Ok((stored, outermost)),
        };
        outermost.get_or_insert(codec);
        bytes = Box::new(Explained { codec, decoder });
    }
    Err(io::Error::other(format!("it is compressed more than {MAX_LAYERS} times over")))
}

/// A decompressor whose errors say what they mean for the file.
struct Explained {
    codec: &'static str,
    decoder: Bytes,
}

impl Read for Explained {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(buffer).map_err(|error| {
            let codec = self.codec;
            if error.raw_os_error().is_some() {
                error
            } else if error.kind() == ErrorKind::UnexpectedEof {
                io::Error::other(format!("the {codec} stream ends early: the file is truncated"))
            } else if error.to_string().contains("memory") {
                io::Error::other(format!("the {codec} stream needs a decompression window above the limit of 2 GiB"))
            } else {
                io::Error::other(format!("the {codec} stream is corrupt ({error})"))
            }
        })
    }
}
