//! One row's target, in one byte that also tells how it was spelled.
//!
//! The spelling lets a result name its target as `y = 'yes'` when that is the only way the column
//! says yes.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::text;

/// What a target column holds in one row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Outcome(u8);

/// Room for every code. A census travels as this many counts.
const CODES: usize = 24;
const FIRST_SPELLING: u8 = 5;
const SPELLINGS: [&str; 14] =
    ["yes", "Yes", "YES", "y", "Y", "true", "True", "TRUE", "t", "T", "1", "on", "On", "ON"];

impl Outcome {
    /// SQL's NULL.
    pub const NULL: Outcome = Outcome(0);
    /// Blank text or NaN, which counts as missing.
    pub const BLANK: Outcome = Outcome(1);
    /// A value that is neither yes nor no.
    pub const INVALID: Outcome = Outcome(2);
    /// No.
    pub const MISS: Outcome = Outcome(3);
    /// Yes, other than in one of the usual spellings of text.
    pub const HIT: Outcome = Outcome(4);

    /// Yes or no.
    #[inline]
    pub fn from_bool(hit: bool) -> Outcome {
        Outcome(Outcome::MISS.0 + u8::from(hit))
    }

    /// Yes or no if `known`, and otherwise NULL, without a branch.
    #[inline]
    pub fn from_nullable(known: bool, hit: bool) -> Outcome {
        Outcome(Outcome::from_bool(hit).0 * u8::from(known))
    }

    /// One is yes and zero is no.
    #[inline]
    pub fn from_integer(value: i64) -> Outcome {
        if value as u64 <= 1 { Outcome::from_bool(value == 1) } else { Outcome::INVALID }
    }

    /// The same, and NaN is missing.
    #[inline]
    pub fn from_float(value: f64) -> Outcome {
        match value {
            0.0 | 1.0 => Outcome::from_bool(value == 1.0),
            _ if value.is_nan() => Outcome::BLANK,
            _ => Outcome::INVALID,
        }
    }

    /// Reads text. `parse` decides on trimmed text that is in none of the usual spellings.
    pub fn from_text(text: &[u8], parse: impl FnOnce(&[u8]) -> Option<bool>) -> Outcome {
        if matches!(text, b"no" | b"No" | b"n" | b"N" | b"false" | b"f" | b"0") {
            return Outcome::MISS;
        }
        if let Some(index) = SPELLINGS.iter().position(|usual| usual.as_bytes() == text) {
            return Outcome(FIRST_SPELLING + index as u8);
        }
        match text::trim(text) {
            [] => Outcome::BLANK,
            trimmed => parse(trimmed).map_or(Outcome::INVALID, Outcome::from_bool),
        }
    }

    /// Whether there is no value at all, not even an invalid one.
    #[inline]
    pub fn is_missing(self) -> bool {
        self.0 < Outcome::INVALID.0
    }

    /// Whether the row is in the population.
    #[inline]
    pub fn is_known(self) -> bool {
        self.0 >= Outcome::MISS.0
    }

    /// Whether the row meets the target.
    #[inline]
    pub fn is_hit(self) -> bool {
        self.0 >= Outcome::HIT.0
    }
}

/// How many rows of a target had each [`Outcome`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Census([i64; CODES]);

impl Census {
    /// Counts some rows. They hold few different outcomes, so each gets a vectorized count.
    pub fn add_all(&mut self, outcomes: &[Outcome]) {
        let count = |wanted: Outcome| -> usize {
            let part = |part: &[Outcome]| part.iter().map(|&o| u8::from(o == wanted)).sum::<u8>();
            outcomes.chunks(128).map(|outcomes| usize::from(part(outcomes))).sum()
        };
        let (mut counted, mut left, mut rest) = ([false; 256], outcomes.len(), outcomes.iter());
        while left > 0
            && let Some(&outcome) = rest.find(|outcome| !counted[usize::from(outcome.0)])
        {
            let rows = count(outcome);
            self.0[usize::from(outcome.0).min(CODES - 1)] += rows as i64;
            (counted[usize::from(outcome.0)], left) = (true, left - rows);
        }
    }

    /// Adds the rows of `other`.
    pub fn merge(&mut self, other: &Census) {
        self.0.iter_mut().zip(other.0).for_each(|(count, more)| *count += more);
    }

    /// Whether some row had `outcome`.
    pub fn saw(&self, outcome: Outcome) -> bool {
        self.0[usize::from(outcome.0)] > 0
    }

    /// Whether it has counted no rows.
    pub fn is_empty(&self) -> bool {
        *self == Census::default()
    }

    /// Whether the target is missing in over half of the rows.
    pub fn is_mostly_missing(&self) -> bool {
        let (missing, present) = self.0.split_at(Outcome::INVALID.0.into());
        missing.iter().sum::<i64>() > present.iter().sum()
    }

    /// The rows with `first` or a later outcome.
    pub fn rows_from(&self, first: Outcome) -> i64 {
        self.0[usize::from(first.0)..].iter().sum()
    }

    /// The text of every hit, if there are hits and all have the same usual spelling.
    pub fn only_spelling(&self) -> Option<&'static str> {
        let hits = self.rows_from(Outcome::HIT);
        let mut spellings = SPELLINGS.iter().zip(&self.0[usize::from(FIRST_SPELLING)..]);
        spellings.find(|&(_, &count)| count > 0 && count == hits).map(|(text, _)| *text)
    }
}
