//! How the numbers of a measure or a weight lie in a batch, and their exact values.

use num_bigint::BigInt;
use serde::{Deserialize, Serialize};

use crate::mining::batch::{Form, long};
use crate::mining::exact::{Amount, Unit};
use crate::mining::value::{Kind, TextContent, numeric, text};

/// The most digits of a measure or a weight on either side of the point. Exact sums take time for
/// every digit between the largest term and the finest.
pub(super) const MAX_DIGITS: i32 = 4000;

/// How a column holds numbers. The first two come as keys, and the others as a category's words,
/// since a key would round them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Encoding {
    /// Integers with this many decimal places: none, but for `money`.
    Whole(u8),
    /// `real` or `double precision`.
    Float,
    /// `numeric`, as it is stored.
    Numeric,
    /// `interval`, as it is stored. It counts in seconds, with months of 30 days.
    Interval,
    /// Plain numbers as text. Blank text is missing.
    Text,
}

/// What a word holds.
pub(super) enum Parsed {
    /// With its nearest double.
    Number(Amount, f64),
    Missing,
    Infinite,
    Malformed,
    /// A number beyond [`MAX_DIGITS`].
    TooLong,
}

impl Encoding {
    /// Whether a column of this form can be read so.
    pub fn fits(self, form: Form) -> bool {
        match (self, form) {
            (Encoding::Whole(_), Form::Value(kind)) => kind.infinities().is_none(),
            (Encoding::Float, Form::Value(kind)) => matches!(kind, Kind::Real | Kind::Double),
            (Encoding::Whole(_) | Encoding::Float, _) => false,
            _ => form == Form::Category,
        }
    }

    /// The number in a word, if it holds a finite one.
    pub fn exact(self, word: &[u8]) -> Option<Amount> {
        if let Parsed::Number(amount, _) = self.parse(word) { Some(amount) } else { None }
    }

    pub(super) fn parse(self, word: &[u8]) -> Parsed {
        match self {
            Encoding::Numeric if long::is_long(word) => Some(Parsed::TooLong),
            Encoding::Numeric => stored_numeric(word),
            Encoding::Interval => stored_interval(word),
            _ => plain_number(long::gist(word)),
        }
        .unwrap_or(Parsed::Malformed)
    }
}

pub(super) fn decimal_unit(tens: i32) -> Unit {
    Unit { twos: 0, tens }
}

fn number(amount: Amount) -> Parsed {
    let nearest = amount.nearest();
    Parsed::Number(amount, nearest)
}

fn stored_numeric(bytes: &[u8]) -> Option<Parsed> {
    let Some(decoded) = numeric::decode(bytes) else { return Some(Parsed::Missing) };
    let mut words = bytes.as_chunks().0.iter().map(|&word| u16::from_ne_bytes(word));
    let header = words.next()?;
    let weight = match header >> 14 {
        0b10 => (header << 9) as i16 >> 9,
        0b11 => return Some(Parsed::Infinite),
        _ => words.next()? as i16,
    };
    let unit = decimal_unit(4 * (i32::from(weight) + 1 - words.len() as i32));
    if 4 * i32::from(weight) >= MAX_DIGITS || unit.tens < -MAX_DIGITS {
        return Some(Parsed::TooLong);
    }
    let sign = if decoded.value.is_sign_negative() { -1 } else { 1 };
    // Zeros up to the displayed places give the values of a column one unit, which is quick to add.
    let places = if header >> 14 == 0b10 { header >> 7 & 0x3F } else { header & 0x3FFF };
    let zeros = (unit.tens / 4 + i32::from(places.div_ceil(4))).max(0);
    let amount = if words.len() as i32 + zeros <= 4 {
        let count = words.fold(0, |sum, word| sum * 10_000 + i64::from(word));
        let count = count * 10_000i64.pow(zeros as u32);
        Amount::new((sign * count).into(), decimal_unit(unit.tens - 4 * zeros))
    } else {
        Amount::of_big(sign * words.fold(BigInt::ZERO, |sum, word| sum * 10_000 + word), unit)
    };
    Some(Parsed::Number(amount, decoded.value))
}

fn stored_interval(bytes: &[u8]) -> Option<Parsed> {
    let (micros, rest) = bytes.split_first_chunk()?;
    let (days, months) = rest.split_first_chunk()?;
    let (micros, days) = (i64::from_ne_bytes(*micros), i32::from_ne_bytes(*days));
    let months = i32::from_ne_bytes(*months.first_chunk()?);
    let infinities = [(i64::MIN, i32::MIN, i32::MIN), (i64::MAX, i32::MAX, i32::MAX)];
    if infinities.contains(&(micros, days, months)) {
        return Some(Parsed::Infinite);
    }
    let days = i128::from(days) + 30 * i128::from(months);
    Some(number(Amount::new(days * 86_400_000_000 + i128::from(micros), decimal_unit(-6))))
}

fn plain_number(bytes: &[u8]) -> Option<Parsed> {
    let nearest = match text::read(bytes) {
        TextContent::Missing => return Some(Parsed::Missing),
        TextContent::Other => return None,
        TextContent::Number(decoded) => decoded.value,
    };
    if !bytes.iter().any(u8::is_ascii_digit) {
        return Some(Parsed::Infinite);
    }
    let text = str::from_utf8(text::trim(bytes)).ok()?;
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let tens = exponent.parse::<i32>().ok()? - fraction.len() as i32;
    let digits = [whole, fraction].concat();
    let significant = digits.trim_start_matches(['+', '-', '0']);
    if significant.is_empty() {
        return Some(Parsed::Number(Amount::default(), nearest));
    }
    let zeros = (significant.len() - significant.trim_end_matches('0').len()) as i32;
    if tens + significant.len() as i32 > MAX_DIGITS || tens + zeros < -MAX_DIGITS {
        return Some(Parsed::TooLong);
    }
    Some(Parsed::Number(Amount::of_big(digits.parse().ok()?, decimal_unit(tens)), nearest))
}
