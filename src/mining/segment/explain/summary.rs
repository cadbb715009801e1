//! Summary tables, which have one row for each cell and side.
//!
//! Their noise is the scatter of the cells' changes, and not the spread of their sizes. So each cell
//! becomes a unit, in which the two sides cancel.

use crate::mining::condition::Bitmap;
use crate::mining::objective::Aspect;
use crate::mining::objective::Family;
use crate::mining::runtime::host;
use crate::mining::segment::dataset::binned::BinnedDataset;
use crate::mining::segment::dataset::cases::{Case, Cases};
use crate::mining::value::Key;

/// Fewer cells than this on both sides show too little of the noise.
const FEW_CELLS: usize = 4;
/// Rows are alike if they have under this share of the variance of all rows' sizes.
const ALIKE: f64 = 0.2;

/// Makes a unit of each cell: the rows that are alike in every column. Returns whether they are those
/// of a summary table. Then a cell has one row on each side, or else rows that are much alike.
pub fn pair(table: &BinnedDataset, cases: &mut Cases) -> bool {
    let mut keys = host::with_capacity(cases.rows.len());
    keys.extend(
        (0..cases.rows.len())
            .inspect(|&row| host::tick_at(row))
            .map(|row| Some(table.hash(row) as Key)),
    );
    cases.number_units(&keys);
    drop(keys);
    // The rows on each side, and the sum of their sizes.
    let size = |case: &Case| (case.weight.abs() + case.total.abs()).ln().max(-700.0);
    let mut cells = host::filled([0f32; 3], cases.units);
    for case in &cases.rows {
        cells[case.unit as usize][usize::from(case.is_after)] += case.count as f32;
        cells[case.unit as usize][2] += (case.count * size(case)) as f32;
    }
    let count = |test: fn(&[f32]) -> bool| cells.iter().filter(|cell| test(&cell[..2])).count();
    let (paired, crowded) =
        (count(|sides| !sides.contains(&0.0)), count(|sides| sides[0].max(sides[1]) > 1.0));
    let (rows, mean) = (cases.sum(|_| 1.0), cases.sum(size) / cases.sum(|_| 1.0));
    let of_cell = |case: &Case| {
        let [before, after, sum] = cells[case.unit as usize];
        f64::from(sum / (before + after))
    };
    let within =
        cases.sum(|case| (size(case) - of_cell(case)).powi(2)) / (rows - cells.len() as f64);
    let are_alike = within < ALIKE * cases.sum(|case| (size(case) - mean).powi(2)) / rows;
    paired >= FEW_CELLS.max(cells.len() / 3) && (crowded <= paired / 20 || are_alike)
}

/// Prepares the totals of a summary table, and gives their family. Each row gets the weight of its
/// cell on either side, since a cell without a row has a total of zero.
///
/// The variance of a cell's change grows as a power of its size, between 1 for counts and 2 for
/// forecasts (Taylor's law). A regression finds the power, and weights bring it down to 1.
pub fn prepare_totals(cases: &mut Cases) -> Family {
    cases.scale_totals();
    let is_signed = cases.rows.iter().any(|case| case.total < 0.0);
    let (mut cells, mut rows) =
        (host::filled([0.0; 2], cases.units), host::filled(0.0, cases.units));
    for case in &cases.rows {
        cells[case.unit as usize][usize::from(case.is_after)] += case.count * case.total;
        rows[case.unit as usize] += case.count;
    }
    let size = |[before, after]: [f64; 2]| before.abs() + after.abs();
    let both = || cells.iter().filter(|cell| cell[0] * cell[1] > 0.0);
    let mut factors = Vec::from_iter(both().map(|cell| cell[1] / cell[0]));
    factors.sort_unstable_by(f64::total_cmp);
    let factor = factors.get(factors.len() / 2).copied().unwrap_or(1.0);
    let points = || {
        both()
            .map(|&cell| [size(cell), (cell[1] - factor * cell[0]).powi(2)])
            .filter(|point| point[1] > 1e-20 * point[0] * point[0])
            .map(|point| point.map(f64::ln))
    };
    let count = points().count() as f64;
    let centre = [0, 1].map(|at| points().map(|point| point[at]).sum::<f64>() / count);
    let moment = |at: usize| {
        points().map(|point| (point[0] - centre[0]) * (point[at] - centre[at])).sum::<f64>()
    };
    let slope = moment(1) / moment(0);
    let power = if slope.is_nan() { 1.0 } else { slope.clamp(1.0, 2.0) };
    // The smallest cells have the noise of their rounding too.
    let floor = 0.1 * if count > 0.0 { centre[0].exp() } else { 1.0 };
    for case in &mut cases.rows {
        let weight = (size(cells[case.unit as usize]) + floor).powf(if is_signed {
            -power
        } else {
            1.0 - power
        });
        (case.weight, case.total) = (weight / rows[case.unit as usize], weight * case.total);
    }
    if is_signed { Family::Gaussian } else { Family::Poisson }
}

/// What the other cells tell of the noise in a segment.
pub struct Scatter {
    /// How many times their usual scatter the segment must stand out from. If one of them is far out
    /// too, the noise has a long tail, which matters to a segment of few cells.
    pub tail: f64,
    /// Whether the segment has more cells than the others.
    pub is_of_most_cells: bool,
    /// How many the others have.
    pub cells: f64,
}

impl Scatter {
    /// `factors` give the terms of a difference, for each side.
    pub fn new(
        cases: &Cases,
        inside: &Bitmap,
        others: &Bitmap,
        factors: [[f64; 2]; 2],
        aspect: Aspect,
    ) -> Scatter {
        // Each cell's term, and its size.
        let [own, others] = [inside, others].map(|rows| {
            let mut cells = host::filled([0.0; 2], cases.units);
            rows.for_each(|row| {
                let case = &cases.rows[row];
                let ([a, b], cell) =
                    (factors[usize::from(case.is_after)], &mut cells[case.unit as usize]);
                cell[0] += case.count * (a * case.total + b * case.weight);
                cell[1] += case.count
                    * if aspect == Aspect::Rate { case.total.abs() } else { case.weight };
            });
            cells.retain(|cell| cell != &[0.0; 2]);
            cells
        });
        let moment = |cells: &[[f64; 2]], at: usize, power| {
            cells.iter().map(|cell| cell[at].abs().powi(power)).sum::<f64>()
        };
        let carriers = moment(&own, 0, 1).powi(2) / moment(&own, 0, 2);
        let (count, sizes) = (others.len() as f64, moment(&others, 1, 1));
        let squares = others.iter().map(|[term, size]| term * term / (size + 0.1 * sizes / count));
        let farthest = squares.fold(0.0, f64::max) * sizes / moment(&others, 0, 2);
        Scatter {
            // The largest of `n` squared normal terms is above `ln n`.
            tail: (farthest / (count + 1.0).ln() / carriers).max(1.0),
            is_of_most_cells: own.len() > others.len(),
            cells: count,
        }
    }
}
