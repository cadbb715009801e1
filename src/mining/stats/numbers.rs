//! The exact numbers of one column of a batch.

use super::Encoding;
use super::encoding::{Parsed, decimal_unit};
use crate::mining::batch::Vector;
use crate::mining::exact::{Amount, Short, Unit};
use crate::mining::value::Key;
use crate::mining::value::key::key_float;

/// The unit of a row whose word is no short number. Its count is the word's code plus 1. No sum is in it.
const WORD: Unit = Unit { twos: 0, tens: i32::MAX };

/// The numbers of one batch after another.
pub(crate) struct Numbers {
    encoding: Encoding,
    pub shorts: Vec<Short>,
    words: Vec<Parsed>,
    /// Each row's nearest double, or NaN where it has no number. It is infinite for an infinity, for
    /// malformed text, and for a number beyond the doubles.
    pub floats: Vec<f64>,
}

impl Numbers {
    pub fn new(encoding: Encoding) -> Numbers {
        Numbers { encoding, shorts: Vec::new(), words: Vec::new(), floats: Vec::new() }
    }

    /// Moves on to another batch.
    pub fn read(&mut self, column: &Vector) {
        let whole = |count, places: u8| Short { count, unit: decimal_unit(-i32::from(places)) };
        match self.encoding {
            Encoding::Whole(0) => self.fill(column, |key| (whole(key, 0), key as f64)),
            Encoding::Whole(places) => self.fill(column, |key| {
                (whole(key, places), Amount::from(whole(key, places)).nearest())
            }),
            Encoding::Float => {
                self.fill(column, |key| (Short::of_float(key_float(key)), key_float(key)))
            }
            encoding => {
                let words: Vec<Parsed> =
                    column.words.iter().map(|word| encoding.parse(word)).collect();
                self.fill(column, |code| {
                    let word = Short { count: code + 1, unit: WORD };
                    match &words[code as usize] {
                        Parsed::Number(amount, nearest) => {
                            (amount.short().unwrap_or(word), *nearest)
                        }
                        Parsed::Missing => (word, f64::NAN),
                        _ => (word, f64::INFINITY),
                    }
                });
                self.words = words;
            }
        }
    }

    #[inline(always)]
    fn fill(&mut self, column: &Vector, number: impl Fn(Key) -> (Short, f64)) {
        self.shorts.resize(column.keys.len(), Short::default());
        self.floats.resize(column.keys.len(), 0.0);
        let rows = column.keys.iter().zip(&column.present);
        for ((short, float), (&key, &present)) in
            self.shorts.iter_mut().zip(&mut self.floats).zip(rows)
        {
            (*short, *float) = if present { number(key) } else { (Short::default(), f64::NAN) };
        }
    }

    fn word(&self, row: usize) -> Option<&Parsed> {
        let Short { count, unit } = self.shorts[row];
        (unit == WORD).then(|| &self.words[count as usize - 1])
    }

    /// Whether a row that is not missing holds a finite number.
    pub fn is_number(&self, row: usize) -> bool {
        self.floats[row].is_finite()
            || self.encoding != Encoding::Float
                && matches!(self.word(row), None | Some(Parsed::Number(..)))
    }

    /// Whether a row holds text that is not even an infinity.
    pub fn is_malformed(&self, row: usize) -> bool {
        matches!(self.word(row), Some(Parsed::Malformed))
    }

    /// Whether a row holds a number of too many digits.
    pub fn is_too_long(&self, row: usize) -> bool {
        matches!(self.word(row), Some(Parsed::TooLong))
    }

    /// The exact value of a row that holds a finite number.
    #[inline]
    pub fn amount(&self, row: usize) -> Amount {
        match self.word(row) {
            Some(Parsed::Number(amount, _)) => amount.clone(),
            _ => self.shorts[row].into(),
        }
    }

    /// Adds such a row to `sum`.
    #[inline(always)]
    pub fn add_to(&self, sum: &mut Amount, row: usize) {
        if !sum.try_add(self.shorts[row]) {
            self.add_slowly(sum, row);
        }
    }

    /// The same, where its short form will not do.
    #[inline(never)]
    pub fn add_slowly(&self, sum: &mut Amount, row: usize) {
        *sum += &self.amount(row);
    }

    /// The smallest and largest double of the `known` rows, if there are any.
    pub fn extremes(&self, known: &[bool]) -> Option<(f64, f64)> {
        let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
        for (&value, &known) in self.floats.iter().zip(known) {
            // This is seldom true, so it is cheaper than two minima.
            if known & ((value < low) | (value > high)) {
                (low, high) = (low.min(value), high.max(value));
            }
        }
        (low <= high).then_some((low, high))
    }

    /// A unit of which the numbers of all `known` rows are multiples, unless all are zero.
    pub fn unit(&self, known: &[bool]) -> Option<Unit> {
        let none = Unit { twos: i32::MAX, tens: i32::MAX };
        let mut common = none;
        for (row, (&Short { count, unit }, &known)) in self.shorts.iter().zip(known).enumerate() {
            let is_finer =
                (unit.twos < common.twos) | (unit.tens < common.tens) | (unit.tens == WORD.tens);
            if is_finer & known & (count != 0) {
                common = common.common(self.amount(row).unit());
            }
        }
        (common != none).then_some(common)
    }
}
