//! The numbers in fields.

use shadowclock_sim::lowest_bits;

use super::encoding::decode;
use super::split::Span;
use super::window::{REACH, Window, reach};

/// A field, which can be loaded a word at a time whatever its length.
#[derive(Clone, Copy)]
pub(super) struct Field<'a> {
    window: &'a Window,
    start: usize,
    pub length: usize,
}

impl<'a> Field<'a> {
    #[inline]
    pub fn new(window: &'a Window, span: Span) -> Self {
        Self { window, start: span.start as usize, length: span.end.wrapping_sub(span.start) as usize }
    }

    #[inline]
    pub fn bytes(self) -> &'a [u8] {
        &self.window[self.start..][..self.length]
    }

    /// The first byte, or the one after an empty field.
    #[inline]
    pub fn first(self) -> u8 {
        reach(self.window, self.start)[0]
    }

    /// The first `length` bytes as a field of their own.
    #[inline]
    pub fn prefix(self, length: usize) -> Self {
        Self { length: length.min(self.length), ..self }
    }

    /// The first 8 bytes as a little-endian number, with zeros for those that are missing.
    #[inline]
    pub fn word(self) -> u64 {
        self.load(0) & !u64::MAX.unbounded_shl(8 * self.length.min(8) as u32)
    }

    /// Whether it has bytes, all from 1 to 127. A loop that ended with a short field would be mispredicted.
    #[inline(always)]
    pub fn is_ascii_without_nul(self) -> bool {
        let is_plain = |byte: u8| byte as i8 > 0;
        match self.length {
            length @ 1..=REACH => {
                let others = reach(self.window, self.start).map(|byte| u8::from(!is_plain(byte)));
                lowest_bits(&others).trailing_zeros() as usize >= length
            }
            length => length > 0 && self.bytes().iter().fold(true, |all, &byte| all & is_plain(byte)),
        }
    }

    /// The value of a field of digits alone, if it fits.
    #[inline(always)]
    pub fn digits(self) -> Option<u64> {
        const SCALE: u64 = 100_000_000;
        match self.length {
            length @ 1..=8 => self.group(0, length),
            length @ 9..=16 => Some(self.group(0, length - 8)? * SCALE + self.group(length - 8, 8)?),
            length @ 17..=20 => {
                let high = self.group(0, length - 16)? * SCALE + self.group(length - 16, 8)?;
                high.checked_mul(SCALE)?.checked_add(self.group(length - 8, 8)?)
            }
            _ => None,
        }
    }

    #[inline(always)]
    fn load(self, offset: usize) -> u64 {
        reach(self.window, self.start)[offset..].first_chunk().map_or(0, |&word| u64::from_le_bytes(word))
    }

    /// The value of 1 to 8 digits: neighbours are joined into pairs, then fours, then all eight.
    #[inline(always)]
    fn group(self, offset: usize, length: usize) -> Option<u64> {
        let digits = (self.load(offset) ^ 0x3030_3030_3030_3030) << (64 - 8 * length);
        if (digits | digits.wrapping_add(0x7676_7676_7676_7676)) & 0x8080_8080_8080_8080 != 0 {
            return None;
        }
        let pairs = (digits.wrapping_mul((10 << 8) + 1) >> 8) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs.wrapping_mul((100 << 16) + 1) >> 16) & 0x0000_ffff_0000_ffff;
        Some(fours.wrapping_mul((10_000 << 32) + 1) >> 32)
    }

    /// A whole number of 0 or more, however a spreadsheet or a script wrote it.
    #[inline(always)]
    pub fn whole(self) -> Option<u64> {
        self.digits().or_else(|| whole(self.bytes()))
    }
}

/// Reads `4096`, `4096.0`, `4.096E+03` or `4,096`. `4.000` and `4,000` could be 4 or 4000, and are refused.
#[cold]
fn whole(bytes: &[u8]) -> Option<u64> {
    let text = &*decode(bytes);
    if let Some((digits, marks)) = ungrouped(text) {
        let could_be_a_fraction = marks == 1 && (text.contains('.') || text.ends_with(",000"));
        return digits.parse().ok().filter(|_| !could_be_a_fraction);
    }
    let exact = |value: &f64| value.fract() == 0.0 && *value <= (1_u64 << 53) as f64;
    text.parse().ok().or_else(|| real(text).filter(exact).map(|value| value as u64))
}

/// Reads a finite number of 0 or more, with a decimal point or comma, an exponent or marks between thousands.
pub(super) fn real(text: &str) -> Option<f64> {
    let plain = text.parse().ok().or_else(|| text.replacen(',', ".", 1).parse().ok());
    let grouped = || {
        let with_fraction = || {
            let (integer, fraction) = text.rsplit_once(['.', ','])?;
            Some(format!("{}.{fraction}", ungrouped(integer)?.0))
        };
        ungrouped(text).map(|(digits, _)| digits).or_else(with_fraction)?.parse().ok()
    };
    plain.or_else(grouped).filter(|value: &f64| value.is_finite() && *value >= 0.0)
}

/// The digits of a number such as `1,234,567`, and how many marks stood between them.
fn ungrouped(text: &str) -> Option<(String, usize)> {
    let mark = text.chars().find(|c| !c.is_ascii_digit()).filter(|&c| ",.' \u{a0}\u{202f}".contains(c))?;
    let groups: Vec<_> = text.split(mark).collect();
    let regular = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit()));
    regular.then(|| (groups.concat(), groups.len() - 1))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What `read` makes of a field of `text`, after which comes only `filler`.
    fn read<T>(text: &[u8], filler: u8, read: impl Fn(Field) -> T) -> T {
        let mut window = vec![filler; size_of::<Window>()];
        window[..text.len()].copy_from_slice(text);
        read(Field::new(window[..].try_into().unwrap(), Span::new(0, text.len())))
    }

    fn digits(text: &str) -> Option<u64> {
        read(text.as_bytes(), b'1', |field| field.digits())
    }

    #[test]
    fn a_byte_that_is_nul_or_not_ascii_is_found_anywhere_in_a_field_and_nowhere_after_it() {
        let is_plain = |text: &[u8]| read(text, 0, |field| field.is_ascii_without_nul());
        assert!(!is_plain(b""));
        for length in [1, 17, REACH - 1, REACH, REACH + 1] {
            assert!(is_plain(&vec![127; length]));
            for (position, intruder) in (0..length).zip([0, 128, 255].into_iter().cycle()) {
                let mut text = vec![1; length];
                text[position] = intruder;
                assert!(!is_plain(&text), "{text:?}");
            }
        }
    }

    #[test]
    fn digits_of_every_length_agree_with_the_standard_library() {
        let longest = u64::MAX.to_string();
        for text in (1..=20).map(|length| &longest[..length]) {
            assert_eq!(digits(text), text.parse().ok());
            for (position, intruder) in (0..text.len()).flat_map(|at| ["/", ":", " ", "a"].map(|byte| (at, byte))) {
                assert_eq!(digits(&format!("{}{intruder}{}", &text[..position], &text[position + 1..])), None);
            }
        }
        assert_eq!(["", "18446744073709551616", "99999999999999999999"].map(digits), [None; 3]);
    }

    #[test]
    fn whole_numbers_are_read_only_when_there_is_one_reading() {
        for text in ["4096.0", "4096,00", "4.096E+03", "4,096", "4\u{a0}096", "4,096.00", "4.096,0", "+4096"] {
            assert_eq!(whole(text.as_bytes()), Some(4096), "{text}");
        }
        for text in ["", "4.000", "4,000", "4.096", "40.5", "-1", "NaN", "inf", "1e30", "4 96", "n/a"] {
            assert_eq!(whole(text.as_bytes()), None, "{text}");
        }
    }
}
