//! Four sums in integers, so that they do not depend on the order of the rows.

use std::array::from_fn;
use std::ops::{Add, AddAssign, Sub};

use bytemuck::{Pod, Zeroable};

use crate::mining::runtime::host;
use crate::mining::stats::{Tally, Total};

/// A weight, and three sums whose meaning the objective gives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Sums([i64; 4]);

impl Sums {
    /// The sums of each of `count` rows in steps, and the size of a step, which is a power of two.
    pub fn of_rows(count: usize, row: impl Fn(usize) -> [f64; 4]) -> (Vec<Sums>, f64) {
        let size: f64 = (0..count).map(|at| row(at).iter().map(|sum| sum.abs()).sum::<f64>()).sum();
        let per_unit = (54.0 - size.max(1e-200).log2().ceil()).exp2();
        let mut sums = host::with_capacity(count);
        sums.extend((0..count).inspect(|&at| host::tick_at(at)).map(&row).map(|row| {
            let mut steps = row.map(|sum| (sum * per_unit + 0.5f64.copysign(sum)) as i64);
            steps[0] = steps[0].max((row[0] > 0.0).into());
            Sums(steps)
        }));
        (sums, 1.0 / per_unit)
    }

    /// The sums in steps.
    #[inline]
    pub fn floats(self) -> [f64; 4] {
        self.0.map(|sum| sum as f64)
    }
}

impl Total for Sums {
    type Weight = i64;
    type Gain = i128;

    fn least_weight() -> i64 {
        1
    }

    #[inline]
    fn tally(self) -> Tally {
        Tally { weight: self.0[0], total: self.0[1] }
    }

    #[inline]
    fn weight(self) -> i64 {
        self.0[0]
    }

    #[inline]
    fn cross(self, other: Sums) -> i128 {
        self.tally().cross(other.tally())
    }
}

impl Add for Sums {
    type Output = Sums;
    #[inline]
    fn add(self, other: Sums) -> Sums {
        Sums(from_fn(|at| self.0[at] + other.0[at]))
    }
}

impl AddAssign for Sums {
    #[inline]
    fn add_assign(&mut self, other: Sums) {
        *self = *self + other;
    }
}

impl Sub for Sums {
    type Output = Sums;
    #[inline]
    fn sub(self, other: Sums) -> Sums {
        Sums(from_fn(|at| self.0[at] - other.0[at]))
    }
}
