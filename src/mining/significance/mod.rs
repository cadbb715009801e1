//! How likely a finding this striking is in noise, allowing for the search. Not in the paper.
//!
//! In noise, every arrangement of the hits among the rows is as likely as any other. Each p-value
//! here starts from the exact tail under that assumption, so it holds for rare targets and for tiny
//! tables. Nothing is sampled, so it repeats.

mod chance;
mod edge;
pub mod means;
mod places;
mod ranges;

pub use self::chance::ln_choose;
pub use self::ranges::Ranges;
use super::tally::Tally;
use super::value::Key;

/// The usual bar: a finding with a higher p-value may well be noise.
pub const SIGNIFICANT: f64 = 0.05;

/// The natural logarithm of a p-value, which keeps its order where the p-value underflows.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct LogP(pub f64);

impl LogP {
    /// A p-value of 1.
    pub const ONE: LogP = LogP(0.0);

    /// For one `part` of the rows `valued`, named in advance: Fisher's one-sided test.
    pub fn of_fixed(part: Tally, valued: Tally) -> LogP {
        if part.cmp_confidence(valued).is_le() {
            return LogP::ONE;
        }
        LogP(chance::ln_tail(part, valued))
    }

    /// The least of several, allowing for the choice.
    pub fn least(tests: impl IntoIterator<Item = LogP>) -> LogP {
        let (count, least) =
            tests.into_iter().fold((0, 0.0f64), |(count, least), p| (count + 1, least.min(p.0)));
        LogP(least).among(count)
    }

    /// Allows for the best of `searches` searches being picked.
    pub fn among(self, searches: usize) -> LogP {
        self.among_ln((searches.max(1) as f64).ln())
    }

    /// The same, from the logarithm of their number.
    pub fn among_ln(self, ln_searches: f64) -> LogP {
        LogP((self.0 + ln_searches).min(0.0))
    }

    /// The p-value.
    pub fn p_value(self) -> f64 {
        self.0.exp()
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

/// Thresholds that turn a measure into yes/no targets, from its `sorted` keys or a sample of them.
///
/// A row is a hit if it lies above a threshold. The [`LogP::least`] of the tests of these targets
/// depends on ranks alone, so it holds where one row has half the total.
pub fn levels(sorted: &[Key]) -> Vec<Key> {
    /// Fewer hits than this can show too little to pay for their test.
    const FEWEST_HITS: usize = 8;
    let Some(&top) = sorted.last() else { return Vec::new() };
    let Some(&highest) = sorted[..sorted.partition_point(|&key| key < top)].last() else {
        return Vec::new();
    };
    let above = [2, 5, 20, 200].map(|part| sorted.len() / part);
    let worthwhile = above.iter().filter(|&&hits| hits >= FEWEST_HITS || hits == above[0]);
    let mut levels: Vec<Key> =
        worthwhile.map(|hits| sorted[sorted.len() - 1 - hits].min(highest)).collect();
    levels.dedup();
    levels
}
