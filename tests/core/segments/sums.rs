//! The four questions in plain integers, which share no arithmetic with the product.

use std::cmp::Ordering;

use optrules::mining::objective::Question;
use optrules::mining::stats::{Direction, Totals};

/// What some rows add up to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sums {
    pub rows: i128,
    pub hits: i128,
    pub weight: i128,
    pub total: i128,
}

impl From<&Totals> for Sums {
    fn from(totals: &Totals) -> Sums {
        let [weight, total] =
            [&totals.weight, &totals.total].map(|amount| amount.decimal().parse().unwrap());
        Sums { rows: totals.rows.into(), hits: totals.hits.into(), weight, total }
    }
}

/// A question about a population. Thresholds are in hundredths.
pub struct Judge {
    population: Sums,
    min_support: Option<i128>,
    level: Option<i128>,
    sign: i128,
}

impl Judge {
    pub fn new(question: Question, population: Sums) -> Judge {
        let hundredths = |threshold: f64| {
            let whole = (threshold * 100.0).round();
            assert_eq!(whole / 100.0, threshold);
            whole as i128
        };
        Judge {
            population,
            min_support: question.min_support.map(hundredths),
            level: question.level.map(hundredths),
            sign: if question.direction == Direction::High { 1 } else { -1 },
        }
    }

    /// The total beyond what an average of `total / weight` predicts, times `weight`.
    fn excess(&self, sums: Sums, total: i128, weight: i128) -> i128 {
        self.sign * (sums.total * weight - total * sums.weight)
    }

    fn gain(&self, sums: Sums) -> i128 {
        self.excess(sums, self.population.total, self.population.weight)
    }

    /// Whether some rows have weight and meet the thresholds.
    pub fn admits(&self, sums: Sums) -> bool {
        sums.weight > 0
            && self.min_support.is_none_or(|s| sums.weight * 100 >= s * self.population.weight)
            && self.level.is_none_or(|level| self.excess(sums, level, 100) >= 0)
    }

    pub fn beats_population(&self, sums: Sums) -> bool {
        self.gain(sums) > 0
    }

    /// `Greater` if `a` is the better answer.
    pub fn order(&self, a: Sums, b: Sums) -> Ordering {
        match (self.min_support, self.level) {
            (None, None) => self.gain(a).cmp(&self.gain(b)),
            (Some(_), None) => self.excess(a, b.total, b.weight).cmp(&0),
            (None, Some(_)) => {
                (a.weight, self.sign * a.total).cmp(&(b.weight, self.sign * b.total))
            }
            (Some(_), Some(level)) => self.excess(a, level, 100).cmp(&self.excess(b, level, 100)),
        }
    }

    /// The best of some answers, unless it does not beat the population.
    pub fn best(&self, answers: impl Iterator<Item = Sums>) -> Option<Sums> {
        let admitted = answers.filter(|&sums| self.admits(sums));
        let best = admitted.max_by(|&a, &b| self.order(a, b).then(b.weight.cmp(&a.weight)))?;
        let all = self.population;
        let ties_with_all = self.admits(all) && self.order(best, all).is_le();
        (self.beats_population(best) && !ties_with_all).then_some(best)
    }
}
