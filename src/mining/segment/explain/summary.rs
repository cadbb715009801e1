//! Summary tables, which have one row for each cell and side.
//!
//! Their noise is the scatter of the cells' changes, and not the spread of their sizes. So each cell
//! becomes a unit, in which the two sides cancel.

use rustc_hash::FxHashMap;

use crate::mining::objective::Family;
use crate::mining::runtime::host;
use crate::mining::segment::dataset::binned::BinnedDataset;
use crate::mining::segment::dataset::cases::Cases;

/// Fewer cells than this on both sides show too little of the noise.
const FEW_CELLS: usize = 8;

/// Makes a unit of each cell, if the rows are those of a summary table. Returns whether they are.
pub fn pair(table: &BinnedDataset, cases: &mut Cases) -> bool {
    let (mut numbers, mut counts) = (FxHashMap::default(), Vec::new());
    host::fallibly(16 * cases.rows.len(), || numbers.try_reserve(cases.rows.len()));
    let mut cells = host::with_capacity(cases.rows.len());
    for (row, case) in cases.rows.iter().enumerate() {
        host::tick_at(row);
        let cell = *numbers.entry(table.hash(row)).or_insert(counts.len() as u32);
        if cell as usize == counts.len() {
            host::push(&mut counts, [0f32; 2]);
        }
        counts[cell as usize][usize::from(case.is_after)] += case.count as f32;
        cells.push(cell);
    }
    let paired = counts.iter().filter(|&&sides| sides == [1.0; 2]).count();
    let crowded = counts.iter().filter(|sides| sides[0].max(sides[1]) > 1.0).count();
    let is_summary = paired >= FEW_CELLS.max(counts.len() / 3) && crowded <= paired / 20;
    if is_summary {
        cases.rows.iter_mut().zip(cells).for_each(|(case, cell)| case.unit = cell);
        cases.units = counts.len();
    }
    is_summary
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
