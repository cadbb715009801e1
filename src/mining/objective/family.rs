//! Quasi-likelihoods (Wedderburn, 1974), which need only how the variance grows with the mean.
//!
//! With `f'' = 1 / V`, rows of weight `w` and total `t` have this log-likelihood at a mean `m`, in
//! units of the dispersion:
//!
//! ```text
//! L(w, t, m) = w f(m) + (t - w m) f'(m)
//! ```

/// How near a mean may come to the edge of its domain.
const EDGE: f64 = 1e-12;
/// Keeps rows that are all zero from being infinitely likely. The overall mean is near 1.
const GAMMA_SHIFT: f64 = 0.02;

/// A variance function `V`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// `m (1 - m)`, for hits.
    Bernoulli,
    /// `m`, for counts and for amounts that are often zero.
    Poisson,
    /// `m²`, for positive amounts.
    Gamma,
    /// A constant.
    Gaussian,
}

impl Family {
    /// The nearest mean that it can have.
    #[inline]
    pub fn clamp(self, mean: f64) -> f64 {
        match self {
            Family::Bernoulli => mean.clamp(EDGE, 1.0 - EDGE),
            Family::Poisson | Family::Gamma => mean.max(EDGE),
            Family::Gaussian => mean,
        }
    }

    /// `V(m)`.
    pub fn variance(self, mean: f64) -> f64 {
        let m = self.clamp(mean);
        match self {
            Family::Bernoulli => m * (1.0 - m),
            Family::Poisson => m,
            Family::Gamma => (m + GAMMA_SHIFT).powi(2),
            Family::Gaussian => 1.0,
        }
    }

    /// The factors of `w` and of `t` in `L(w, t, m)`.
    #[inline]
    pub fn factors(self, mean: f64) -> [f64; 2] {
        let m = self.clamp(mean);
        match self {
            Family::Bernoulli => {
                let miss = (1.0 - m).ln();
                [miss, m.ln() - miss]
            }
            Family::Poisson => [-m, m.ln()],
            Family::Gamma => {
                let shifted = m + GAMMA_SHIFT;
                [m / shifted - shifted.ln(), -1.0 / shifted]
            }
            Family::Gaussian => [-m * m / 2.0, m],
        }
    }

    /// `L` at the rows' own mean.
    #[inline]
    pub fn likelihood(self, weight: f64, total: f64) -> f64 {
        let [per_weight, per_total] = self.factors(total / weight);
        if weight > 0.0 { weight * per_weight + total * per_total } else { 0.0 }
    }

    /// The logarithm of the likelihood ratio of two means against one, for two weights and totals.
    #[inline]
    pub fn split(self, [w1, t1]: [f64; 2], [w2, t2]: [f64; 2]) -> f64 {
        let ratio = match self {
            // This form loses no digits to a large mean.
            Family::Gaussian => (t1 / w1 - t2 / w2).powi(2) * w1 * w2 / (w1 + w2) / 2.0,
            _ => {
                self.likelihood(w1, t1) + self.likelihood(w2, t2)
                    - self.likelihood(w1 + w2, t1 + t2)
            }
        };
        ratio.max(0.0)
    }
}
