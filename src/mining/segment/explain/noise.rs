//! How much the sides of a comparison differ by chance.

use super::change::ChangeSearch;
use super::summary;
use crate::mining::condition::Bitmap;
use crate::mining::objective::{Aspect, Family, Shift, Side};
use crate::mining::significance::LogP;
use crate::mining::stats::Total;

/// The cells of a summary table scatter at least this share as much as their sizes would have them.
const LEAST_SCATTER: f64 = 1e-4;

impl ChangeSearch<'_> {
    /// The dispersion of the difference between the sides of some rows, each about its own average.
    pub(super) fn scatter(&self, aspect: Aspect, rows: &Bitmap, by_unit: bool) -> f64 {
        self.dispersions.get_or(
            (rows.digest(), aspect as usize, Some(by_unit && self.cases.units > 0)),
            0,
            || {
                let (factors, model) = self.difference(aspect, rows);
                let side = |row: usize| factors[usize::from(self.cases.rows[row].is_after)];
                (self.cases.variance(rows, by_unit, side) / model).max(0.0)
            },
        )
    }

    /// The factors that give each side's rows their terms of that difference, and its variance at a
    /// dispersion of 1.
    fn difference(&self, aspect: Aspect, rows: &Bitmap) -> ([[f64; 2]; 2], f64) {
        let sums = self.sums.total(rows);
        let (sides, weight) = (Side::both(sums), sums.weight() as f64);
        let [before, after] = sides.map(|side| side.weight * self.step);
        match aspect {
            Aspect::Mix => {
                let share = sides[1].weight / weight;
                ([[0.0, -share], [0.0, 1.0 - share]], share * (1.0 - share) * weight * self.step)
            }
            Aspect::Rate => {
                let (scales, means) = (
                    [-Shift::stretch(self.family, sides) / before, 1.0 / after],
                    sides.map(Side::mean),
                );
                let mut factors = [0, 1].map(|at| [scales[at], -scales[at] * means[at]]);
                if self.is_balanced {
                    let both = factors[0][1] + factors[1][1];
                    factors = factors.map(|[of_total, _]| [of_total, both]);
                }
                let model = |at: usize| {
                    scales[at].powi(2) * [before, after][at] * self.family.variance(means[at])
                };
                (factors, model(0) + model(1))
            }
        }
    }

    /// A few units can be alike by chance. About one common average, they show that they are few.
    fn common_scatter(&self, aspect: Aspect, rows: &Bitmap) -> f64 {
        let ((mut factors, model), [weight, total]) =
            (self.difference(aspect, rows), self.cases.sums(rows));
        factors.iter_mut().for_each(|[a, b]| *b = -*a * total / weight);
        self.cases.variance(rows, true, |row| factors[usize::from(self.cases.rows[row].is_after)])
            / model
    }

    /// The dispersion that the rows would have if each fell to a side by chance.
    pub(super) fn spread(&self, aspect: Aspect, rows: &Bitmap) -> f64 {
        self.dispersions.get_or((rows.digest(), aspect as usize, None), 0, || {
            let [weight, total] = self.cases.sums(rows);
            let mean = total / weight;
            match aspect {
                Aspect::Rate => {
                    self.cases.variance(rows, false, |_| [1.0, -mean])
                        / (weight * self.family.variance(mean))
                }
                Aspect::Mix => self.cases.variance(rows, false, |_| [0.0, 1.0]) / weight,
            }
        })
    }

    pub(super) fn least_dispersion(&self, aspect: Aspect, rows: &Bitmap) -> f64 {
        let is_paired = self.is_summary
            && (aspect == Aspect::Rate || self.explainer.study.loader.layout.weight.is_some());
        self.spread(aspect, rows) * if is_paired { LEAST_SCATTER } else { 1.0 }
    }

    /// The p-value of the rows `inside` against the others of `all`, had they been named in advance.
    /// The noise is the most that their own scatter or that of the others shows.
    pub(super) fn log_p(&self, shift: Shift, inside: &Bitmap, all: &Bitmap) -> LogP {
        let (aspect, mut others) = (shift.aspect, all.within([]));
        others.remove(inside);
        let noise = |rows| {
            self.scatter(aspect, rows, self.has_units || self.is_summary)
                .max(self.least_dispersion(aspect, rows))
        };
        let deviance = 2.0 * shift.steps(self.sums.total(inside)) * self.step;
        let square = if self.is_summary {
            // A cause may be a single cell, which has no scatter of its own.
            let scatter = summary::Scatter::new(
                &self.cases,
                inside,
                &others,
                self.difference(aspect, &others).0,
                aspect,
            );
            let own = if scatter.is_of_most_cells { noise(inside) } else { 0.0 };
            as_normal(deviance / (noise(&others) * scatter.tail).max(own), scatter.cells)
        } else {
            let of_units = if self.has_units { self.common_scatter(aspect, inside) } else { 0.0 };
            let square = deviance / noise(inside).max(noise(&others)).max(of_units);
            // The average of a few amounts has a long tail.
            if aspect == Aspect::Rate && self.family != Family::Bernoulli {
                let mut rows = [0.0; 2];
                inside.for_each(|row| {
                    rows[usize::from(self.cases.rows[row].is_after)] += self.cases.rows[row].count
                });
                as_normal(square, rows[0].min(rows[1]))
            } else {
                square
            }
        };
        // Either direction, in either aspect, could have been found.
        LogP::of_normal(square.sqrt()).among(4)
    }
}

/// The square of a normal deviate with about the tail of Student's `t`, from the square of that and
/// the number of observations (Wallace, 1959).
fn as_normal(square: f64, observations: f64) -> f64 {
    let freedom = (observations - 1.0).max(1.0);
    (freedom - 0.5) * (square / freedom).ln_1p()
}
