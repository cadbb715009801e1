//! How likely a range this striking is in noise, allowing for the search. Not in the paper.
//!
//! If the target does not depend on the attribute, every arrangement of the `H` hits among the `N`
//! rows is as likely as any other. Walk along the rows from a fixed start. After `n` rows with `h`
//! hits, let `P` be the hypergeometric probability of exactly `h`. Then `1 / ((n + 1) P)` is the
//! likelihood ratio of "some hit rate, uniform on 0 to 1" against noise. It is a supermartingale,
//! so by Ville's inequality the chance that it ever gets that high is at most `(n + 1) P`. That
//! covers every end at once. The starts are covered by adding up their chances.
//!
//! Nothing here is asymptotic, so it holds for rare targets and for tiny ranges.

use super::optimize::Shape;
use super::tally::Tally;

/// The natural logarithm of a p-value, which keeps its order where the p-value underflows.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct LogP(pub f64);

impl LogP {
    /// For a range of a `shape`, found among `valued`: the rows that could be in some range.
    pub fn of_range(range: Tally, valued: Tally, shape: Shape) -> LogP {
        match shape {
            // Dropping leading misses only makes a range more striking, so it is enough to start
            // just after each of the H hits. H (n P') for the remaining rows equals N h P.
            Shape::Between => bound(range, valued, valued.rows as f64 * range.hits as f64),
            Shape::AtLeast | Shape::AtMost => LogP::of_walks(range, valued, 1.0),
        }
    }

    /// For a region that is the beginning of one of `walks` fixed orders of rows.
    pub fn of_walks(region: Tally, valued: Tally, walks: f64) -> LogP {
        bound(region, valued, walks * (region.rows as f64 + 1.0))
    }

    /// Allows for the best of `searches` searches being picked.
    pub fn among(self, searches: usize) -> LogP {
        LogP((self.0 + (searches as f64).ln()).min(0.0))
    }

    /// The p-value.
    pub fn p_value(self) -> f64 {
        self.0.exp()
    }
}

fn bound(range: Tally, valued: Tally, factor: f64) -> LogP {
    if range.cmp_confidence(valued).is_le() {
        return LogP(0.0);
    }
    LogP((factor.ln() + ln_hypergeometric(range, valued)).min(0.0))
}

/// The logarithm of the chance that `range.rows` rows drawn from `all` have just `range.hits` hits.
///
/// Differences of log-factorials lose all their digits for large counts. So this adds up how far
/// each cell of the two-by-two table is from its expectation, then corrects for Stirling's formula.
fn ln_hypergeometric(range: Tally, all: Tally) -> f64 {
    let rest = all - range;
    let (misses, total) = (all.rows - all.hits, all.rows as f64);
    let cross = i128::from(range.hits) * i128::from(all.rows);
    let excess = (cross - i128::from(range.rows) * i128::from(all.hits)) as f64 / total;
    let cells = [
        (range.hits, range.rows, all.hits, excess),
        (range.rows - range.hits, range.rows, misses, -excess),
        (rest.hits, rest.rows, all.hits, -excess),
        (rest.rows - rest.hits, rest.rows, misses, excess),
    ];
    let margins = [range.rows, rest.rows, all.hits, misses].map(stirling_remainder);
    let departures = cells.map(|(count, row, column, excess)| {
        let expected = row as f64 * column as f64 / total;
        let log_ratio = match excess / expected {
            _ if count == 0 => 0.0,
            relative if relative > -0.5 => relative.ln_1p(),
            _ => (count as f64 / expected).ln(),
        };
        count as f64 * log_ratio - excess + stirling_remainder(count)
    });
    margins.iter().sum::<f64>() - stirling_remainder(all.rows) - departures.iter().sum::<f64>()
}

/// `ln k! - (k ln k - k)`.
fn stirling_remainder(count: i64) -> f64 {
    let k = count as f64;
    match count {
        0 => 0.0,
        1..=20 => ((1..=count).product::<i64>() as f64).ln() - k * k.ln() + k,
        _ => (std::f64::consts::TAU * k).ln() / 2.0 + 1.0 / (12.0 * k) - 1.0 / (360.0 * k.powi(3)),
    }
}
