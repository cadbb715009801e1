//! Counts of rows and hits, alone and for a range of values (section 2.3).

use std::cmp::Ordering;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Sub};

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use crate::mining::exact::Number;
use crate::mining::runtime::{Cause, Result};
use crate::mining::value::numeric::nearest_quotient;
use crate::mining::value::{Bounds, Census, Key, Outcome};

/// What the optimizers add up along the buckets: a weight, and a total whose ratio to it is the
/// confidence. In a [`Tally`] they are the rows and the hits.
pub trait Total: Pod + Number + AddAssign {
    /// The type of a weight.
    type Weight: Number + Ord;
    /// A type that holds a few products of a weight and a total.
    type Gain: Number + Ord;

    /// One step of weight.
    fn least_weight() -> Self::Weight;

    /// The plain counts.
    fn tally(self) -> Tally;

    /// The weight, which is not negative. Where it is zero, so is the total.
    fn weight(self) -> Self::Weight;

    /// The total times the weight of `other`.
    fn cross(self, other: Self) -> Self::Gain;

    /// Compares confidences exactly.
    #[inline]
    fn cmp_ratio(self, other: Self) -> Ordering {
        self.cross(other).cmp(&other.cross(self))
    }
}

impl<N: Copy + Default + PartialEq + Add<Output = N> + Sub<Output = N>> Number for N {}

/// A weight and a signed total: the paper's `u` and `v`. Of plain rows, their number and their hits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub struct Tally {
    /// The rows, or their weight in the steps of a scale.
    pub weight: i64,
    /// The hits, or the total of a measure in those steps.
    pub total: i64,
}

impl Tally {
    /// One row.
    #[inline]
    pub fn one(hit: bool) -> Tally {
        Tally { weight: 1, total: i64::from(hit) }
    }

    /// Whether `0 <= hits <= rows`.
    pub fn is_possible(self) -> bool {
        (0..=self.weight).contains(&self.total)
    }

    /// The sum, or an error if it passes 64 bits.
    pub fn checked_add(self, other: Tally) -> Result<Tally> {
        match (self.weight.checked_add(other.weight), self.total.checked_add(other.total)) {
            (Some(rows), Some(hits)) => Ok(Tally { weight: rows, total: hits }),
            _ => Err(Cause::Overflow.error(format!(
                "row count is out of range for bigint: {} plus {}",
                self.weight, other.weight
            ))),
        }
    }

    /// Hits over rows, as shown to the user.
    pub fn confidence(self) -> f64 {
        ratio(self.total, self.weight)
    }

    /// The same within a rounding or two, for any weight and total.
    #[inline]
    pub fn mean(self) -> f64 {
        self.total as f64 / self.weight as f64
    }

    /// Compares confidences exactly.
    #[inline]
    pub fn cmp_confidence(self, other: Tally) -> Ordering {
        self.cmp_ratio(other)
    }
}

impl Total for Tally {
    type Weight = i64;
    type Gain = i128;

    fn least_weight() -> i64 {
        1
    }

    #[inline]
    fn tally(self) -> Tally {
        self
    }

    #[inline]
    fn weight(self) -> i64 {
        self.weight
    }

    #[inline]
    fn cross(self, other: Tally) -> i128 {
        i128::from(self.total) * i128::from(other.weight)
    }
}

impl Add for Tally {
    type Output = Tally;
    #[inline]
    fn add(self, other: Tally) -> Tally {
        Tally { weight: self.weight + other.weight, total: self.total + other.total }
    }
}

impl AddAssign for Tally {
    #[inline]
    fn add_assign(&mut self, other: Tally) {
        *self = *self + other;
    }
}

impl Sub for Tally {
    type Output = Tally;
    #[inline]
    fn sub(self, other: Tally) -> Tally {
        Tally { weight: self.weight - other.weight, total: self.total - other.total }
    }
}

impl Sum for Tally {
    fn sum<I: Iterator<Item = Tally>>(tallies: I) -> Tally {
        tallies.fold(Tally::default(), Add::add)
    }
}

/// The double nearest to `part / whole`, for `0 <= part <= whole` and `whole > 0`.
pub fn ratio(part: i64, whole: i64) -> f64 {
    if whole <= 1 << f64::MANTISSA_DIGITS || part == 0 {
        return part as f64 / whole as f64;
    }
    nearest_quotient(part as u128, whole as u128)
}

/// The rows whose values lie between two bounds: one bucket, or a range made of several.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bucket<T = Tally> {
    /// The smallest and largest value that occurs.
    pub bounds: Bounds,
    /// The rows.
    pub tally: T,
}

impl Bucket {
    /// No rows; neutral in [`Bucket::absorb`].
    pub const EMPTY: Bucket =
        Bucket { bounds: Bounds::EMPTY, tally: Tally { weight: 0, total: 0 } };
}

impl<T: Total> Bucket<T> {
    /// Rows that share one value.
    #[inline]
    pub fn at(key: Key, tally: T) -> Self {
        Bucket { bounds: Bounds::at(key), tally }
    }

    /// Adds the rows of `other`.
    #[inline]
    pub fn absorb(&mut self, other: Self) {
        self.bounds.cover(other.bounds);
        self.tally += other.tally;
    }

    /// Whether every row has the same value: a "finest" bucket in the paper.
    pub fn is_single_valued(&self) -> bool {
        self.bounds.low == self.bounds.high
    }
}

/// The rows of all `buckets` together.
pub fn total(buckets: &[Bucket]) -> Tally {
    buckets.iter().map(|bucket| bucket.tally).sum()
}

impl Census {
    /// The rows whose target is known.
    pub fn population(&self) -> Tally {
        Tally { weight: self.rows_from(Outcome::MISS), total: self.rows_from(Outcome::HIT) }
    }
}
