//! What a pass learns of the whole population: its totals, the extent of its numbers, and faults.

use serde::{Deserialize, Serialize};

use super::encoding::MAX_DIGITS;
use super::numbers::Numbers;
use super::{Totals, WeightRole};
use crate::mining::batch::long;
use crate::mining::exact::{Amount, Unit};
use crate::mining::runtime::error::excerpt;
use crate::mining::runtime::{Cause, Error, Result};

/// A value that cannot be a measure or a weight. Workers and shards report it instead of failing,
/// so that the error is the same wherever the row lies.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Fault {
    NotANumber(String),
    Infinite,
    Negative(String),
    TooLong,
    NoCount(String),
    UnderHits(String, String),
}

const TRIALS: &str =
    "With trials, the target counts hits among them. For any other ratio, use per.";

impl Fault {
    pub fn not_a_number(text: &[u8]) -> Fault {
        Fault::NotANumber(excerpt(&String::from_utf8_lossy(long::gist(text))))
    }

    fn error(&self, role: &str, name: &str) -> Error {
        let holds = |what: String| format!("{role} column \"{name}\" holds {what}");
        let (what, hint) = match self {
            Fault::NotANumber(text) => {
                return Cause::WrongType.error(holds(format!("\"{text}\", which is not a number")));
            }
            Fault::TooLong => {
                let what =
                    format!("a number of over {MAX_DIGITS} digits before or after the point");
                let hint = "Round it in a view or a query, or leave out such rows with among.";
                return Cause::TooLarge.error(holds(what)).with_hint(hint);
            }
            Fault::Infinite => ("an infinite value".into(), "Leave out such rows with among."),
            Fault::Negative(value) => (
                format!("the negative value {}", excerpt(value)),
                "A weight or a denominator is zero or more. Leave out other rows with among.",
            ),
            Fault::NoCount(value) => (format!("{}, which is not a count", excerpt(value)), TRIALS),
            Fault::UnderHits(trials, hits) => {
                (format!("{} in a row with {} hits", excerpt(trials), excerpt(hits)), TRIALS)
            }
        };
        Cause::InvalidArgument.error(holds(what)).with_hint(hint)
    }
}

/// What the rows of a pass held. It does not depend on how they were split among workers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Seen {
    /// The rows whose outcome and weight are neither NULL nor NaN.
    pub population: Totals,
    /// The smallest and largest measure, as the nearest doubles. A yes/no target has none.
    pub extremes: Option<(f64, f64)>,
    /// Whether some measure is neither 0 nor 1.
    has_other_values: bool,
    /// No measure is farther from zero.
    largest: Option<Amount>,
    /// Units of which all measures, and all weights, are multiples.
    units: [Option<Unit>; 2],
    /// The least fault of the measure, and of the weight.
    faults: [Option<Fault>; 2],
}

fn join<T>(ours: &mut Option<T>, more: Option<T>, both: impl FnMut(T, T) -> T) {
    *ours = ours.take().into_iter().chain(more).reduce(both);
}

fn cover(ours: (f64, f64), more: (f64, f64)) -> (f64, f64) {
    (if more.0 < ours.0 { more.0 } else { ours.0 }, if more.1 > ours.1 { more.1 } else { ours.1 })
}

impl Seen {
    /// Adds what other rows held.
    pub fn merge(&mut self, other: Seen) {
        self.population += &other.population;
        self.has_other_values |= other.has_other_values;
        join(&mut self.extremes, other.extremes, cover);
        join(&mut self.largest, other.largest, Ord::max);
        for (role, fault) in other.faults.into_iter().enumerate() {
            join(&mut self.units[role], other.units[role], Unit::common);
            join(&mut self.faults[role], fault, Ord::min);
        }
    }

    /// Whether every outcome is 0 or 1.
    pub fn is_yes_no(&self) -> bool {
        !self.has_other_values
    }

    /// Whether some row's measure or weight was not allowed.
    pub fn has_fault(&self) -> bool {
        self.faults.iter().any(Option::is_some)
    }

    /// Whether it was a measure.
    pub fn has_faulty_measure(&self) -> bool {
        self.faults[0].is_some()
    }

    /// The error for such a row, given the names of the two columns.
    pub fn check(&self, measure: &str, weight: &str, role: WeightRole) -> Result<()> {
        match &self.faults {
            [Some(fault), _] => Err(fault.error("measure", measure)),
            [_, Some(fault)] => Err(fault.error(role.name(), weight)),
            _ => Ok(()),
        }
    }

    /// A size that no outcome passes.
    pub(super) fn largest(&self) -> Amount {
        self.largest.clone().unwrap_or(Amount::from(1))
    }

    /// Units of which all outcomes, and all weights, are multiples.
    pub(crate) fn units(&self) -> [Unit; 2] {
        self.units.map(Option::unwrap_or_default)
    }

    pub(super) fn note_fault(&mut self, role: usize, fault: Fault) {
        join(&mut self.faults[role], Some(fault), Ord::min);
    }

    pub(super) fn note_size(&mut self, outcome: f64) {
        join(&mut self.largest, Some(Amount::of_float(outcome.next_up().min(f64::MAX))), Ord::max);
    }

    pub(super) fn note_weights(&mut self, weights: &Numbers, known: &[bool]) {
        join(&mut self.units[1], weights.unit(known), Unit::common);
    }

    pub(super) fn note_measures(&mut self, measures: &Numbers, known: &[bool]) {
        join(&mut self.units[0], measures.unit(known), Unit::common);
        let rows = || measures.floats.iter().zip(known).enumerate().filter(|(_, (_, k))| **k);
        let Some((low, high)) = measures.extremes(known) else { return };
        join(&mut self.extremes, Some((low, high)), cover);
        self.has_other_values =
            self.has_other_values || rows().any(|(_, (&value, _))| value != 0.0 && value != 1.0);
        let size = |row: usize, value: f64| match value.abs().next_up() {
            f64::INFINITY => measures.amount(row).max(-&measures.amount(row)),
            above => Amount::of_float(above),
        };
        let largest = match high.max(-low) {
            farthest if farthest < f64::MAX => Some(size(0, farthest)),
            _ => rows().map(|(row, (&value, _))| size(row, value)).max(),
        };
        join(&mut self.largest, largest, Ord::max);
    }
}
