//! P-values as logarithms, which never underflow.

use super::chance;
use crate::mining::stats::Tally;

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
