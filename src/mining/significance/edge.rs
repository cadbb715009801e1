//! The tails that short ranges can attain.
//!
//! A short range has few possible counts of hits. So the largest tail within a limit is often far
//! below the limit, or there is none.

use crate::mining::stats::Tally;

/// The most `hits` that are not striking in some `rows` of `all`, with the chances of just that
/// many and of more.
pub struct CriticalValue {
    all: Tally,
    rows: f64,
    hits: f64,
    at: f64,
    above: f64,
}

impl CriticalValue {
    /// At no rows. It can go on to half of `all`.
    pub fn new(all: Tally) -> CriticalValue {
        CriticalValue { all, rows: 0.0, hits: 0.0, at: 1.0, above: 0.0 }
    }

    /// Takes one more row, and returns the part of `limit` that its largest tail within it uses.
    pub fn next_use(&mut self, limit: f64) -> f64 {
        /// Covers rounding, so that a tail that equals the limit is never missed.
        const SLACK: f64 = 1.0 + 1e-7;
        let (all_hits, all_misses) =
            (self.all.total as f64, (self.all.weight - self.all.total) as f64);
        let (left, misses) = (self.all.weight as f64 - self.rows, self.rows - self.hits);
        self.rows += 1.0;
        self.above += self.at * ((all_hits - self.hits) / left);
        self.at *= self.rows * (all_misses - misses) / ((misses + 1.0) * left);
        while self.above > limit * SLACK {
            let misses = self.rows - self.hits;
            self.at *=
                (all_hits - self.hits) * misses / ((self.hits + 1.0) * (all_misses - misses + 1.0));
            self.hits += 1.0;
            let is_last = self.hits >= self.rows.min(all_hits);
            self.above = if is_last { 0.0 } else { self.above - self.at };
        }
        if self.above + self.at <= limit * SLACK { SLACK } else { self.above / limit * SLACK }
    }
}
