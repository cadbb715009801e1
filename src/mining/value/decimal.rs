//! Keys to and from decimal text, in the units of `low` and `high`: dates and timestamps are
//! seconds since 1970, and times and intervals are seconds.

use std::fmt::{Display, LowerExp};
use std::sync::atomic::{AtomicU8, Ordering};

use super::key::{float_key, key_float};
use super::{Key, Kind, key};

const MICROS: i128 = 1_000_000;
const MICROS_PER_DAY: i128 = key::MICROS_PER_DAY as i128;
const MICROS_1970_TO_2000: i128 = 10_957 * MICROS_PER_DAY;

static MONEY_PLACES: AtomicU8 = AtomicU8::new(2);

/// The decimal places of `money`. The type does not store them: they come from the host's locale.
pub fn money_places() -> u8 {
    MONEY_PLACES.load(Ordering::Relaxed)
}

/// Sets [`money_places`], for the whole process.
pub fn set_money_places(places: u8) {
    MONEY_PLACES.store(places.min(6), Ordering::Relaxed);
}

/// Where a decimal number falls among the values of a type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Floor {
    /// It is this value. For the floating-point types: this value is the nearest.
    At(Key),
    /// It lies between this value and the next.
    Above(Key),
    /// It is smaller than every value.
    BelowAll,
}

impl Kind {
    /// The shortest decimal that reads back as `key`. Very large and small numbers get an exponent.
    pub fn decimal(self, key: Key) -> String {
        match self.infinities() {
            Some((below, _)) if key == below => return "-Infinity".into(),
            Some((_, above)) if key == above => return "Infinity".into(),
            _ => {}
        }
        match self {
            Kind::Real => shortest(key_float(key) as f32),
            Kind::Double | Kind::Numeric | Kind::Text => shortest(key_float(key)),
            _ => {
                let (step, origin) = self.scale();
                from_millionths(i128::from(key) * step + origin)
            }
        }
    }

    /// Places a decimal number, or `Infinity` or `-Infinity`. `None` for other text, NaN included.
    /// Only the floating-point types read an exponent.
    pub fn floor(self, text: &str) -> Option<Floor> {
        match (text, self.infinities()) {
            ("-Infinity", ends) => return Some(ends.map_or(Floor::BelowAll, |e| Floor::At(e.0))),
            ("Infinity", Some((_, above))) => return Some(Floor::At(above)),
            ("Infinity", None) => return Some(Floor::Above(*self.finite().end())),
            _ => {}
        }
        if self.is_float() {
            return self.nearest_float(text);
        }
        let (millionths, whole) = to_millionths(text)?;
        let (step, origin) = self.scale();
        let steps = (millionths - origin).div_euclid(step);
        let exact = whole && (millionths - origin).rem_euclid(step) == 0;
        let (first, last) = self.finite().into_inner();
        Some(if steps < first.into() {
            self.previous(first).map_or(Floor::BelowAll, Floor::Above)
        } else if steps > last.into() || !exact {
            Floor::Above(steps.min(last.into()) as Key)
        } else {
            Floor::At(steps as Key)
        })
    }

    fn nearest_float(self, text: &str) -> Option<Floor> {
        if !text.trim_start_matches('-').starts_with(|c: char| c.is_ascii_digit()) {
            return None;
        }
        let value: f64 = match self {
            Kind::Real => text.parse::<f32>().ok()?.into(),
            _ => text.parse().ok()?,
        };
        Some(match value {
            f64::INFINITY => Floor::Above(*self.finite().end()),
            f64::NEG_INFINITY => Floor::Above(float_key(value)),
            _ => Floor::At(float_key(value)),
        })
    }

    /// Millionths of a unit for each step of the key, and at key zero.
    fn scale(self) -> (i128, i128) {
        match self {
            Kind::Date => (MICROS_PER_DAY, MICROS_1970_TO_2000),
            Kind::Timestamp | Kind::Timestamptz => (1, MICROS_1970_TO_2000),
            Kind::Time | Kind::Interval => (1, 0),
            Kind::Money => (MICROS / 10i128.pow(money_places().into()), 0),
            _ => (MICROS, 0),
        }
    }
}

fn shortest<F: Copy + Display + LowerExp + Into<f64>>(value: F) -> String {
    let size = value.into().abs();
    if size == 0.0 || (1e-6..1e16).contains(&size) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

fn from_millionths(millionths: i128) -> String {
    let sign = if millionths < 0 { "-" } else { "" };
    let (whole, fraction) = (millionths.abs() / MICROS, millionths.abs() % MICROS);
    if fraction == 0 {
        return format!("{sign}{whole}");
    }
    format!("{sign}{whole}.{}", format!("{fraction:06}").trim_end_matches('0'))
}

/// Rounds down to millionths, and says whether nothing was lost. Huge numbers saturate.
fn to_millionths(text: &str) -> Option<(i128, bool)> {
    const HUGE: i128 = 1 << 100;
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    if whole.is_empty() || !whole.bytes().chain(fraction.bytes()).all(|b| b.is_ascii_digit()) {
        return None;
    }
    let digits = whole.bytes().chain(fraction.bytes().chain([b'0'; 6]).take(6));
    let size = digits.fold(0, |size, digit| (size * 10 + i128::from(digit - b'0')).min(HUGE));
    let exact = fraction.bytes().skip(6).all(|digit| digit == b'0');
    Some((if unsigned.len() < text.len() { -size - i128::from(!exact) } else { size }, exact))
}
