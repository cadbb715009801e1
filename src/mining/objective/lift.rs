//! How much likelier some rows are with an average of their own than with those that they have now.

use super::{Contrast, Family, Sums};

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
}

impl Contrast for Lift {
    #[inline]
    fn nats(self, sums: Sums) -> f64 {
        let [weight, total, expected, likelihood] = sums.floats();
        if self.sign * (total - expected) <= 0.0 {
            return 0.0;
        }
        (self.family.likelihood(weight, total) - likelihood).max(0.0) * self.per_step
    }

    #[inline]
    fn linear(self, sums: Sums) -> [f64; 2] {
        let [weight, total, expected, _] = sums.floats();
        [weight, self.sign * (total - expected)]
    }

    fn signs(self) -> &'static [f64] {
        &[1.0]
    }
}
