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
const FEW_CELLS: usize = 8;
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

/// How many times the usual scatter a segment of few cells must stand out from. If some other cell is
/// far out too, the noise has a long tail. `factors` give the terms of a difference, for each side.
pub fn tail(
    cases: &Cases,
    inside: &Bitmap,
    others: &Bitmap,
    factors: [[f64; 2]; 2],
    aspect: Aspect,
) -> f64 {
    // Each cell's term, and its size.
    let cells = |rows: &Bitmap| {
        let mut cells = host::filled([0.0; 2], cases.units);
        rows.for_each(|row| {
            let case = &cases.rows[row];
            let ([a, b], cell) =
                (factors[usize::from(case.is_after)], &mut cells[case.unit as usize]);
            cell[0] += case.count * (a * case.total + b * case.weight);
            cell[1] +=
                case.count * if aspect == Aspect::Rate { case.total.abs() } else { case.weight };
        });
        cells.retain(|cell| cell != &[0.0; 2]);
        cells
    };
    let sum = |cells: &[[f64; 2]], of: fn(&[f64; 2]) -> f64| cells.iter().map(of).sum::<f64>();
    let own = cells(inside);
    let carriers = sum(&own, |cell| cell[0].abs()).powi(2) / sum(&own, |cell| cell[0] * cell[0]);
    let others = cells(others);
    let (count, sizes) = (others.len() as f64, sum(&others, |cell| cell[1]));
    let farthest = others
        .iter()
        .map(|[term, size]| term * term / (size + 0.1 * sizes / count))
        .fold(0.0, f64::max);
    // The largest of `n` squared normal terms is above `ln n`.
    (farthest * sizes / sum(&others, |cell| cell[0] * cell[0]) / (count + 1.0).ln() / carriers)
        .max(1.0)
}
