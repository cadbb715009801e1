//! The units that exact numbers are counted in.

use std::cell::RefCell;

use num_bigint::BigInt;
use serde::{Deserialize, Serialize};

use crate::mining::runtime::host;

thread_local! {
    /// Recent powers of ten, by their exponents. A sum in a fine unit needs the same few for every term.
    static POWERS: RefCell<[(u32, BigInt); 31]> = RefCell::default();
}

/// A power of two times a power of ten.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Unit {
    pub(crate) twos: i32,
    pub(crate) tens: i32,
}

impl Unit {
    /// The largest unit of which both are multiples.
    #[inline]
    pub fn common(self, other: Unit) -> Unit {
        Unit { twos: self.twos.min(other.twos), tens: self.tens.min(other.tens) }
    }

    /// The product.
    #[inline]
    pub fn times(self, other: Unit) -> Unit {
        Unit { twos: self.twos + other.twos, tens: self.tens + other.tens }
    }

    /// `count` of these in a `finer` unit, if that fits.
    #[inline]
    pub fn refine(self, count: i128, finer: Unit) -> Option<i128> {
        let shift = u32::try_from(self.twos - finer.twos).ok()?;
        let shifted = count.checked_shl(shift).filter(|shifted| shifted >> shift == count)?;
        match u32::try_from(self.tens - finer.tens).ok()? {
            0 => Some(shifted),
            tens => shifted.checked_mul(10i128.checked_pow(tens)?),
        }
    }

    /// The same for any count.
    pub fn refine_big(self, count: BigInt, finer: Unit) -> BigInt {
        let shifted = count << (self.twos - finer.twos);
        if self.tens == finer.tens {
            return shifted;
        }
        host::tick();
        let tens = (self.tens - finer.tens) as u32;
        POWERS.with_borrow_mut(|powers| {
            let known = &mut powers[tens as usize % powers.len()];
            if known.0 != tens {
                *known = (tens, BigInt::from(10).pow(tens));
            }
            shifted * &known.1
        })
    }
}

/// A number of units that fits 64 bits, as nearly every value in a row does.
#[derive(Clone, Copy, Default)]
pub struct Short {
    pub(crate) count: i64,
    pub(crate) unit: Unit,
}

impl Short {
    /// Its sum with `count` of `unit`, unless that is coarser or much finer, or the sum overflows.
    #[inline(always)]
    pub fn added_to(self, count: i128, unit: Unit) -> Option<i128> {
        let shift = self.unit.twos.wrapping_sub(unit.twos) as u32;
        let fits = (shift < 63) & (self.unit.tens == unit.tens) | (self.count == 0);
        fits.then(|| count.checked_add(i128::from(self.count) * i128::from(1i64 << (shift % 64))))
            .flatten()
    }

    /// A finite double.
    #[inline]
    pub fn of_float(value: f64) -> Short {
        let bits = value.to_bits();
        let biased = (bits >> 52 & 0x7FF) as i32;
        let mantissa = bits & ((1 << 52) - 1) | u64::from(biased > 0) << 52;
        let zeros = (mantissa | 1 << 63).trailing_zeros();
        let twos = if mantissa == 0 { 0 } else { biased.max(1) - 1075 + zeros as i32 };
        let (odd, sign) = ((mantissa >> zeros) as i64, bits as i64 >> 63);
        Short { count: (odd ^ sign) - sign, unit: Unit { twos, tens: 0 } }
    }
}
