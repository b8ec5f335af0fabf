//! Numbers and names written for people.

/// `1234567` as `1,234,567`.
pub fn count(value: u64) -> String {
    let digits = value.to_string();
    let mut text = String::new();
    for (position, digit) in digits.chars().enumerate() {
        if position > 0 && (digits.len() - position).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// A cache size in `unit`, which is `objects` or `bytes`.
pub fn size(value: u64, unit: &str) -> String {
    if unit == "bytes" { shadowclock_sim::format_bytes(value) } else { count(value) }
}

/// The same with its unit: `64 MiB` or `1,000 objects`.
pub(crate) fn size_in_words(value: u64, unit: &str) -> String {
    match (value, unit) {
        (_, "bytes") => size(value, unit),
        (1, _) => "1 object".to_owned(),
        _ => format!("{} objects", count(value)),
    }
}

/// `part / whole`, or 0 when there is no whole.
pub fn ratio(part: u64, whole: u64) -> f64 {
    if whole == 0 { 0.0 } else { part as f64 / whole as f64 }
}

/// Escapes what would move a terminal's cursor, change its colours or reorder its text.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            safe.extend(c.escape_default());
        } else {
            safe.push(c);
        }
    }
    safe
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_are_grouped() {
        assert_eq!([0, 999, 1000, 1_234_567].map(count), ["0", "999", "1,000", "1,234,567"]);
    }

    #[test]
    fn control_characters_are_escaped() {
        assert_eq!(printable("é\x1b[2J\n\u{202e}"), "é\\u{1b}[2J\\n\\u{202e}");
    }
}
