//! Exact numbers of any size: integers, decimals, doubles, and their sums and products.

use std::cmp::Ordering;
use std::ops::{Add, AddAssign, Mul, Neg, Sub};

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};
use serde::{Deserialize, Serialize};

use super::{Short, Unit};
use crate::mining::value::Kind;
use crate::mining::value::key::float_key;

/// An exact number. Adding never rounds, so a sum does not depend on the order of its terms.
///
/// It is `small + big` units. Terms go into `small`, which overflows into `big`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Amount {
    small: i128,
    pub(super) unit: Unit,
    big: Option<Box<BigInt>>,
}

impl Amount {
    #[inline]
    pub(crate) fn new(count: i128, unit: Unit) -> Amount {
        Amount { small: count, unit, big: None }
    }

    pub(crate) fn of_big(count: BigInt, unit: Unit) -> Amount {
        match count.to_i128() {
            Some(small) => Amount::new(small, unit),
            None => Amount { small: 0, unit, big: Some(Box::new(count)) },
        }
    }

    /// A finite double.
    #[inline]
    pub fn of_float(value: f64) -> Amount {
        Short::of_float(value).into()
    }

    /// The same number in 64 bits, if it is that short as it stands.
    #[inline]
    pub(crate) fn short(&self) -> Option<Short> {
        let count = i64::try_from(self.small).ok().filter(|_| self.big.is_none())?;
        Some(Short { count, unit: self.unit })
    }

    /// A unit of which it is a multiple.
    #[inline]
    pub(crate) fn unit(&self) -> Unit {
        self.unit
    }

    pub(super) fn count(&self) -> BigInt {
        self.big.as_deref().map_or_else(|| self.small.into(), |big| big + self.small)
    }

    /// How many of a `finer` unit it is, if that is quickly told.
    #[inline]
    pub(crate) fn small_count(&self, finer: Unit) -> Option<i128> {
        self.unit.refine(self.small, finer).filter(|_| self.big.is_none())
    }

    /// How it compares with zero.
    #[inline]
    pub fn sign(&self) -> Ordering {
        if self.big.is_none() { self.small.cmp(&0) } else { self.count().cmp(&BigInt::ZERO) }
    }

    /// Whether it is above zero.
    #[inline]
    pub fn is_positive(&self) -> bool {
        self.sign().is_gt()
    }

    /// Every digit, with no trailing zeros after the point.
    pub fn decimal(&self) -> String {
        // A half is five tenths.
        let halves = self.unit.twos.min(0).unsigned_abs();
        let count = (self.count() << self.unit.twos.max(0)) * BigInt::from(5).pow(halves);
        let tens = self.unit.tens - halves as i32;
        let (zeros, places) = (tens.max(0) as usize, tens.min(0).unsigned_abs() as usize);
        let digits = count.abs().to_string() + &"0".repeat(zeros);
        let digits = "0".repeat(places.saturating_sub(digits.len())) + &digits;
        let (whole, fraction) = digits.split_at(digits.len() - places);
        let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
        let sign = if count.is_negative() { "-" } else { "" };
        let zero = if whole.is_empty() { "0" } else { "" };
        let point = if fraction.is_empty() { "" } else { "." };
        format!("{sign}{zero}{whole}{point}{fraction}")
    }

    /// The shortest decimal of the nearest double; every digit if no double is near.
    pub(crate) fn rounded_decimal(&self) -> String {
        match self.nearest() {
            value if value.is_finite() => Kind::Double.decimal(float_key(value)),
            _ => self.decimal(),
        }
    }

    /// Adds a term, if that is quickly done.
    #[inline(always)]
    pub(crate) fn try_add(&mut self, term: Short) -> bool {
        term.added_to(self.small, self.unit).map(|sum| self.small = sum).is_some()
    }

    /// Adds a term that is in a finer unit, or that makes `small` overflow.
    #[inline(never)]
    fn add_any(&mut self, term: &Amount) {
        if term.sign().is_eq() {
            return;
        }
        if self.small == 0 && self.big.is_none() {
            return self.clone_from(term);
        }
        let unit = self.unit.common(term.unit);
        let counts = self.small_count(unit).zip(term.small_count(unit));
        if let Some(sum) = counts.and_then(|(ours, more)| ours.checked_add(more)) {
            return *self = Amount::new(sum, unit);
        }
        let mut big = self.big.take().unwrap_or_default();
        *big = self.unit.refine_big(std::mem::take(&mut *big) + self.small, unit);
        *big += term.unit.refine_big(term.count(), unit);
        *self = Amount { small: 0, unit, big: Some(big) };
    }
}

impl From<i64> for Amount {
    #[inline]
    fn from(value: i64) -> Amount {
        Amount::new(value.into(), Unit::default())
    }
}

impl AddAssign<&Amount> for Amount {
    #[inline]
    fn add_assign(&mut self, term: &Amount) {
        if !term.short().is_some_and(|term| self.try_add(term)) {
            self.add_any(term);
        }
    }
}

impl From<Short> for Amount {
    #[inline]
    fn from(Short { count, unit }: Short) -> Amount {
        Amount::new(count.into(), unit)
    }
}

impl Add for &Amount {
    type Output = Amount;
    fn add(self, term: &Amount) -> Amount {
        let mut sum = self.clone();
        sum += term;
        sum
    }
}

impl Neg for &Amount {
    type Output = Amount;
    fn neg(self) -> Amount {
        match (self.small.checked_neg(), &self.big) {
            (Some(small), None) => Amount::new(small, self.unit),
            _ => Amount::of_big(-self.count(), self.unit),
        }
    }
}

impl Sub for &Amount {
    type Output = Amount;
    fn sub(self, term: &Amount) -> Amount {
        self + &-term
    }
}

impl Mul for &Amount {
    type Output = Amount;
    #[inline]
    fn mul(self, factor: &Amount) -> Amount {
        let unit = self.unit.times(factor.unit);
        match (self.short(), factor.short()) {
            (Some(ours), Some(other)) => {
                Amount::new(i128::from(ours.count) * i128::from(other.count), unit)
            }
            _ => Amount::of_big(self.count() * factor.count(), unit),
        }
    }
}

impl Ord for Amount {
    fn cmp(&self, other: &Amount) -> Ordering {
        (self - other).sign()
    }
}

impl PartialOrd for Amount {
    fn partial_cmp(&self, other: &Amount) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Amount {
    fn eq(&self, other: &Amount) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Amount {}
