//! Counts of rows and hits, alone and for a range of values (section 2.3).

use std::cmp::Ordering;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Sub};

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::error::{Cause, Result};
use super::value::Key;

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

/// Something that adds and subtracts, and whose default is zero.
pub trait Number: Copy + Default + PartialEq + Add<Output = Self> + Sub<Output = Self> {}

impl<N: Copy + Default + PartialEq + Add<Output = N> + Sub<Output = N>> Number for N {}

/// A number of rows, and how many of them meet the target.
///
/// In the steps of a scale, `rows` is a weight and `hits` a signed total: the paper's `u` and `v`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub struct Tally {
    /// All rows.
    pub rows: i64,
    /// Those that meet the target.
    pub hits: i64,
}

impl Tally {
    /// One row.
    #[inline]
    pub fn one(hit: bool) -> Tally {
        Tally { rows: 1, hits: i64::from(hit) }
    }

    /// Whether `0 <= hits <= rows`.
    pub fn is_possible(self) -> bool {
        (0..=self.rows).contains(&self.hits)
    }

    /// The sum, or an error if it passes 64 bits.
    pub fn checked_add(self, other: Tally) -> Result<Tally> {
        match (self.rows.checked_add(other.rows), self.hits.checked_add(other.hits)) {
            (Some(rows), Some(hits)) => Ok(Tally { rows, hits }),
            _ => Err(Cause::Overflow.error(format!(
                "row count is out of range for bigint: {} plus {}",
                self.rows, other.rows
            ))),
        }
    }

    /// Hits over rows, as shown to the user.
    pub fn confidence(self) -> f64 {
        ratio(self.hits, self.rows)
    }

    /// The same within a rounding or two, for any weight and total.
    #[inline]
    pub fn mean(self) -> f64 {
        self.hits as f64 / self.rows as f64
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
        self.rows
    }

    #[inline]
    fn cross(self, other: Tally) -> i128 {
        i128::from(self.hits) * i128::from(other.rows)
    }
}

impl Add for Tally {
    type Output = Tally;
    #[inline]
    fn add(self, other: Tally) -> Tally {
        Tally { rows: self.rows + other.rows, hits: self.hits + other.hits }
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
        Tally { rows: self.rows - other.rows, hits: self.hits - other.hits }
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

/// The double nearest to `dividend / divisor`, for a positive dividend and a divisor under 2^72.
pub(crate) fn nearest_quotient(dividend: u128, divisor: u128) -> f64 {
    let shift = dividend.leading_zeros();
    let scaled = dividend << shift;
    let quotient = scaled / divisor;
    // The quotient has bits to spare, so its last one can stand for the remainder.
    let inexact = u128::from(quotient * divisor != scaled);
    (quotient | inexact) as f64 * f64::from_bits(u64::from(1023 - shift) << 52)
}

/// The smallest and largest of some keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub struct Bounds {
    /// The smallest.
    pub low: Key,
    /// The largest.
    pub high: Key,
}

impl Bounds {
    /// The bounds of no keys; neutral in [`Bounds::cover`].
    pub const EMPTY: Bounds = Bounds { low: Key::MAX, high: Key::MIN };

    /// The bounds of one key.
    #[inline]
    pub fn at(key: Key) -> Bounds {
        Bounds { low: key, high: key }
    }

    /// Widens these bounds to hold `other`.
    #[inline]
    pub fn cover(&mut self, other: Bounds) {
        self.low = self.low.min(other.low);
        self.high = self.high.max(other.high);
    }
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
    pub const EMPTY: Bucket = Bucket { bounds: Bounds::EMPTY, tally: Tally { rows: 0, hits: 0 } };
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
