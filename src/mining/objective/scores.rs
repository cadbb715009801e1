//! What a row adds to the sums of a search: its weight and total in integers, and a score for tests.

use serde::{Deserialize, Serialize};

use super::Evidence;
use super::observations::TOP_SCORE;
use crate::mining::runtime::host;
use crate::mining::significance::means;
use crate::mining::stats::{Scale, Tally};
use crate::mining::value::Key;
use crate::mining::value::key::float_key;

/// The share of the rows that all get the top score.
const TOP_SHARE: f64 = 0.01;

/// Turns weights and outcomes into integers.
///
/// A measure's score is the logarithm of the share of rows that do better. Being a function of the
/// rank, it lets no huge row decide a test; and unlike the rank, it tells large claims from small
/// ones where most rows have none.
#[derive(Clone, Serialize, Deserialize)]
pub struct Scores {
    /// From [`Scale::factors`]. The second is negative if low is good. Where a double cannot hold
    /// one, they are their square roots, and the first is negative to say so.
    factors: [f64; 2],
    /// The least merit that earns each score above zero.
    thresholds: Vec<Key>,
}

impl Scores {
    /// For a yes/no target.
    pub fn of_hits(scale: &Scale) -> Scores {
        let factors = match (scale.factors(), scale.roots_of_factors()) {
            (factors, _) if factors.iter().all(|factor| factor.is_normal()) => factors,
            (_, [weight, total]) => [-weight, total],
        };
        let better = if factors[1].is_sign_negative() { -0.0 } else { 1.0 };
        Scores { factors, thresholds: vec![float_key(better)] }
    }

    /// For a measure, from a sample: each outcome, and the rows that it stands for. It comes with the
    /// [`means::strata`] of its merits, unless it has only two.
    pub fn of_measure(
        scale: &Scale,
        sample: impl ExactSizeIterator<Item = (f64, f64)>,
    ) -> (Scores, Vec<Key>) {
        let mut scores = Scores { thresholds: Vec::new(), ..Scores::of_hits(scale) };
        let mut merits = host::with_capacity(sample.len());
        let observed = sample.filter(|&(_, rows)| rows > 0.0);
        merits.extend(observed.map(|(value, rows)| (scores.merit(value), rows.to_bits())));
        host::sort(&mut merits);
        let merits = Vec::from_iter(merits.into_iter().map(|row| (row.0, f64::from_bits(row.1))));
        let rows = |run: &[(Key, f64)]| run.iter().map(|row| row.1).sum::<f64>();
        let runs = || merits.chunk_by(|a, b| a.0 == b.0);
        if runs().nth(2).is_none() {
            scores.thresholds.extend(runs().nth(1).map(|run| run[0].0));
            return (scores, Vec::new());
        }
        let (all, mut below) = (rows(&merits), 0.0);
        for run in runs() {
            let better = (1.0 - (below + rows(run) / 2.0) / all).max(TOP_SHARE);
            let score = (f64::from(TOP_SCORE) * better.ln() / TOP_SHARE.ln()).round() as usize;
            scores.thresholds.resize(score.max(scores.thresholds.len()), run[0].0);
            below += rows(run);
        }
        (scores, means::strata(&merits))
    }

    /// Whether it is as its constructors make it.
    pub fn is_valid(&self) -> bool {
        self.thresholds.len() <= TOP_SCORE.into()
    }

    /// The key of an outcome, turned so that higher is better.
    #[inline]
    pub fn merit(&self, value: f64) -> Key {
        float_key(if self.factors[1].is_sign_negative() { -value } else { value })
    }

    /// What `rows` rows with this weight and outcome show. Without weight, they show nothing.
    #[inline]
    pub fn evidence(&self, weight: f64, value: f64, rows: i64) -> Evidence {
        let (merit, rows) = (self.merit(value), if weight > 0.0 { rows } else { 0 });
        Evidence::of(rows, self.thresholds.partition_point(|&least| least <= merit) as u8)
    }

    /// The steps of one row. Any weight is at least one step.
    #[inline]
    pub fn tally(&self, weight: f64, value: f64) -> Tally {
        let nearest = |number: f64| (number + 0.5f64.copysign(number)) as i64;
        let [weight_steps, steps] = match self.factors {
            [per_weight, per_total] if per_weight > 0.0 => [weight * per_weight, value * per_total],
            [root, other] => [weight * root * root, value * other * other.abs()],
        };
        let rows = nearest(weight_steps).max((weight > 0.0).into());
        Tally { weight: rows, total: nearest(rows as f64 * steps) }
    }
}
