//! How likely a segment this striking is in noise, allowing for the search.
//!
//! If the outcome does not depend on the columns, the rows of any one conjunction are a random draw,
//! and their chance has a bound that is not asymptotic. Every conjunction that could have been found
//! gets a share of the allowed chance, and the shares add up to no more than 1. Simple conjunctions
//! get the large shares: few conditions, open ranges and short sets.

use std::f64::consts::LN_2;

use super::Observations;
use crate::mining::condition::Shape;
use crate::mining::significance::LogP;
use crate::mining::significance::chance::{ln_choose, ln_sets};

/// How much a column has to choose from.
#[derive(Clone, Copy)]
pub struct Choices {
    /// The groups that have rows.
    pub groups: usize,
    /// The distinct values, or more.
    pub values: i64,
    /// The ranges of them.
    pub shape: Shape,
}

/// One condition of a segment, in the new rows that meet the others.
pub struct ConditionalTest {
    /// Its column.
    pub column: usize,
    /// How many groups with such rows meet it, and how many do not.
    pub groups: [usize; 2],
    /// How many ends of its range are closed.
    pub ends: usize,
    /// The rows that also meet this condition.
    pub inside: Observations,
    /// All of the rows.
    pub others: Observations,
}

/// The tests of one search.
#[allow(missing_docs)]
pub struct SegmentTest {
    /// One for each column.
    pub extents: Vec<Choices>,

    pub max_conditions: usize,
    pub max_p_value: f64,
}

impl SegmentTest {
    /// Whether anything can fail.
    pub fn is_strict(&self) -> bool {
        self.max_p_value < 1.0
    }

    /// Whether a p-value is small enough.
    pub fn passes(&self, log_p: LogP) -> bool {
        log_p.0 <= self.max_p_value.ln() || log_p.p_value() <= self.max_p_value
    }

    /// The p-value of a segment, from a trial of each condition, among the rows `uncovered`.
    pub fn log_p(&self, trials: &[ConditionalTest], uncovered: &Observations) -> LogP {
        let columns = self.extents.len();
        let lengths = self.max_conditions.min(columns) as f64;
        let ln_multiplicity = |trial: &ConditionalTest| {
            self.ln_multiplicity(trial, self.extents[trial.column].groups, uncovered.evidence.rows)
        };
        let choices = lengths.ln() + ln_choose(columns, trials.len());
        trials[0]
            .inside
            .log_p(uncovered)
            .among_ln(choices + trials.iter().map(ln_multiplicity).sum::<f64>())
    }

    /// The position of the condition that is likeliest to be chance given the others, if it fails.
    pub fn weakest(&self, trials: &[ConditionalTest]) -> Option<usize> {
        let columns = (self.extents.len() as f64).ln();
        let log_p = |trial: &ConditionalTest| {
            let ln_multiplicity = self.ln_multiplicity(
                trial,
                trial.groups[0] + trial.groups[1],
                trial.others.evidence.rows,
            );
            columns + ln_multiplicity + trial.inside.log_p(&trial.others).0
        };
        let (at, log_p) =
            trials.iter().map(log_p).enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
        (!self.passes(LogP(log_p.min(0.0)))).then_some(at)
    }

    /// Minus the logarithm of a condition's share, in a column of so many groups and rows.
    fn ln_multiplicity(&self, trial: &ConditionalTest, groups: usize, rows: i64) -> f64 {
        let Choices { values, shape, .. } = self.extents[trial.column];
        let values = values.min(rows) as f64;
        // Beside a range, a set may also be empty or full.
        let sets = match groups {
            _ if values == 0.0 => ln_sets(trial.groups[0].min(trial.groups[1]), groups),
            _ => groups as f64 * LN_2,
        };
        // Where ranges may be closed at both ends, those get half, and the open ones the rest.
        let kinds = if shape == Shape::OneSided || values < 3.0 { 1.0 } else { 2.0 };
        let ranges = match (trial.ends, shape) {
            (2, Shape::Cyclic) => (values - 1.0) * (values - 2.0),
            (2, _) => (values - 1.0) * (values - 2.0) / 2.0,
            _ if groups == 0 => 2.0 * (values - 1.0),
            _ => 2.0 * values,
        };
        sets + (kinds * ranges).max(1.0).ln()
    }
}
