//! Hypergeometric chances, as logarithms.
//!
//! Differences of log-factorials lose all their digits for large counts. So these add up how far
//! each count is from its expectation, then correct for Stirling's formula.

use crate::mining::stats::Tally;

/// The logarithm of `n` choose `k`, for `k <= n`.
pub fn ln_choose(n: usize, k: usize) -> f64 {
    let ln_factorial = |count: usize| {
        count as f64 * ((count.max(1) as f64).ln() - 1.0) + stirling_remainder(count as i64)
    };
    (ln_factorial(n) - ln_factorial(k) - ln_factorial(n.saturating_sub(k))).max(0.0)
}

/// The chance that `part.rows` rows drawn from `all` have `part.hits` hits or more, for a part
/// above the rate of all. Where the sum is very long it is a little too high.
pub fn ln_tail(part: Tally, all: Tally) -> f64 {
    const MOST_TERMS: usize = 64;
    let rest = all - part;
    let cells = [part.total, part.weight - part.total, rest.total, rest.weight - rest.total];
    let margins = [part.weight, rest.weight, all.total, all.weight - all.total];
    let remainders = |counts: [i64; 4]| counts.map(stirling_remainder).iter().sum::<f64>();
    let ln_first = remainders(margins)
        - stirling_remainder(all.weight)
        - remainders(cells)
        - ln_likelihood_ratio(part, all);

    let [hits, misses, other_hits, other_misses] = cells.map(|count| count as f64);
    let ratio =
        |i: f64| (misses - i) * (other_hits - i) / ((hits + i + 1.0) * (other_misses + i + 1.0));
    let (mut sum, mut term, mut done) = (0.0, 1.0, 0);
    while done < MOST_TERMS && term > sum * 1e-12 {
        sum += term;
        term *= ratio(done as f64);
        done += 1;
    }
    // The ratios fall, so a geometric series is above the rest.
    if term > 0.0 {
        sum += term / (1.0 - ratio(done as f64)).max(0.0);
    }
    (ln_first + sum.ln()).min(0.0)
}

/// Two rates, inside `part` and outside it, against the one rate of `all`.
fn ln_likelihood_ratio(part: Tally, all: Tally) -> f64 {
    let cross = |a: Tally, b: Tally| i128::from(a.total) * i128::from(b.weight);
    let excess = (cross(part, all) - cross(all, part)) as f64 / all.weight as f64;
    let [hit, miss] = [all.total, all.weight - all.total].map(|n| n as f64 / all.weight as f64);
    let (rows, rest) = (part.weight as f64, (all.weight - part.weight) as f64);
    departure(rows * hit, excess)
        + departure(rows * miss, -excess)
        + departure(rest * hit, -excess)
        + departure(rest * miss, excess)
}

/// `count ln(count / expected) - excess`, for a count of `expected + excess`.
fn departure(expected: f64, excess: f64) -> f64 {
    match excess / expected {
        relative if relative > -1.0 => (expected + excess) * relative.ln_1p() - excess,
        _ => expected,
    }
}

/// `ln k! - (k ln k - k)`.
fn stirling_remainder(count: i64) -> f64 {
    let k = count as f64;
    match count {
        ..=0 => 0.0,
        1..=20 => ((1..=count).product::<i64>() as f64).ln() - k * k.ln() + k,
        _ => {
            let series = 1.0 / 12.0 - (1.0 / 360.0 - 1.0 / (1260.0 * k * k)) / (k * k);
            (std::f64::consts::TAU * k).ln() / 2.0 + series / k
        }
    }
}

/// The logarithm of what a set of `chosen` among `categories` pays for the search of all sets. The
/// inverses of the prices add up to at most 1. Among many, a set that is short to write pays least.
pub fn ln_sets(chosen: usize, categories: usize) -> f64 {
    const FEW: usize = 6;
    if categories <= FEW {
        return ((1usize << categories).saturating_sub(2).max(1) as f64).ln();
    }
    let shorter = chosen.min(categories.saturating_sub(chosen)).max(1);
    // The shares 1 / (s (s + 1)) add up to 1, and each is split between two sizes.
    ln_choose(categories, shorter) + (2.0 * shorter as f64 * (shorter + 1) as f64).ln()
}
