//! Sums of squares and cubes, from which the spread and the skew around any average follow.
//!
//! Exact sums of powers would be slow, and those of doubles would depend on the order of the rows.
//! These cut each term at fixed binary places, and keep the highest three pieces of the sum.

use serde::{Deserialize, Serialize};

use crate::mining::exact::{Amount, Short, Unit};

/// An integer times a power of two.
#[derive(Clone, Copy)]
struct Dyadic(i128, i32);

impl Dyadic {
    fn of(value: f64) -> Dyadic {
        let Short { count, unit } = Short::of_float(value);
        Dyadic(count.into(), unit.twos)
    }

    fn cut_to(self, bits: u32) -> Dyadic {
        let excess = (128 - self.0.unsigned_abs().leading_zeros()).saturating_sub(bits);
        Dyadic(self.0 >> excess, self.1 + excess as i32)
    }

    /// The product with one that has no more digits than a double. For two such, it is exact.
    fn times(self, other: Dyadic) -> Dyadic {
        let Dyadic(count, twos) = self.cut_to(73);
        Dyadic(count * other.0, twos + other.1)
    }
}

/// A sum that is right to 128 bits below its largest term, and the same in any order.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct PlacedSum {
    /// The highest place that a term has reached. A place is 64 bits.
    top: i32,
    /// The sums at that place and the next ones down. Nothing is carried between them.
    pieces: [i128; 3],
}

impl Default for PlacedSum {
    fn default() -> PlacedSum {
        PlacedSum { top: i16::MIN.into(), pieces: [0; 3] }
    }
}

impl PlacedSum {
    #[inline]
    fn add_at(&mut self, place: i32, piece: i128) {
        if place > self.top {
            let rise = place.abs_diff(self.top) as usize;
            let moved = |at: usize| at.checked_sub(rise).map_or(0, |from| self.pieces[from]);
            *self = PlacedSum { top: place, pieces: std::array::from_fn(moved) };
        }
        if let Some(sum) = self.pieces.get_mut(self.top.abs_diff(place) as usize) {
            *sum = sum.wrapping_add(piece);
        }
    }

    #[inline]
    fn add(&mut self, Dyadic(count, twos): Dyadic) {
        let (size, shift) = (count.unsigned_abs(), twos.rem_euclid(64));
        let (low, high) = (size << shift, size >> 1 >> (127 - shift));
        for (above, piece) in [(2, high as u64), (1, (low >> 64) as u64), (0, low as u64)] {
            if piece != 0 {
                let piece = i128::from(piece);
                self.add_at(twos.div_euclid(64) + above, if count < 0 { -piece } else { piece });
            }
        }
    }

    fn amount(&self) -> Amount {
        let mut sum = Amount::default();
        for (below, &piece) in (0..).zip(&self.pieces) {
            sum += &Amount::new(piece, Unit { twos: 64 * (self.top - below), tens: 0 });
        }
        sum
    }
}

/// What one row adds to a [`Spread`]. With `t` its total and `w` its weight: tt, tw, ww, ttt, ttw, tww, www.
pub struct Powers([Dyadic; 7]);

impl Powers {
    /// Those of a row whose total is `outcome`, or unless it `is_total`, that times the weight.
    #[inline]
    pub fn of(outcome: f64, weight: f64, is_total: bool) -> Powers {
        let (outcome, w) = (Dyadic::of(outcome), Dyadic::of(weight));
        let t = if is_total { outcome } else { outcome.times(w).cut_to(53) };
        let (tt, ww) = (t.times(t), w.times(w));
        Powers([tt, t.times(w), ww, tt.times(t), tt.times(w), ww.times(t), ww.times(w)])
    }
}

/// The sums of the [`Powers`] of some rows.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Spread([PlacedSum; 7]);

impl Spread {
    /// Adds a row.
    #[inline]
    pub fn add(&mut self, row: &Powers) {
        self.0.iter_mut().zip(row.0).for_each(|(sum, term)| sum.add(term));
    }

    /// Adds other rows.
    pub fn merge(&mut self, other: &Spread) {
        for (sum, more) in self.0.iter_mut().zip(&other.0) {
            (0..).zip(more.pieces).for_each(|(below, piece)| sum.add_at(more.top - below, piece));
        }
    }

    /// The sums of the squares and of the cubes of the weights.
    pub fn of_weights(&self) -> [Amount; 2] {
        [self.0[2].amount(), self.0[6].amount()]
    }

    /// The sums of the squares and of the cubes of `total - average * weight`.
    pub fn around(&self, average: f64) -> [Amount; 2] {
        let minus = Amount::of_float(-average);
        let polynomial = |sums: &[PlacedSum], binomials: &[i64]| {
            sums.iter().zip(binomials).rev().fold(Amount::default(), |value, (sum, &binomial)| {
                &(&value * &minus) + &(&sum.amount() * &binomial.into())
            })
        };
        [polynomial(&self.0[..3], &[1, 2, 1]), polynomial(&self.0[3..], &[1, 3, 3, 1])]
    }
}
