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
        let ([start, end], [from, to]) = (own.map(Side::mean), others.map(Side::mean));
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
        let [low, high] = [f64::min, f64::max].map(|pick| even.into_iter().fold(even[0], pick));
        let slack = EVEN * (low - start).abs().min((high - start).abs());
        let expected = self.family.clamp(end.max(low - slack).min(high + slack));
        let changed_less = match self.family {
            Family::Gaussian => (end - start).abs() < (to - from).abs(),
            _ => relative(start, end) < relative(from, to),
        };
        // The precision of a difference of two averages.
        let [precision, of_others] =
            [own, others].map(|[a, b]| a.weight * b.weight / (a.weight + b.weight));
        let share = precision / (precision + of_others);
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
                let level = self.family.split(pooled(own), pooled(others)) * self.level_per_step;
                let excess = total / size - whole[0].mean().midpoint(whole[1].mean());
                let effect = (after / whole[1].weight - before / whole[0].weight) * excess;
                (
                    effect,
                    whole[1].mean() - whole[0].mean(),
                    if share <= 0.5 { (level / APART).min(1.0) } else { 0.0 },
                )
            }
            Statistic::Total => {
                let growth = (others[1].weight / others[0].weight).min(1e9);
                let changed_less = relative(before, after) < relative(1.0, growth);
                let effect = (after - growth * before) * total / size;
                (
                    effect,
                    whole[1].total - whole[0].total,
                    f64::from(u8::from(share <= LARGE || !changed_less)),
                )
            }
        };
        let material = 2.0 * effect.abs() / effect.abs().max(MATERIAL * change.abs()) - 1.0;
        Family::Bernoulli.split([size, after], [weight(others), others[1].weight])
            * is_wanted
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
    fn linear(self, sums: Sums) -> [f64; 2] {
        let (own, all) = (Side::both(sums), Side::both(self.all));
        let [before, after] = [0, 1].map(|at| match self.aspect {
            Aspect::Rate => (own[at].total - own[at].weight * all[at].mean()) / all[at].weight,
            Aspect::Mix => own[at].weight / all[at].weight,
        });
        let weight = own[0].weight + own[1].weight;
        match (self.aspect, self.family) {
            (Aspect::Mix, _) => [weight, after - before],
            (_, Family::Poisson) => [
                own[0].total + own[1].total + 0.01 * weight,
                after - Shift::stretch(self.family, all) * before,
            ],
            _ => [weight, after - Shift::stretch(self.family, all) * before],
        }
    }

    fn signs(self) -> &'static [f64] {
        &[1.0, -1.0]
    }
}
