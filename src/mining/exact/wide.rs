//! Integers of a fixed number of words.

use std::cmp::Ordering;
use std::ops::{Add, Mul, Sub};

use bytemuck::{Pod, Zeroable};
use num_bigint::BigInt;
use num_traits::{FromPrimitive, ToPrimitive};

/// Something that adds and subtracts, and whose default is zero.
pub trait Number: Copy + Default + PartialEq + Add<Output = Self> + Sub<Output = Self> {}

/// An array of words, least significant first. There are at least two.
pub trait Limbs: Pod + Eq + AsRef<[u64]> + AsMut<[u64]> {}

impl<W: Pod + Eq + AsRef<[u64]> + AsMut<[u64]>> Limbs for W {}

/// An integer in two's complement. It wraps, so it must be chosen wide enough.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Wide<W>(W);

impl<W: Limbs> Wide<W> {
    pub(crate) const BITS: u64 = 8 * size_of::<W>() as u64;

    fn filled(negative: bool) -> Self {
        let mut wide = Self::zeroed();
        wide.0.as_mut().fill(if negative { u64::MAX } else { 0 });
        wide
    }

    #[inline]
    pub(crate) fn of(value: i128) -> Self {
        let mut wide = Self::filled(value < 0);
        wide.0.as_mut()[..2].copy_from_slice(&[value as u64, (value >> 64) as u64]);
        wide
    }

    pub(crate) fn of_big(value: &BigInt) -> Self {
        let mut size = Self::zeroed();
        size.0.as_mut().iter_mut().zip(value.iter_u64_digits()).for_each(|(to, word)| *to = word);
        if *value < BigInt::ZERO { Self::zeroed() - size } else { size }
    }

    /// A double, rounded towards zero, if it is finite.
    pub fn of_float(value: f64) -> Option<Self> {
        value.to_i128().map(Self::of).or_else(|| Some(Self::of_big(&BigInt::from_f64(value)?)))
    }

    pub(crate) fn big(self) -> BigInt {
        let bytes: Vec<u8> = self.0.as_ref().iter().flat_map(|word| word.to_le_bytes()).collect();
        BigInt::from_signed_bytes_le(&bytes)
    }

    /// A double within a few roundings, or an infinity.
    pub fn approximate(self) -> f64 {
        let (sign, size) =
            if self < Self::zeroed() { (-1.0, Self::zeroed() - self) } else { (1.0, self) };
        sign * size
            .0
            .as_ref()
            .iter()
            .rev()
            .fold(0.0, |sum, &word| sum * 2f64.powi(64) + word as f64)
    }

    /// `self + other`, or with `negated`, `self - other`.
    #[inline]
    fn sum(mut self, other: Self, negated: bool) -> Self {
        let mut carry = u128::from(negated);
        for (word, &more) in self.0.as_mut().iter_mut().zip(other.0.as_ref()) {
            carry += u128::from(*word) + u128::from(if negated { !more } else { more });
            (*word, carry) = (carry as u64, carry >> 64);
        }
        self
    }
}

impl<W: Limbs> Default for Wide<W> {
    fn default() -> Self {
        Self::zeroed()
    }
}

impl<W: Limbs> Add for Wide<W> {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        self.sum(other, false)
    }
}

impl<W: Limbs> Sub for Wide<W> {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self.sum(other, true)
    }
}

impl<W: Limbs> Mul for Wide<W> {
    type Output = Self;
    /// It is quickest for a `factor` that is short and not negative.
    #[inline]
    fn mul(self, factor: Self) -> Self {
        let mut product = Self::zeroed();
        for (place, &by) in factor.0.as_ref().iter().enumerate().filter(|(_, by)| **by != 0) {
            let mut carry = 0;
            for (to, &word) in product.0.as_mut()[place..].iter_mut().zip(self.0.as_ref()) {
                carry += u128::from(word) * u128::from(by) + u128::from(*to);
                (*to, carry) = (carry as u64, carry >> 64);
            }
        }
        product
    }
}

impl<W: Limbs> Ord for Wide<W> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let (ours, theirs) = (self.0.as_ref(), other.0.as_ref());
        let top = ours.len() - 1;
        let by_top = (ours[top] as i64).cmp(&(theirs[top] as i64));
        by_top.then_with(|| ours[..top].iter().rev().cmp(theirs[..top].iter().rev()))
    }
}

impl<W: Limbs> PartialOrd for Wide<W> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
