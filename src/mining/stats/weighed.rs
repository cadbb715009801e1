//! The optimizers' totals of a measure, in wide integers.

use std::ops::{Add, AddAssign, Sub};

use bytemuck::{Pod, Zeroable};

use super::{Tally, Total};
use crate::mining::exact::{Limbs, Wide};

/// How many levels of the measure the test of significance counts rows beyond.
pub const LEVELS: usize = 4;

/// Some rows, with their weight and total in the steps of a scale.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Weighed<W> {
    pub(crate) rows: i64,
    /// The rows beyond each level.
    pub beyond: [i64; LEVELS],
    pub(crate) weight: Wide<W>,
    pub(crate) total: Wide<W>,
}

impl<W: Limbs> Weighed<W> {
    /// A weight and a total that stand for no rows.
    #[inline]
    pub fn bare(weight: Wide<W>, total: Wide<W>) -> Self {
        Weighed { weight, total, ..Self::zeroed() }
    }
}

impl<W: Limbs> Total for Weighed<W> {
    type Weight = Wide<W>;
    type Gain = Wide<W>;

    fn least_weight() -> Wide<W> {
        Wide::of(1)
    }

    #[inline]
    fn tally(self) -> Tally {
        Tally { weight: self.rows, total: self.beyond[0] }
    }

    #[inline]
    fn weight(self) -> Wide<W> {
        self.weight
    }

    #[inline]
    fn cross(self, other: Self) -> Wide<W> {
        self.total * other.weight
    }
}

impl<W: Limbs> Default for Weighed<W> {
    fn default() -> Self {
        Self::zeroed()
    }
}

impl<W: Limbs> PartialEq for Weighed<W> {
    fn eq(&self, other: &Self) -> bool {
        bytemuck::bytes_of(self) == bytemuck::bytes_of(other)
    }
}

impl<W: Limbs> Add for Weighed<W> {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Weighed {
            rows: self.rows + other.rows,
            beyond: std::array::from_fn(|level| self.beyond[level] + other.beyond[level]),
            weight: self.weight + other.weight,
            total: self.total + other.total,
        }
    }
}

impl<W: Limbs> AddAssign for Weighed<W> {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<W: Limbs> Sub for Weighed<W> {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Weighed {
            rows: self.rows - other.rows,
            beyond: std::array::from_fn(|level| self.beyond[level] - other.beyond[level]),
            weight: self.weight - other.weight,
            total: self.total - other.total,
        }
    }
}
