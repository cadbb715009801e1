//! How the numbers of a measure or a weight lie in a batch, and their exact values.

use num_bigint::BigInt;
use serde::{Deserialize, Serialize};

use super::amount::{Amount, Unit};
use crate::mining::scan::batch::{Column, Form};
use crate::mining::value::{Key, key_float, numeric};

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
enum Parsed {
    /// With its nearest double.
    Number(Amount, f64),
    Missing,
    Infinite,
    Malformed,
}

impl Encoding {
    /// Whether a column of this form can be read so.
    pub fn fits(self, form: Form) -> bool {
        match (self, form) {
            (Encoding::Whole(_), Form::Value(kind)) => kind.infinities().is_none(),
            (Encoding::Float, Form::Value(kind)) => kind.is_float(),
            (Encoding::Whole(_) | Encoding::Float, _) => false,
            _ => form == Form::Category,
        }
    }

    fn parse(self, word: &[u8]) -> Parsed {
        match self {
            Encoding::Numeric => stored_numeric(word),
            Encoding::Interval => stored_interval(word),
            _ => plain_number(word),
        }
        .unwrap_or(Parsed::Malformed)
    }
}

fn decimal_unit(tens: i32) -> Unit {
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
    let sign = if decoded.value.is_sign_negative() { -1 } else { 1 };
    let amount = match words.len() {
        ..=9 => {
            Amount::new(sign * words.fold(0, |sum, word| sum * 10_000 + i128::from(word)), unit)
        }
        _ => Amount::of_big(sign * words.fold(BigInt::ZERO, |sum, word| sum * 10_000 + word), unit),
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
    let text = str::from_utf8(bytes).ok()?.trim_matches(|c| matches!(c, ' ' | '\t'..='\r'));
    if text.is_empty() {
        return Some(Parsed::Missing);
    }
    // The parser of doubles checks the syntax, but also takes words such as "inf".
    let nearest = text.parse().ok().filter(|_| text.bytes().any(|byte| byte.is_ascii_digit()))?;
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    // These bounds keep it within `numeric`.
    let tens = i32::from(exponent.parse::<i16>().ok()?) - i32::try_from(fraction.len()).ok()?;
    if tens < -16_383 || whole.len() > 90_000 {
        return None;
    }
    let count = [whole, fraction].concat().parse().ok()?;
    Some(Parsed::Number(Amount::of_big(count, decimal_unit(tens)), nearest))
}

/// The numbers of one column of one batch.
pub(super) struct Numbers {
    encoding: Encoding,
    keys: Vec<Key>,
    words: Vec<Parsed>,
    /// Each row's nearest double, or NaN where it has no number. It is infinite for an infinity, for
    /// malformed text, and for a number beyond the doubles.
    pub floats: Vec<f64>,
}

impl Numbers {
    pub fn new(encoding: Encoding) -> Numbers {
        Numbers { encoding, keys: Vec::new(), words: Vec::new(), floats: Vec::new() }
    }

    /// Moves on to another batch.
    pub fn read(&mut self, column: &Column) {
        fn fill(floats: &mut Vec<f64>, column: &Column, float: impl Fn(Key) -> f64) {
            let rows = column.keys.iter().zip(&column.present);
            floats.clear();
            floats.extend(rows.map(|(&key, &present)| if present { float(key) } else { f64::NAN }));
        }
        self.keys.clone_from(&column.keys);
        match self.encoding {
            Encoding::Whole(0) => fill(&mut self.floats, column, |key| key as f64),
            Encoding::Whole(places) => fill(&mut self.floats, column, |key| {
                Amount::new(key.into(), decimal_unit(-i32::from(places))).nearest()
            }),
            Encoding::Float => fill(&mut self.floats, column, key_float),
            encoding => {
                self.words.clear();
                self.words.extend(column.words.iter().map(|word| encoding.parse(word)));
                fill(&mut self.floats, column, |code| match self.words[code as usize] {
                    Parsed::Number(_, nearest) => nearest,
                    Parsed::Missing => f64::NAN,
                    Parsed::Infinite | Parsed::Malformed => f64::INFINITY,
                });
            }
        }
    }

    /// Whether a row that is not missing holds a finite number.
    pub fn is_number(&self, row: usize) -> bool {
        match self.encoding {
            Encoding::Whole(_) | Encoding::Float => self.floats[row].is_finite(),
            _ => matches!(self.words[self.keys[row] as usize], Parsed::Number(..)),
        }
    }

    /// The exact value of a row that holds a finite number.
    #[inline(always)]
    pub fn amount(&self, row: usize) -> Amount {
        match self.encoding {
            Encoding::Whole(places) => {
                Amount::new(self.keys[row].into(), decimal_unit(-i32::from(places)))
            }
            Encoding::Float => Amount::of_float(self.floats[row]),
            _ => match &self.words[self.keys[row] as usize] {
                Parsed::Number(amount, _) => amount.clone(),
                _ => Amount::default(),
            },
        }
    }

    /// A unit of which the numbers of all `known` rows are multiples, unless all are zero.
    pub fn unit(&self, known: &[bool]) -> Option<Unit> {
        let mut rows = (0..known.len()).filter(|&row| known[row]);
        match self.encoding {
            Encoding::Whole(_) => rows.next().map(|row| self.amount(row).unit()),
            Encoding::Float => {
                let twos = |(&value, &known): (&f64, &bool)| match known && value != 0.0 {
                    true => Amount::of_float(value).unit().twos,
                    false => i32::MAX,
                };
                let twos = self.floats.iter().zip(known).map(twos).min()?;
                (twos < i32::MAX).then_some(Unit { twos, tens: 0 })
            }
            _ => {
                let amounts = rows.map(|row| self.amount(row));
                amounts.filter(|a| a.sign().is_ne()).map(|a| a.unit()).reduce(Unit::common)
            }
        }
    }
}
