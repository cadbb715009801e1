//! How much otherwise some rows changed than the others did, between a side before and a side after.

use super::{Contrast, Family, Sums};

/// A change that is within this share of the others' change is even.
const EVEN: f64 = 0.1;
/// The evidence that a segment's average is not the others', without which its size does not matter.
const APART: f64 = 15.0;
/// The share of the whole change that a change of size must make. At half of it, it counts for nothing.
const MATERIAL: f64 = 0.05;
/// A larger segment than this is the rule, and the others the exception, unless it changed more.
const LARGE: f64 = 1.0 / 3.0;

/// What may have changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aspect {
    /// A segment's average.
    Rate,
    /// Its share of the weight.
    Mix,
}

/// The figure that is compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Statistic {
    Average,
    Total,
}

/// The weight and the total of one side.
#[derive(Clone, Copy, Default, PartialEq)]
#[allow(missing_docs)]
pub struct Side {
    pub weight: f64,
    pub total: f64,
}

impl Side {
    /// Those before and after, from the sums of a [`Shift`].
    #[inline]
    pub fn both(sums: Sums) -> [Side; 2] {
        let [weight, after_weight, before, after] = sums.floats();
        [
            Side { weight: weight - after_weight, total: before },
            Side { weight: after_weight, total: after },
        ]
    }

    /// Its average.
    #[inline]
    pub fn mean(self) -> f64 {
        self.total / self.weight
    }
}

/// The contrast of `explain_change`. Its sums are the weight of both sides, the weight after, and the
/// totals before and after.
#[derive(Clone, Copy, PartialEq)]
#[allow(missing_docs)]
pub struct Shift {
    pub aspect: Aspect,
    pub statistic: Statistic,
    pub family: Family,
    /// The rows that are searched.
    pub all: Sums,
    /// The whole population.
    pub population: Sums,
    /// The nats in a step of log-likelihood: of this aspect, and of a difference in level.
    pub per_step: f64,
    pub level_per_step: f64,
}

/// How far two numbers are apart, between 0 and 1.
fn relative(before: f64, after: f64) -> f64 {
    (after - before).abs() / (after.abs() + before.abs())
}

impl Shift {
    /// The factor by which an even change multiplies the distances of rows from their average.
    pub fn stretch(family: Family, [before, after]: [Side; 2]) -> f64 {
        let factor = after.mean() / before.mean();
        let is_scaled = matches!(family, Family::Poisson | Family::Gamma) && !factor.is_nan();
        if is_scaled { factor.clamp(0.1, 10.0) } else { 1.0 }
    }

    /// The log-likelihood ratio against an even change: by the others' difference, factor or odds
    /// ratio, or by anything between those.
    fn of_rate(self, own @ [before, after]: [Side; 2], others: [Side; 2]) -> f64 {
        if own.iter().chain(&others).any(|side| side.weight <= 0.0) {
            return 0.0;
        }
        let [start, end, from, to] =
            [before.mean(), after.mean(), others[0].mean(), others[1].mean()];
        let odds = start * to * (1.0 - from);
        let even = [
            start + to - from,
            if from * to > 0.0 { start * to / from } else { f64::NAN },
            if self.family == Family::Bernoulli {
                odds / (odds + (1.0 - start) * from * (1.0 - to))
            } else {
                f64::NAN
            },
        ];
        let (low, high) = (even[0].min(even[1]).min(even[2]), even[0].max(even[1]).max(even[2]));
        let slack = EVEN * (low - start).abs().min((high - start).abs());
        let expected = self.family.clamp(end.max(low - slack).min(high + slack));
        let changed_less = match self.family {
            Family::Gaussian => (end - start).abs() < (to - from).abs(),
            _ => relative(start, end) < relative(from, to),
        };
        // The precision of a difference of two averages.
        let precision = |[a, b]: [Side; 2]| a.weight * b.weight / (a.weight + b.weight);
        let share = precision(own) / (precision(own) + precision(others));
        if share > LARGE && changed_less || (low..=high).contains(&end) {
            return 0.0;
        }
        let thinning =
            if self.family == Family::Poisson { Shift::stretch(self.family, others) } else { 1.0 };
        let known = before.weight / thinning;
        self.family.split([after.weight, after.total], [known, known * expected]) * (1.0 - share)
    }

    /// That of the target "is after", as far as it moves the figure.
    fn of_mix(self, own: [Side; 2], others: [Side; 2]) -> f64 {
        let weight = |[before, after]: [Side; 2]| before.weight + after.weight;
        let pooled = |sides: [Side; 2]| [weight(sides), sides[0].total + sides[1].total];
        let (whole, [size, total]) = (Side::both(self.population), pooled(own));
        let (share, [before, after]) =
            (size / (size + weight(others)), own.map(|side| side.weight));
        let (effect, change, is_wanted) = match self.statistic {
            Statistic::Average => {
                let excess = total / size - whole[0].mean().midpoint(whole[1].mean());
                let effect = (after / whole[1].weight - before / whole[0].weight) * excess;
                (effect, whole[1].mean() - whole[0].mean(), share <= 0.5)
            }
            Statistic::Total => {
                let growth = (others[1].weight / others[0].weight).min(1e9);
                let changed_less = relative(before, after) < relative(1.0, growth);
                let effect = (after - growth * before) * total / size;
                (effect, whole[1].total - whole[0].total, share <= LARGE || !changed_less)
            }
        };
        let material = 2.0 * effect.abs() / effect.abs().max(MATERIAL * change.abs()) - 1.0;
        if !is_wanted || material <= 0.0 {
            return 0.0;
        }
        let apart = match self.statistic {
            Statistic::Average => {
                self.family.split(pooled(own), pooled(others)) * self.level_per_step / APART
            }
            Statistic::Total => 1.0,
        };
        Family::Bernoulli.split([size, after], [weight(others), others[1].weight])
            * apart.min(1.0)
            * material.max(0.0)
    }

    /// The log-likelihood ratio of some rows, in steps.
    #[inline]
    pub fn steps(self, sums: Sums) -> f64 {
        let (own, others) = (Side::both(sums), Side::both(self.all - sums));
        let steps = match self.aspect {
            Aspect::Rate => self.of_rate(own, others),
            Aspect::Mix => self.of_mix(own, others),
        };
        if steps.is_finite() { steps } else { 0.0 }
    }
}

impl Contrast for Shift {
    #[inline]
    fn nats(self, sums: Sums) -> f64 {
        self.steps(sums) * self.per_step
    }

    #[inline]
    fn linear(self) -> [[f64; 4]; 2] {
        let all @ [before, after] = Side::both(self.all);
        // The factors of each side's weight and total.
        let (of_before, of_after) = match self.aspect {
            Aspect::Rate => {
                let (early, late) =
                    (-Shift::stretch(self.family, all) / before.weight, 1.0 / after.weight);
                ([-early * before.mean(), early], [-late * after.mean(), late])
            }
            Aspect::Mix => ([-1.0 / before.weight, 0.0], [1.0 / after.weight, 0.0]),
        };
        let is_count = (self.aspect, self.family) == (Aspect::Rate, Family::Poisson);
        [
            if is_count { [0.01, 0.0, 1.0, 1.0] } else { [1.0, 0.0, 0.0, 0.0] },
            [of_before[0], of_after[0] - of_before[0], of_before[1], of_after[1]],
        ]
    }

    fn signs(self) -> &'static [f64] {
        &[1.0, -1.0]
    }
}
