//! Totals and thresholds as the integers that the optimizers search.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_traits::{One, ToPrimitive};

use super::{Rate, Seen, Tally, Totals};
use crate::mining::exact::{Amount, Fraction, Unit};

/// A step for weights and a step for totals. Totals change sign if low averages are wanted, so the
/// optimizers always look for high ones.
///
/// The steps are those of the population's own numbers, and so lose nothing, unless that takes too
/// many bits. For a yes/no target without weights both are 1.
#[derive(Clone, Debug)]
pub struct Scale {
    pub(crate) weight_step: Unit,
    pub(crate) total_step: Unit,
    pub(crate) direction: Direction,
    is_exact: bool,
    /// The population's weight, in steps. At least 1.
    weight: BigInt,
    /// No average of steps is this far from zero.
    pub(crate) beyond: BigInt,
}

/// `amount` in whole steps, rounded towards zero.
pub fn steps(amount: &Amount, step: Unit) -> BigInt {
    amount.small_count(step).map(BigInt::from).unwrap_or_else(|| {
        let Fraction { above, below } = amount.per(&Amount::new(1, step));
        above / below
    })
}

impl Scale {
    /// The scale at which any rows of a population fit a [`Tally`], with room for sums of a few.
    pub fn new(seen: &Seen, direction: Direction) -> Scale {
        Scale::within(seen, direction, [56, 58])
    }

    /// The bits that weights and totals need for a scale to be exact.
    pub(crate) fn bits(seen: &Seen) -> [u64; 2] {
        let [measure, weight] = seen.units();
        let weight = steps(&seen.population.weight, weight).bits();
        [weight, weight + (steps(&seen.largest(), measure) + 1u8).bits()]
    }

    /// The scale at which weights and totals take at most so many bits.
    pub(crate) fn within(seen: &Seen, direction: Direction, most: [u64; 2]) -> Scale {
        let ([measure, weight], needed) = (seen.units(), Scale::bits(seen));
        let lost = [0, 1].map(|at| needed[at].saturating_sub(most[at]) as i32);
        let weight_step = weight.times(Unit { twos: lost[0], tens: 0 });
        let total_step = weight.times(measure).times(Unit { twos: lost[1], tens: 0 });
        let largest = &seen.largest() * &Amount::new(1, weight_step);
        Scale {
            weight_step,
            total_step,
            direction,
            is_exact: lost == [0, 0],
            weight: steps(&seen.population.weight, weight_step).max(BigInt::one()),
            beyond: steps(&largest, total_step) + 1,
        }
    }

    /// Whether it loses nothing. If it does, check what the optimizers find on exact totals.
    pub fn is_exact(&self) -> bool {
        self.is_exact
    }

    /// The steps in a weight of 1, and the steps of total for each of those at an outcome of 1.
    pub fn factors(&self) -> [f64; 2] {
        let [weight, total] = [self.weight_step, self.total_step].map(|step| Amount::new(1, step));
        [Amount::from(1).over(&weight), self.direction.sign() * weight.over(&total)]
    }

    /// Their square roots, with their signs, which a double holds even for the smallest numbers.
    pub fn roots_of_factors(&self) -> [f64; 2] {
        let bits = |unit: Unit| f64::from(unit.twos) + f64::from(unit.tens) * 10f64.log2();
        let [weight, total] = [self.weight_step, self.total_step].map(bits);
        [(-weight / 2.0).exp2(), self.direction.sign() * ((weight - total) / 2.0).exp2()]
    }

    /// Weight as `rows` and total as `hits`, which may be negative or above `rows`. Rows that have
    /// any weight get at least one step of it.
    pub fn tally(&self, totals: &Totals) -> Tally {
        let count = |amount: &Amount, step| {
            let count = amount.small_count(step).or_else(|| steps(amount, step).to_i128());
            count.unwrap_or_default() as i64
        };
        let least = i64::from(totals.weight.is_positive());
        Tally {
            weight: count(&totals.weight, self.weight_step).max(least),
            total: count(&totals.total, self.total_step) * self.direction.sign() as i64,
        }
    }

    /// The rate that a tally reaches just when the average shown for it meets `level`.
    pub fn threshold(&self, level: f64) -> Rate {
        rate(&self.reaching(level))
    }

    /// The rate from which gain beyond `level` is counted.
    pub fn simplest(&self, level: f64) -> Rate {
        rate(&self.counted_from(&Fraction::simplest(level)))
    }

    /// The fewest steps of weight, at least one, whose support is shown as `min_support` or more.
    pub(crate) fn min_weight(&self, min_support: f64) -> BigInt {
        let (share, is_included) = Fraction::first_shown_as(min_support);
        let above = share.above * &self.weight - u8::from(is_included);
        (Fraction::new(above, share.below).floor() + 1u8).max(BigInt::one())
    }

    pub(crate) fn reaching(&self, level: f64) -> Fraction {
        let (first, is_included) = Fraction::first_shown_as(self.direction.sign() * level);
        let Fraction { above, below } = self.in_steps(&first);
        // This nudge is too small to pass any other average.
        let finer = &self.weight + 1u8;
        self.bounded(Fraction::new(above * &finer + u8::from(!is_included), below * finer))
    }

    pub(crate) fn counted_from(&self, level: &Fraction) -> Fraction {
        let level = self.in_steps(level);
        self.bounded(if self.direction == Direction::High { level } else { -level })
    }

    fn in_steps(&self, average: &Fraction) -> Fraction {
        average * &Amount::new(1, self.weight_step).per(&Amount::new(1, self.total_step))
    }

    /// A fraction of few bits that compares with every average as `rate` does.
    fn bounded(&self, rate: Fraction) -> Fraction {
        let edge = &self.beyond * &rate.below;
        Fraction::new(rate.above.clamp(-&edge, edge), rate.below).simplified(&self.weight)
    }
}

fn rate(fraction: &Fraction) -> Rate {
    let [hits, rows] = [&fraction.above, &fraction.below].map(|n| n.to_i64().unwrap_or(i64::MAX));
    Rate::of(Tally { weight: rows, total: hits })
}

/// Which averages are wanted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Direction {
    #[default]
    High,
    Low,
}

impl Direction {
    /// Turns the order of two averages, or totals, into the order of their merit.
    pub fn merit(self, order: Ordering) -> Ordering {
        if self == Direction::High { order } else { order.reverse() }
    }

    /// 1 for high, and -1 for low.
    pub fn sign(self) -> f64 {
        if self == Direction::High { 1.0 } else { -1.0 }
    }
}
