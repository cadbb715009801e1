//! The numbers and dates written on a picture.

use crate::mining::value::Kind;
use crate::mining::value::key::float_key;

/// The significant digits of a figure.
const DIGITS: usize = 3;

/// A count with commas.
pub fn grouped(count: i64) -> String {
    let digits = count.unsigned_abs().to_string();
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    format!("{}{}", if count < 0 { "-" } else { "" }, groups.collect::<Vec<_>>().join(","))
}

/// A count of rows, with the word.
pub fn rows(count: i64) -> String {
    format!("{} row{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// A share as a percentage of three significant digits.
pub fn percent(share: f64) -> String {
    fine_percent(share, DIGITS)
}

/// The same with so many.
pub fn fine_percent(share: f64, digits: usize) -> String {
    format!("{}%", significant(share * 100.0, digits))
}

/// A part of a whole as a percentage with one decimal, which hides neither a speck nor a gap.
pub fn portion(share: f64) -> String {
    match share {
        0.0 => "0%".into(),
        ..0.0005 => "<0.1%".into(),
        0.9995..0.999_999_999 => ">99.9%".into(),
        _ => format!("{}%", (share * 1e3).round() / 10.0),
    }
}

/// A number of three significant digits, or in the thousands, of all its whole ones.
pub fn number(value: f64) -> String {
    fine_number(value, DIGITS)
}

/// The same with at least so many.
pub fn fine_number(value: f64, digits: usize) -> String {
    match value.abs() {
        1e6..1e9 if digits <= 4 => significant(value / 1e6, digits) + "M",
        1e9..1e12 if digits <= 4 => significant(value / 1e9, digits) + "B",
        size @ 1e3..1e12 if size >= 10f64.powi(digits as i32 - 1) => grouped(value.round() as i64),
        _ => significant(value, digits),
    }
}

/// How many significant digits two figures need, to show two of their difference.
pub fn digits_apart([a, b]: [f64; 2]) -> usize {
    let [level, gap] = [a.abs().max(b.abs()), (b - a).abs()].map(|size| size.log10().floor());
    if gap.is_finite() { ((level - gap + 2.0) as usize).clamp(DIGITS, 15) } else { DIGITS }
}

/// A p-value, with its letter.
pub fn p_value(p: f64) -> String {
    if p < 0.001 { "p < 0.001".into() } else { format!("p = {p:.3}") }
}

fn significant(value: f64, digits: usize) -> String {
    match format!("{value:.*e}", digits - 1).parse::<f64>() {
        Ok(rounded) if rounded.is_finite() && rounded.abs() >= 1e12 => format!("{rounded:e}"),
        Ok(rounded) if !rounded.is_nan() => Kind::Double.decimal(float_key(rounded)),
        _ => value.to_string(),
    }
}

/// The values from one to another.
pub fn range([low, high]: &[String; 2]) -> String {
    if low == high { low.clone() } else { format!("{low} to {high}") }
}

/// At this detail, [`brief`] leaves out nothing.
pub const FULL_DETAIL: usize = 15;

/// A shorter form of a value's text. Long numbers lose digits, and timestamps their time of day.
pub fn brief(full: &str, detail: usize) -> String {
    if let Some(value) = full.parse::<f64>().ok().filter(|value| value.is_finite()) {
        let whole_digits = value.abs().log10().clamp(0.0, 15.0) as usize + 1;
        let digits = if whole_digits > 12 { 3 } else { whole_digits.max(3) };
        let rounded = significant(value, digits + detail);
        return if rounded.len() < full.len() { rounded } else { full.into() };
    }
    let is_date = |date: &str| date.split('-').map(str::len).skip(1).eq([2, 2]);
    match (full.split_once(' '), detail) {
        (Some((date, time)), 0 | 1) if is_date(date) && !time.ends_with("BC") => {
            let minutes = time.get(..5).filter(|_| detail == 1);
            minutes.map_or(date.into(), |minutes| format!("{date} {minutes}"))
        }
        _ => full.into(),
    }
}

/// What is known of a rule or a region. A user can build one by hand, so that may be nothing.
#[allow(missing_docs)]
pub struct Caption {
    pub rows: Option<i64>,
    pub support: Option<f64>,
    pub confidence: Option<f64>,
    pub lift: Option<f64>,
    pub p_value: Option<f64>,
}

impl Caption {
    /// All of them in a line.
    pub(super) fn caption(&self) -> String {
        let figures = [
            self.rows.map(rows),
            self.support.map(|support| format!("support {}", percent(support))),
            self.confidence.map(|confidence| format!("confidence {}", percent(confidence))),
            self.lift.map(|lift| format!("lift {lift:.2}")),
            self.p_value.map(p_value),
        ];
        figures.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }
}
