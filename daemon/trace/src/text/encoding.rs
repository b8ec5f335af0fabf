//! Text encodings. UTF-16 becomes UTF-8; every encoding that extends ASCII is read as the bytes it is.

use std::borrow::Cow;
use std::io::{self, Cursor, Read};

use encoding_rs::{DecoderResult, Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::source::{Bytes, read_fully};

const CHUNK: usize = 1 << 16;

/// Which UTF-16 `head` is in, if any: by its byte-order mark, or else by the zero half of ASCII characters.
pub(crate) fn utf16(head: &[u8]) -> Option<&'static Encoding> {
    let units = head[..head.len().min(4096)].as_chunks::<2>().0;
    let mostly_ascii = |unit: fn([u8; 2]) -> u16| {
        let ascii = units.iter().filter(|&&pair| matches!(unit(pair), 9 | 10 | 13 | 0x20..0x7f)).count();
        units.len() > 1 && ascii * 10 >= units.len() * 9 && !units.contains(&[0, 0])
    };
    match head {
        [0xff, 0xfe, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] => Some(UTF_16BE),
        _ if mostly_ascii(u16::from_le_bytes) => Some(UTF_16LE),
        _ if mostly_ascii(u16::from_be_bytes) => Some(UTF_16BE),
        _ => None,
    }
}

/// `bytes` as UTF-8. What is not valid in `encoding` is an error, never a replacement character.
pub(super) fn transcode(bytes: Bytes, encoding: &'static Encoding) -> Bytes {
    let decoder = Some(encoding.new_decoder_with_bom_removal());
    Box::new(Transcoder { bytes, decoder, ready: Cursor::default(), lines: 0 })
}

/// The text of a field. Bytes that are not UTF-8 are taken as Windows-1252, which has a character for each.
pub(super) fn decode(field: &[u8]) -> Cow<'_, str> {
    let legacy = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    let parts = field.utf8_chunks().flat_map(|chunk| [chunk.valid().into(), legacy(chunk.invalid())]);
    str::from_utf8(field).map_or_else(|_| parts.collect::<String>().into(), Cow::Borrowed)
}

/// The text of a short file, in whichever encoding a trace may have, without a byte-order mark.
pub fn decode_text(bytes: &[u8]) -> String {
    let text = utf16(bytes).map_or_else(|| decode(bytes), |utf16| utf16.decode_without_bom_handling(bytes).0);
    text.trim_start_matches('\u{feff}').to_owned()
}

/// A field as it appears in a message: quoted, and cut short if it is long.
pub(super) fn quoted(field: &[u8]) -> String {
    let text = decode(field);
    let start: String = text.chars().take(60).collect();
    format!("`{start}{}`", if start.len() < text.len() { "..." } else { "" })
}

struct Transcoder {
    bytes: Bytes,
    /// None once the input has ended.
    decoder: Option<encoding_rs::Decoder>,
    ready: Cursor<Vec<u8>>,
    lines: usize,
}

impl Read for Transcoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.ready.position() == self.ready.get_ref().len() as u64
            && let Some(decoder) = &mut self.decoder
        {
            // Two bytes of UTF-16 make at most three of UTF-8.
            let (mut input, mut output) = (vec![0; CHUNK], vec![0; 2 * CHUNK]);
            let length = read_fully(&mut self.bytes, &mut input)?;
            let (result, _, written) =
                decoder.decode_to_utf8_without_replacement(&input[..length], &mut output, length < CHUNK);
            output.truncate(written);
            self.lines += memchr::memchr_iter(b'\n', &output).count();
            if result != DecoderResult::InputEmpty {
                let line = self.lines + 1;
                return Err(io::Error::other(format!("line {line} is not valid UTF-16: it is truncated or corrupt")));
            }
            self.ready = Cursor::new(output);
            if length < CHUNK {
                self.decoder = None;
            }
        }
        self.ready.read(buffer)
    }
}
