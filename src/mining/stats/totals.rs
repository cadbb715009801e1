//! The exact totals of some rows, and the figures that results show of them.

use std::cmp::Ordering;
use std::iter::Sum;
use std::ops::{AddAssign, Sub};

use serde::{Deserialize, Serialize};

use super::Tally;
use crate::mining::exact::Amount;

/// Some rows, counted and summed. Each figure is the double nearest to its exact value, or NaN
/// where it would divide by zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Totals {
    /// How many there are.
    pub rows: i64,
    /// How many meet a yes/no target.
    pub hits: i64,
    /// The sum of their weights.
    pub weight: Amount,
    /// The sum of weight times outcome.
    pub total: Amount,
}

impl Totals {
    /// The plain counts.
    pub fn tally(&self) -> Tally {
        Tally { weight: self.rows, total: self.hits }
    }

    /// The average, which for a yes/no target is the confidence.
    pub fn average(&self) -> f64 {
        self.total.over(&self.weight)
    }

    /// The share of the population's weight.
    pub fn support(&self, population: &Totals) -> f64 {
        self.weight.over(&population.weight)
    }

    /// The share of the population's total.
    pub fn recall(&self, population: &Totals) -> f64 {
        self.total.over(&population.total)
    }

    /// The average over the population's.
    pub fn lift(&self, population: &Totals) -> f64 {
        (&self.total * &population.weight).over(&(&self.weight * &population.total))
    }

    /// `support * (average - overall)`.
    pub fn gain(&self, population: &Totals) -> f64 {
        self.excess(population).over(&(&population.weight * &population.weight))
    }

    /// Compares averages exactly.
    pub fn cmp_average(&self, other: &Totals) -> Ordering {
        self.excess(other).sign()
    }

    /// The total beyond what the average of `other` predicts, times the weight of `other`.
    pub fn excess(&self, other: &Totals) -> Amount {
        &(&self.total * &other.weight) - &(&other.total * &self.weight)
    }
}

impl From<Tally> for Totals {
    /// Rows of a yes/no target that each weigh 1.
    fn from(Tally { weight: rows, total: hits }: Tally) -> Totals {
        Totals { rows, hits, weight: rows.into(), total: hits.into() }
    }
}

impl AddAssign<&Totals> for Totals {
    #[inline]
    fn add_assign(&mut self, other: &Totals) {
        self.rows += other.rows;
        self.hits += other.hits;
        self.weight += &other.weight;
        self.total += &other.total;
    }
}

impl Sub for &Totals {
    type Output = Totals;
    fn sub(self, other: &Totals) -> Totals {
        Totals {
            rows: self.rows - other.rows,
            hits: self.hits - other.hits,
            weight: &self.weight - &other.weight,
            total: &self.total - &other.total,
        }
    }
}

impl<'a> Sum<&'a Totals> for Totals {
    fn sum<I: Iterator<Item = &'a Totals>>(parts: I) -> Totals {
        let mut sum = Totals::default();
        parts.for_each(|part| sum += part);
        sum
    }
}
