//! Turns thresholds, which are doubles, into exact integer tests.

use super::tally::ratio;
use super::{Tally, Total};

/// A confidence or an average, as a fraction with a positive denominator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rate<T = Tally>(T);

impl<T: Total> Rate<T> {
    /// The confidence of some rows.
    pub fn of(tally: T) -> Self {
        Rate(tally)
    }

    /// Hits beyond what the rate expects, times its denominator. Not negative exactly when the
    /// tally reaches the rate.
    #[inline]
    pub fn gain(self, tally: T) -> T::Gain {
        tally.cross(self.0) - self.0.cross(tally)
    }
}

impl Rate {
    /// The rate that a range of at most `max_rows` rows reaches exactly when the confidence shown
    /// for it is at least `threshold`.
    pub fn threshold(threshold: f64, max_rows: i64) -> Rate {
        approach(threshold, max_rows, false)
    }

    /// The simplest fraction that is shown as `value`: 7/25 for 0.28.
    pub fn simplest(value: f64) -> Rate {
        // Small enough that sums of a few gains stay within 128 bits.
        approach(value, 1 << 60, true)
    }

    /// A rate close to any mean.
    pub fn near(mean: f64) -> Rate {
        let rows = (2f64.powi(58) / mean.abs().max(1.0)).max(1.0);
        Rate(Tally { weight: rows as i64, total: (mean * rows) as i64 })
    }

    /// The mean that it stands for.
    pub fn mean(self) -> f64 {
        self.0.mean()
    }

    /// The fraction as a double.
    pub fn shown(self) -> f64 {
        self.0.confidence()
    }

    /// The fraction `steps` mediants from this one towards `other`.
    fn towards(self, other: Rate, steps: i64) -> Rate {
        Rate(self.0 + Tally { weight: steps * other.0.weight, total: steps * other.0.total })
    }

    /// The farthest fraction towards `other` that has at most `max_rows` rows and is `allowed`.
    fn advance(self, other: Rate, max_rows: i64, allowed: impl Fn(f64) -> bool) -> Rate {
        let most = (max_rows - self.0.weight) / other.0.weight;
        self.towards(other, last_where(most, |steps| allowed(self.towards(other, steps).shown())))
    }
}

/// Descends the Stern-Brocot tree to the smallest fraction of at most `max_rows` rows that is shown
/// as `value` or more; with `stop_at_equal`, to the first that is shown as `value`.
fn approach(value: f64, max_rows: i64, stop_at_equal: bool) -> Rate {
    let (mut below, mut above) = (Rate(Tally::one(false)), Rate(Tally::one(true)));
    if value <= 0.0 {
        return below;
    }
    while above.0.weight <= max_rows - below.0.weight && !(stop_at_equal && above.shown() == value)
    {
        let mediant = above.towards(below, 1);
        if mediant.shown() < value {
            below = below.advance(above, max_rows, |shown| shown < value);
        } else {
            above = mediant.advance(below, max_rows, |shown| {
                if stop_at_equal { shown > value } else { shown >= value }
            });
        }
    }
    above
}

/// The fewest rows, at least one, whose support in `population` is shown as `threshold` or more.
pub fn min_weight(threshold: f64, population: i64) -> i64 {
    last_where(population - 1, |rows| ratio(rows, population) < threshold) + 1
}

/// The last of `1..=most` that `holds`, or zero. What holds for a number holds for all below it.
fn last_where(most: i64, holds: impl Fn(i64) -> bool) -> i64 {
    let (mut low, mut high) = (0, most);
    while low < high {
        let middle = high - (high - low) / 2;
        if holds(middle) { low = middle } else { high = middle - 1 }
    }
    low
}
