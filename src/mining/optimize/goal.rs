//! The questions in integers, for a known population.

use std::cmp::Ordering;

use super::RangeShape;
use crate::mining::stats::{Rate, Tally, Total};

/// What makes some rows the best. A least weight is positive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Goal<T: Total = Tally> {
    /// The most weight that reaches a rate.
    Support { rate: Rate<T> },
    /// The highest rate.
    Confidence { min_weight: T::Weight },
    /// The most total beyond a rate. Over the population's rate, this is weighted relative accuracy.
    Gain { rate: Rate<T>, min_weight: T::Weight },
}

/// A goal, and the ranges of one attribute that may meet it.
#[derive(Clone, Copy)]
pub struct RangeGoal<T: Total = Tally> {
    /// What makes them the best.
    pub goal: Goal<T>,
    /// Their shape.
    pub shape: RangeShape,
    /// How many disjoint ranges may share a gain.
    pub max_ranges: usize,
    /// The least gain of a single range, which is not negative.
    pub min_gain: T::Gain,
}

impl<T: Total> Goal<T> {
    /// For one range of a shape.
    pub fn over(self, shape: RangeShape) -> RangeGoal<T> {
        RangeGoal { goal: self, shape, max_ranges: 1, min_gain: T::Gain::default() }
    }
}

impl Goal {
    /// The most gain, in any number of rows.
    pub fn gain(rate: Rate) -> Goal {
        Goal::Gain { rate, min_weight: 1 }
    }

    /// The most gain over the rate of a population.
    pub fn gain_in(population: Tally) -> Goal {
        Goal::gain(Rate::of(population))
    }

    /// Whether it asks for anything but the most gain in a population.
    pub fn has_threshold(self, population: Tally) -> bool {
        self != Goal::gain_in(population)
    }

    /// Whether some rows meet the thresholds.
    #[inline]
    pub fn is_met(self, tally: Tally) -> bool {
        match self {
            Goal::Gain { rate, min_weight } => tally.weight >= min_weight && rate.gain(tally) >= 0,
            Goal::Confidence { min_weight } => tally.weight >= min_weight,
            Goal::Support { rate } => tally.weight > 0 && rate.gain(tally) >= 0,
        }
    }

    /// `Greater` if `a` is the better of two that meet them.
    #[inline]
    pub fn compare(self, a: Tally, b: Tally) -> Ordering {
        match self {
            Goal::Gain { rate, .. } => rate.gain(a - b).cmp(&0),
            Goal::Confidence { .. } => a.cmp_confidence(b),
            Goal::Support { .. } => a.weight.cmp(&b.weight),
        }
    }

    /// The same, with ties going to the fewer rows, and then to the more hits.
    #[inline]
    pub fn order(self, a: Tally, b: Tally) -> Ordering {
        self.compare(a, b).then((b.weight, a.total).cmp(&(a.weight, b.total)))
    }

    /// The quality of an answer as a number, for telling a large step from a small one.
    pub fn quality(self, tally: Tally, population: Tally) -> f64 {
        match self {
            Goal::Gain { rate, .. } => rate.gain(tally) as f64,
            Goal::Confidence { .. } => tally.mean() - population.mean(),
            Goal::Support { .. } => tally.weight as f64,
        }
    }

    /// The goal with thresholds that are stricter by a share.
    pub fn stricter(self, share: f64, population: Tally) -> Goal {
        let more = |rows: i64| rows + (rows as f64 * share) as i64;
        match self {
            Goal::Gain { rate, min_weight } => Goal::Gain { rate, min_weight: more(min_weight) },
            Goal::Confidence { min_weight } => Goal::Confidence { min_weight: more(min_weight) },
            Goal::Support { rate } => {
                let lead = (rate.mean() - population.mean()).abs();
                Goal::Support { rate: Rate::near(rate.mean() + share * lead) }
            }
        }
    }
}
