//! How much likelier some rows are with an average of their own than with those that they have now.

use super::{Contrast, Family, Sums};

/// Fewer rows of a measure than this count only for what they could show in a test by ranks.
const FEW_ROWS: f64 = 12.0;
const NATS_OF_A_ROW: f64 = 3.0;

/// The contrast of `explain_target`. Its sums are the weight, the total, and the total and the
/// log-likelihood that the rows have at their present averages.
#[derive(Clone, Copy, PartialEq)]
pub struct Lift {
    /// That of the outcome.
    pub family: Family,
    /// 1 if high averages are wanted, and -1 if low ones are.
    pub sign: f64,
    /// The nats in a step of log-likelihood.
    pub per_step: f64,
    /// The rows in a step of weight, on average.
    pub rows_per_step: f64,
}

impl Contrast for Lift {
    #[inline]
    fn nats(self, sums: Sums) -> f64 {
        let [weight, total, expected, likelihood] = sums.floats();
        if self.sign * (total - expected) <= 0.0 {
            return 0.0;
        }
        let nats = (self.family.likelihood(weight, total) - likelihood) * self.per_step;
        let rows = weight * self.rows_per_step;
        let is_few = rows < FEW_ROWS && self.family != Family::Bernoulli;
        nats.max(0.0).min(if is_few { rows * NATS_OF_A_ROW } else { f64::MAX })
    }

    #[inline]
    fn linear(self) -> [[f64; 4]; 2] {
        [[1.0, 0.0, 0.0, 0.0], [0.0, self.sign, -self.sign, 0.0]]
    }

    fn signs(self) -> &'static [f64] {
        &[1.0]
    }
}
