//! Exact quotients, and the way between them and the doubles that users give and see.

use std::ops::{Mul, Neg};

use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::Amount;
use crate::mining::runtime::host;

/// A quotient of integers, not always in lowest terms.
#[derive(Clone, Debug)]
pub struct Fraction {
    pub(crate) above: BigInt,
    /// Positive.
    pub(crate) below: BigInt,
}

impl Fraction {
    pub(crate) fn new(above: BigInt, below: BigInt) -> Fraction {
        Fraction { above, below }
    }

    /// A finite double.
    pub fn of_float(value: f64) -> Fraction {
        Amount::of_float(value).per(&Amount::from(1))
    }

    /// The simple fraction that a finite double stands for: 7/25 for 0.28.
    pub fn simplest(value: f64) -> Fraction {
        let exact = Fraction::of_float(value);
        let found = exact.convergents().find(|near| near.nearest() == value);
        found.unwrap_or(exact)
    }

    /// Where the numbers that are shown as the finite `value` or more begin, and whether that point
    /// is one of them.
    pub(crate) fn first_shown_as(value: f64) -> (Fraction, bool) {
        let here = Amount::of_float(value);
        let before = match value.next_down() {
            f64::NEG_INFINITY => &(&here + &here) - &Amount::of_float(value.next_up()),
            before => Amount::of_float(before),
        };
        let halfway = (&here + &before).per(&Amount::from(2));
        let is_included = halfway.nearest() >= value;
        (halfway, is_included)
    }

    /// The largest integer that is no greater.
    pub(crate) fn floor(&self) -> BigInt {
        let slack = if self.above.is_negative() { &self.below - 1 } else { BigInt::ZERO };
        (&self.above - slack) / &self.below
    }

    /// The nearest double, or the even one of two.
    pub fn nearest(&self) -> f64 {
        let size = self.above.abs();
        if size.is_zero() {
            return 0.0;
        }
        let halved = |twos: i64| (&size << (-twos).max(0), &self.below << twos.max(0));
        let guess = size.bits() as i64 - self.below.bits() as i64;
        let (above, below) = halved(guess);
        // The place of the double's last bit.
        let twos = (guess - i64::from(above < below) - 52).max(-1074);
        let (above, below) = halved(twos);
        let whole = &above / &below;
        let twice_rest = (above - &whole * &below) << 1;
        let up = twice_rest > below || twice_rest == below && whole.bit(0);
        let mantissa = whole.to_u64().unwrap_or(0) + u64::from(up);
        // The mantissa's leading bit, and any carry, count into the exponent.
        let bits = (((twos + 1074).min(2047) as u64) << 52) + mantissa;
        let value = f64::from_bits(bits.min(f64::INFINITY.to_bits()));
        if self.above.is_negative() { -value } else { value }
    }

    /// A fraction with a denominator of at most `2 * most`, which compares as this one does with
    /// every fraction whose denominator is at most `most`. That must be positive.
    pub(crate) fn simplified(&self, most: &BigInt) -> Fraction {
        let (mut earlier, mut last) = Fraction::before_convergents();
        for next in self.convergents() {
            if next.below > *most {
                // The mediant of its two neighbours among those fractions.
                let steps = (most - &earlier.below) / &last.below + 1;
                return earlier.towards(&last, &steps);
            }
            earlier = std::mem::replace(&mut last, next);
        }
        last
    }

    /// Ever closer fractions, from its continued fraction. The last equals it.
    fn convergents(&self) -> impl Iterator<Item = Fraction> + use<> {
        let (mut earlier, mut last) = Fraction::before_convergents();
        let mut rest = self.clone();
        std::iter::from_fn(move || {
            host::tick();
            let whole = (!rest.below.is_zero()).then(|| rest.floor())?;
            rest = Fraction::new(rest.below.clone(), &rest.above - &whole * &rest.below);
            let next = earlier.towards(&last, &whole);
            earlier = std::mem::replace(&mut last, next);
            Some(last.clone())
        })
    }

    fn before_convergents() -> (Fraction, Fraction) {
        (Fraction::new(BigInt::ZERO, BigInt::one()), Fraction::new(BigInt::one(), BigInt::ZERO))
    }

    /// The fraction `steps` mediants from this one towards `other`.
    fn towards(&self, other: &Fraction, steps: &BigInt) -> Fraction {
        Fraction::new(&self.above + steps * &other.above, &self.below + steps * &other.below)
    }
}

impl Mul for &Fraction {
    type Output = Fraction;
    fn mul(self, factor: &Fraction) -> Fraction {
        Fraction::new(&self.above * &factor.above, &self.below * &factor.below)
    }
}

impl Neg for Fraction {
    type Output = Fraction;
    fn neg(self) -> Fraction {
        Fraction::new(-self.above, self.below)
    }
}

impl Amount {
    /// The exact quotient. The divisor must be positive.
    pub fn per(&self, divisor: &Amount) -> Fraction {
        let unit = self.unit.common(divisor.unit);
        let count = |amount: &Amount| amount.unit.refine_big(amount.count(), unit);
        Fraction::new(count(self), count(divisor))
    }

    /// The double nearest to the quotient, or NaN unless the divisor is positive.
    pub fn over(&self, divisor: &Amount) -> f64 {
        let unit = self.unit.common(divisor.unit);
        let exact = |amount: &Amount| {
            amount.small_count(unit).filter(|count| count.unsigned_abs() <= 1 << 53)
        };
        match (exact(self), exact(divisor)) {
            _ if !divisor.is_positive() => f64::NAN,
            (Some(above), Some(below)) => above as i64 as f64 / below as i64 as f64,
            _ => self.per(divisor).nearest(),
        }
    }

    /// The nearest double.
    pub fn nearest(&self) -> f64 {
        self.over(&Amount::from(1))
    }
}
