//! The four questions in the user's units: how exact totals answer them, and their goals.

use std::cmp::Ordering;

use crate::mining::exact::{Amount, Fraction, Unit};
use crate::mining::optimize::Goal;
use crate::mining::stats::{Direction, Rate, Scale, Tally, Totals, threshold};

/// What the user asks for. The thresholds that are given pick one of the four questions.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Question {
    /// `min_support`, between 0 and 1.
    pub min_support: Option<f64>,
    /// `min_confidence`, `min_average` or `max_average`. It is finite.
    pub level: Option<f64>,
    /// High for a yes/no target.
    pub direction: Direction,
}

impl Question {
    /// For a yes/no target.
    pub fn of_hits(min_support: Option<f64>, min_confidence: Option<f64>) -> Question {
        Question { min_support, level: min_confidence, direction: Direction::High }
    }

    /// The goal among plain counts of rows and hits.
    pub fn goal(self, population: Tally) -> Goal {
        self.goal_by(population, |level| Rate::threshold(level, population.weight), Rate::simplest)
    }

    /// The goal in the steps of a scale.
    pub fn scaled_goal(self, scale: &Scale, population: Tally) -> Goal {
        self.goal_by(population, |level| scale.threshold(level), |level| scale.simplest(level))
    }

    /// `threshold` gives the rate that reaches a level, and `base` that from which gain is counted.
    fn goal_by(
        self,
        population: Tally,
        threshold: impl Fn(f64) -> Rate,
        base: impl Fn(f64) -> Rate,
    ) -> Goal {
        let min_weight = threshold::min_weight(self.min_support.unwrap_or(0.0), population.weight);
        match (self.min_support, self.level) {
            (None, None) => Goal::gain_in(population),
            (Some(_), None) => Goal::Confidence { min_weight },
            (None, Some(level)) => Goal::Support { rate: threshold(level) },
            (Some(_), Some(level)) => Goal::Gain { rate: base(level), min_weight },
        }
    }

    /// Whether some rows have weight, and the figures shown for them meet the thresholds.
    pub fn admits(&self, rows: &Totals, population: &Totals) -> bool {
        let sign = self.direction.sign();
        rows.weight.is_positive()
            && self.min_support.is_none_or(|least| rows.support(population) >= least)
            && self.level.is_none_or(|level| sign * rows.average() >= sign * level)
    }

    /// Whether the average of some rows is better than that of others.
    pub fn beats(&self, rows: &Totals, others: &Totals) -> bool {
        self.direction.merit(rows.cmp_average(others)).is_gt()
    }

    /// `Greater` if `a` is the better of two admitted answers, and `Equal` if they tie. Of two with
    /// the most weight, that with the better average is better.
    pub fn compare(&self, a: &Totals, b: &Totals, population: &Totals) -> Ordering {
        let merit = |order| self.direction.merit(order);
        match (self.min_support, self.level) {
            (None, None) => merit((a - b).cmp_average(population)),
            (Some(_), None) => merit(a.cmp_average(b)),
            (None, Some(_)) => a.weight.cmp(&b.weight).then_with(|| merit(a.total.cmp(&b.total))),
            (Some(_), Some(level)) => {
                let Fraction { above, below } = Fraction::simplest(level);
                let [total, weight] = [above, below].map(|n| Amount::of_big(n, Unit::default()));
                merit((a - b).cmp_average(&Totals { total, weight, ..Totals::default() }))
            }
        }
    }
}
