//! Figures as a sentence has them.

use crate::text::count;

/// `value` to about `digits` significant digits. Whole digits are all kept, and grouped.
pub(super) fn number(value: f64, digits: i32) -> String {
    let (sign, size) = (if value < 0.0 { "−" } else { "" }, value.abs());
    if size == 0.0 {
        "0".to_owned()
    } else if !(1e-6..1e18).contains(&size) {
        format!("{sign}{size:.2e}")
    } else if size >= 999.5 {
        format!("{sign}{}", count(size.round() as u64))
    } else {
        format!("{sign}{size:.*}", (digits - 1 - size.log10().floor() as i32).max(0) as usize)
    }
}

/// 0.1234 as `12.3%`, and 0.05 as `5%`.
pub(super) fn percent(ratio: f64) -> String {
    let text = number(100.0 * ratio, 3);
    let plain = text.contains('.') && !text.contains('e');
    format!("{}%", if plain { text.trim_end_matches('0').trim_end_matches('.') } else { &text })
}

/// How `value` stands to `base`, such as `12% fewer`, in the `words` for less, as much and more.
pub(super) fn compared(value: f64, base: f64, [less, same, more]: [&str; 3]) -> String {
    match value / base - 1.0 {
        _ if value == base => same.to_owned(),
        change if !change.is_finite() => more.to_owned(),
        change if change.abs() < 5e-4 => format!("about {same}"),
        change if change >= 1.0 => format!("{} times {same}", number(change + 1.0, 2)),
        change if change < -0.99 => format!("{}% {less}", (-1000.0 * change).floor() / 10.0),
        change => format!("{}% {}", number(100.0 * change.abs(), 2), if change < 0.0 { less } else { more }),
    }
}

/// `12% fewer misses than` or `as many misses as`.
pub(super) fn than(value: u64, base: u64, noun: &str) -> String {
    let amount = compared(value as f64, base as f64, ["fewer", "as many", "more"]);
    format!("{amount} {noun} {}", if amount.ends_with("as many") { "as" } else { "than" })
}

/// `a`, `a and b` or `a, b and c`; beyond four, the rest are counted.
pub(super) fn list(names: &[&str]) -> String {
    match names {
        [] => String::new(),
        [only] => (*only).to_owned(),
        [most @ .., last] if most.len() < 4 => format!("{} and {last}", most.join(", ")),
        _ => format!("{} and {} others", names[..3].join(", "), names.len() - 3),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_significant_digits() {
        let written = [0.0, 0.001234, -12.34, 123.4, 1_234_567.8, 1e30].map(|value| number(value, 3));
        assert_eq!(written, ["0", "0.00123", "−12.3", "123", "1,234,568", "1.00e30"]);
    }

    #[test]
    fn comparisons_read_as_english() {
        let against = |value, base| than(value, base, "misses");
        assert_eq!(against(88, 100), "12% fewer misses than");
        assert_eq!(against(1, 10_000), "99.9% fewer misses than");
        assert_eq!(against(250, 100), "2.5 times as many misses as");
        assert_eq!(against(10_001, 10_000), "about as many misses as");
        assert_eq!([against(0, 0), against(1, 0)], ["as many misses as", "more misses than"]);
    }
}
