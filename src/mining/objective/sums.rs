//! Four sums in integers, so that they do not depend on the order of the rows.

use std::ops::{Add, AddAssign, Sub};

use bytemuck::{Pod, Zeroable};

use crate::mining::bucket::Isa;
use crate::mining::runtime::host;
use crate::mining::stats::{Tally, Total};

/// A weight, and three sums whose meaning the objective gives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Sums([i64; 4]);

impl Sums {
    /// The sums of each row in steps, and the size of a step, which is a power of two. A row has a
    /// weight and a total in `amounts`, and a class, whose `factors` turn each of those into sums.
    pub fn of_rows(
        amounts: &[[f64; 2]],
        classes: &[u8],
        factors: &[[[f64; 4]; 2]],
    ) -> (Vec<Sums>, f64) {
        /// Adding this leaves a number under 2^51, rounded, in the low bits of a double.
        const SHIFT: f64 = (3u64 << 51) as f64;
        let sizes = amounts
            .iter()
            .fold([0.0; 2], |sum, row| [sum[0] + row[0].abs(), sum[1] + row[1].abs()]);
        let largest = |at: usize| {
            factors
                .iter()
                .flat_map(|class| class[at])
                .fold(0.0, |most: f64, factor| most.max(factor.abs()))
        };
        let size = sizes[0] * largest(0) + sizes[1] * largest(1);
        let per_unit = (50.0 - size.max(1e-200).log2().ceil()).exp2();
        let mut sums = host::filled(Sums::default(), amounts.len());
        host::tick();
        Isa::best().vectorized(
            #[inline(always)]
            || {
                for ((Sums(sums), &[weight, total]), &class) in
                    sums.iter_mut().zip(amounts).zip(classes)
                {
                    let ([by_weight, by_total], [own, more]) =
                        (factors[usize::from(class)], [weight * per_unit, total * per_unit]);
                    for at in 0..4 {
                        sums[at] = (own * by_weight[at] + more * by_total[at] + SHIFT)
                            .to_bits()
                            .wrapping_sub(SHIFT.to_bits())
                            as i64;
                    }
                    if sums[0] == 0 && weight > 0.0 {
                        sums[0] = 1;
                    }
                }
            },
        );
        (sums, 1.0 / per_unit)
    }

    /// The sums in steps.
    #[inline]
    pub fn floats(self) -> [f64; 4] {
        let [a, b, c, d] = self.0;
        [a as f64, b as f64, c as f64, d as f64]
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
        let ([a, b, c, d], [e, f, g, h]) = (self.0, other.0);
        Sums([a + e, b + f, c + g, d + h])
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
        let ([a, b, c, d], [e, f, g, h]) = (self.0, other.0);
        Sums([a - e, b - f, c - g, d - h])
    }
}
