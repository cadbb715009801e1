//! Whether two averages differ, by empirical likelihood (Owen, *Empirical Likelihood*, 2001).
//!
//! A test of ranks says nothing of averages, and Welch's test loses most of its power to a long tail.
//! This one asks how unlikely the rows would have to be made for both sides to have one average `m`:
//!
//! ```text
//! L = min over m of  D(inside, m) + D(outside, m)
//! D(rows, m) = max over λ of  Σ ln(1 + λ (total - m weight))
//! ```
//!
//! For equal averages, `sqrt(2 L)` is close to normal, whatever the spread of either side.

use super::LogP;
use crate::mining::value::Key;

/// Observations that have nearly the same outcome, and are taken to have just the same.
#[derive(Clone, Copy, Debug)]
pub struct Atom {
    /// How many they count as. Positive.
    pub rows: f64,
    /// The sum of their weights.
    pub weight: f64,
    /// The sum of weight times outcome.
    pub total: f64,
}

/// The ratio of total to weight.
pub fn mean(atoms: &[Atom]) -> f64 {
    atoms.iter().map(|a| a.total).sum::<f64>() / atoms.iter().map(|a| a.weight).sum::<f64>()
}

/// Moves every outcome by one amount, so that they have this mean.
pub fn recentre(atoms: &mut [Atom], new_mean: f64) {
    let shift = new_mean - mean(atoms);
    atoms.iter_mut().for_each(|atom| atom.total += shift * atom.weight);
}

/// Splits outcomes into strata, and gives the least of each but the first. `sorted` has each outcome
/// with its rows. The odds of a rank grow by √2 from one stratum to the next, so the few rows in a
/// tail keep their own values.
pub fn strata(sorted: &[(Key, f64)]) -> Vec<Key> {
    let all: f64 = sorted.iter().map(|row| row.1).sum();
    let (mut starts, mut below, mut limit) = (Vec::new(), 0.0, 0.0);
    for run in sorted.chunk_by(|a, b| a.0 == b.0) {
        let rows: f64 = run.iter().map(|row| row.1).sum();
        let odds = (below + rows / 2.0) / (all - below - rows / 2.0);
        if odds >= limit && starts.len() < u8::MAX.into() {
            starts.extend((below > 0.0).then_some(run[0].0));
            limit = odds * std::f64::consts::SQRT_2;
        }
        below += rows;
    }
    starts
}

impl LogP {
    /// For two sets of rows named in advance, that the first has the higher average.
    pub fn of_means(inside: &[Atom], outside: &[Atom]) -> LogP {
        const GOLDEN: f64 = 0.618_033_988_749_895;
        const STEPS: usize = 10;
        let (top, bottom) = (mean(inside), mean(outside));
        if top.partial_cmp(&bottom).is_none_or(|order| order.is_le()) {
            return LogP::ONE;
        }
        let outcome = |atom: &Atom| atom.total / atom.weight;
        let mut low = bottom.max(inside.iter().map(outcome).fold(top, f64::min));
        let mut high = top.min(outside.iter().map(outcome).fold(bottom, f64::max));
        if low > high {
            return LogP(f64::NEG_INFINITY);
        }
        let [above, below] = [(inside, 1.0), (outside, -1.0)]
            .map(|(atoms, sign)| move |m: f64| divergence(atoms, m, sign));
        let both = |m: f64| above(m) + below(m);
        // A side whose rows are all alike can have only its own average.
        let mut least = above(bottom).min(below(top));
        let mut inner = low + GOLDEN * (high - low);
        let mut at_inner = both(inner);
        for _ in 0..STEPS {
            let other = low + high - inner;
            let at_other = both(other);
            let (better, worse) = if at_other < at_inner { (other, inner) } else { (inner, other) };
            *if worse < better { &mut low } else { &mut high } = worse;
            (inner, at_inner) = (better, at_inner.min(at_other));
        }
        least = least.min(at_inner);
        LogP::of_normal((2.0 * least).sqrt())
    }

    /// The upper tail of the normal distribution, from above by Sampford's bound on Mills' ratio.
    pub fn of_normal(z: f64) -> LogP {
        use std::f64::consts::{PI, TAU};
        if z.is_nan() || z <= 0.0 {
            return LogP::ONE;
        }
        LogP(-z * z / 2.0 + (2.0 / (z + (z * z + 8.0 / PI).sqrt()) / TAU.sqrt()).ln())
    }
}

/// `D(atoms, m)`, for a mean above `m` if `sign` is 1, and below it if `sign` is -1.
fn divergence(atoms: &[Atom], m: f64, sign: f64) -> f64 {
    const MOST_STEPS: usize = 40;
    let excess = |atom: &Atom| sign * (atom.total - m * atom.weight) / atom.rows;
    let lowest = atoms.iter().map(excess).fold(0.0, f64::min);
    if lowest == 0.0 {
        return if atoms.iter().any(|atom| excess(atom) > 0.0) { f64::INFINITY } else { 0.0 };
    }
    // In these units λ is under 1. Newton's method finds it, and halving catches what overshoots.
    let terms = Vec::from_iter(atoms.iter().map(|atom| (atom.rows, excess(atom) / -lowest)));
    let (mut low, mut high, mut lambda) = (0.0, 1.0, 0.0);
    for _ in 0..MOST_STEPS {
        let (slope, curvature) = terms.iter().fold((0.0, 0.0), |(slope, curvature), (rows, y)| {
            let term = y / (1.0 + lambda * y);
            (slope + rows * term, curvature + rows * term * term)
        });
        if slope * slope < 1e-6 * curvature {
            break;
        }
        *if slope > 0.0 { &mut low } else { &mut high } = lambda;
        let next = lambda + slope / curvature;
        lambda = if low < next && next < high { next } else { low.midpoint(high) };
    }
    terms.iter().map(|(rows, y)| rows * (lambda * y).ln_1p()).sum::<f64>().max(0.0)
}
