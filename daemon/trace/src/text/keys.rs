//! Turns ids into keys.
//!
//! A number is its own key, so that consecutive blocks have consecutive keys. Any other id is hashed to 64 bits. Each
//! file has one spelling of numbers: `7`, `007` and `7.0` in one file are three objects.

use hashbrown::HashMap;
use shadowclock_sim::Request;
use xxhash_rust::xxh3::xxh3_64;

use super::Tally;
use super::encoding::{decode, quoted};
use super::field::Field;
use super::rows::Block;
use crate::error::Fault;

/// How a file spells the ids that are numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Spelling {
    /// Decimal, with leading zeros up to this width.
    Decimal(usize),
    /// Hexadecimal, after `0x`.
    Hex,
}

impl Spelling {
    #[inline(always)]
    fn number(self, id: Field<'_>) -> Option<u64> {
        match self {
            Self::Decimal(1) if matches!(id.first(), b'1'..=b'9') => id.digits(),
            Self::Decimal(_) if !id.first().is_ascii_digit() => None,
            // Only an id of exactly the width may begin with a zero.
            Self::Decimal(width) if id.length == width || (id.length > width && id.first() != b'0') => id.digits(),
            Self::Decimal(_) => None,
            Self::Hex => hex(id.bytes()),
        }
    }
}

pub(super) struct Keys {
    spelling: Spelling,
    names: Option<HashMap<u64, Box<str>>>,
    /// The ids that were not numbers.
    pub words: Tally,
}

impl Keys {
    /// Keys for a column that begins with the ids in `sample`.
    pub fn new(sample: &[&str], keep_names: bool) -> Self {
        let width = sample.first().map_or(1, |id| id.len());
        let padded = |id: &&str| id.len() == width && id.bytes().all(|byte| byte.is_ascii_digit());
        let spelling = if !sample.is_empty() && sample.iter().all(|id| hex(id.as_bytes()).is_some()) {
            Spelling::Hex
        } else if sample.iter().all(padded) && sample.iter().any(|id| id.starts_with('0')) {
            Spelling::Decimal(width)
        } else {
            Spelling::Decimal(1)
        };
        Self { spelling, names: keep_names.then(HashMap::new), words: Tally::default() }
    }

    /// The id's value, if it is a number.
    #[inline(always)]
    pub fn number(&self, id: Field<'_>) -> Option<u64> {
        self.spelling.number(id)
    }

    /// Sets the key of each request from `column` of `block`.
    #[inline(never)]
    pub fn fill(&mut self, block: Block<'_>, column: usize, requests: &mut [Request]) -> Result<(), Fault> {
        let (spelling, keeps_names) = (self.spelling, self.names.is_some());
        for ((request, id), &line) in requests.iter_mut().zip(block.column(column)).zip(block.lines) {
            request.key = match spelling.number(id) {
                Some(number) => number,
                None => {
                    let (printable, id) = (id.is_ascii_without_nul(), id.bytes());
                    self.words.add(line, id);
                    if printable && !keeps_names && !has_exponent(id) {
                        xxh3_64(id)
                    } else {
                        self.hash_with_care(id, printable).map_err(|cause| Fault::at(line, cause))?
                    }
                }
            };
        }
        Ok(())
    }

    #[inline(never)]
    fn hash_with_care(&mut self, id: &[u8], printable: bool) -> Result<u64, String> {
        if printable && has_exponent(id) && is_rounded(id) {
            return Err(format!("the id {} was rounded, as by a spreadsheet, which merges objects", quoted(id)));
        }
        let key = match id {
            _ if printable => xxh3_64(id),
            [] => return Err("the id is empty".into()),
            _ if id.contains(&0) => return Err("the id holds a NUL byte: the file is damaged or not text".into()),
            _ => xxh3_64(decode(id).as_bytes()),
        };
        if let Some(names) = &mut self.names {
            names.entry(key).or_insert_with(|| decode(id).into());
        }
        Ok(key)
    }

    /// The id that became `key`.
    pub fn name(&self, key: u64) -> Option<String> {
        match (self.names.as_ref()?.get(&key), self.spelling) {
            (Some(name), _) => Some(name.to_string()),
            (None, Spelling::Decimal(1)) => None,
            (None, Spelling::Decimal(width)) => {
                let digits = key.to_string();
                Some("0".repeat(width.saturating_sub(digits.len())) + &digits)
            }
            (None, Spelling::Hex) => Some(format!("{key:#x}")),
        }
    }
}

/// The value of `0x` and up to 16 hexadecimal digits.
pub(super) fn hex(id: &[u8]) -> Option<u64> {
    let [b'0', b'x' | b'X', digits @ ..] = id else { return None };
    let (value, seen) = digits.iter().fold((0_u64, 0), |(value, seen), &byte| {
        let digit = HEX_DIGITS[usize::from(byte)];
        (value << 4 | u64::from(digit), seen | digit)
    });
    (seen < 16 && (1..=16).contains(&digits.len())).then_some(value)
}

/// The value of each hexadecimal digit, and 255 for other bytes. Branches would be mispredicted at every other digit.
const HEX_DIGITS: [u8; 256] = {
    let (mut table, mut byte) = ([u8::MAX; 256], 0);
    while byte < table.len() {
        if let Some(digit) = (byte as u8 as char).to_digit(16) {
            table[byte] = digit as u8;
        }
        byte += 1;
    }
    table
};

/// Whether `id` ends as a number like `1E+17` does.
#[inline(always)]
fn has_exponent(id: &[u8]) -> bool {
    matches!(id, [_, _, .., b'+', _, _])
}

/// Whether `id` is like `1.23457E+17`. Spreadsheets write integers so from 12 digits on, and keep only the first few.
#[cold]
fn is_rounded(id: &[u8]) -> bool {
    let text = decode(id).replace(',', ".");
    let digits = text.bytes().take_while(|byte| !byte.eq_ignore_ascii_case(&b'e')).filter(u8::is_ascii_digit).count();
    text.parse::<f64>().is_ok_and(|value| value >= 1e11 && value >= 10_f64.powi(digits.min(15) as i32))
}
