//! How likely a region this striking is in noise, allowing for the search among regions.
//!
//! Every region of the shape gets a share of the chance of a false alarm, fixed before the outcomes
//! are seen, and the shares add up to one at most. A region's p-value is its own tail probability
//! over its share. There are very many ragged regions, so each has a tiny share. Therefore the
//! regions of coarser grids have shares too, and a region is also judged by its likeness on each.

use super::scores::Score;
use super::{Field, Region, RegionShape, field};
use crate::mining::significance::LogP;
use crate::mining::significance::chance::ln_choose;
use crate::mining::stats::Tally;

impl Field {
    /// For a region of a shape, however it was chosen. It takes each row as one observation.
    pub fn log_p(&self, shape: RegionShape, region: &Region) -> LogP {
        let all: Tally = self.counts.iter().copied().sum();
        if self.count(region).cmp_confidence(all).is_le() {
            return LogP::ONE;
        }
        // The side of a coarse cell doubles until the grid is two by two.
        let grids = self.width().max(self.height).next_power_of_two().ilog2().max(1);
        let on_grid = |level: u32| {
            let (coarse, likeness) = self.likeness(shape, region, 1 << level);
            LogP::of_fixed(coarse.count(&likeness), all)
                .among_ln(coarse.ln_rivals(shape, &likeness))
        };
        LogP::least((0..grids).map(on_grid))
    }

    /// The grid with `side` by `side` cells in one, and its region that differs in the fewest rows.
    fn likeness(&self, shape: RegionShape, region: &Region, side: usize) -> (Field, Region) {
        let height = self.height.div_ceil(side);
        let mut counts = vec![Tally::default(); self.width().div_ceil(side) * height];
        let mut scores: Vec<Score> = vec![0; counts.len()];
        for (cell, &count) in self.counts.iter().enumerate() {
            let (x, y) = (cell / self.height, cell % self.height);
            let coarse = x / side * height + y / side;
            counts[coarse] += count;
            scores[coarse] +=
                Score::from(if region.has(x, y) { count.weight } else { -count.weight });
        }
        let likeness =
            if side == 1 { region.clone() } else { field::highest(shape, &scores, height) };
        (Field::new(height, counts.clone(), counts), likeness)
    }

    /// The logarithm of one over a region's share. Each frame has the same share. Half of that
    /// goes to the box that fills it, and half to the other regions that touch all its sides.
    pub fn ln_rivals(&self, shape: RegionShape, region: &Region) -> f64 {
        let runs = |places: usize| (places * (places + 1) / 2) as f64;
        let frames = runs(self.width()) * runs(self.height);
        let [width, height] = region.frame().map(|side| side.places().len());
        let in_frame = match shape {
            _ if *region == Region::of_block(region.frame()) => 0.0,
            RegionShape::Monotone => width as f64 * runs(height).ln(),
            RegionShape::Convex => ln_convex_regions(width - 1, height - 1),
        };
        (2.0 * frames).ln() + in_frame
    }
}

/// No fewer than the convex regions with a frame of `m + 1` by `n + 1` cells: the leading term of
/// their number, `(1 + m n / (m + n)) C(2m + 2n, 2m)`, from which the other term is subtracted.
fn ln_convex_regions(m: usize, n: usize) -> f64 {
    ((m * n) as f64 / (m + n) as f64).ln_1p() + ln_choose(2 * (m + n), 2 * m)
}
