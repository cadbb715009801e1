//! A counted grid, and the best region on it for each question.

use std::cmp::Reverse;

use super::scores::Score;
use super::{Rectangle, Region, RegionShape, Run, convex, monotone};
use crate::mining::bucket::{Grid, GridCell};
use crate::mining::optimize::{DenseGrid, Goal};
use crate::mining::runtime::host;
use crate::mining::stats::{Rate, Tally};
use crate::mining::value::Bounds;

/// The scores of all cells together stay below this bit, which leaves room for [`FORCE`].
const SCORE_BITS: u32 = 116;
/// A score that outweighs all others. Up to [`MOST_FORCED`] cells may have it.
const FORCE: Score = 1 << (SCORE_BITS + 2);
pub(super) const MOST_FORCED: usize = 100;
/// A row counts for more in a tie than all the cells of a grid.
const CELL_BITS: u32 = 17;

/// A cell, by its position among all, and whether a region must have it or must not.
pub(super) type Forced = (usize, bool);

/// The cells of a grid, strip by strip of `x`. It has at least one.
pub struct Field {
    /// The cells of one strip.
    pub height: usize,
    /// The rows and hits of each cell.
    pub counts: Vec<Tally>,
    /// The same by weight, in whole units of any size. With no weights, the counts again.
    pub masses: Vec<Tally>,
    /// For each strip, the masses before each cell, and of all.
    totals: Vec<Tally>,
}

impl Field {
    /// A field whose masses add up to less than 2^56.
    pub fn new(height: usize, counts: Vec<Tally>, masses: Vec<Tally>) -> Field {
        let mut totals = host::with_capacity(masses.len() + masses.len() / height);
        for strip in masses.chunks(height) {
            totals.push(Tally::default());
            strip.iter().for_each(|&mass| totals.push(totals[totals.len() - 1] + mass));
        }
        Field { height, counts, masses, totals }
    }

    /// The number of strips.
    pub fn width(&self) -> usize {
        self.counts.len() / self.height
    }

    /// The rows and hits of a region.
    pub fn count(&self, region: &Region) -> Tally {
        let cells = |(x, run): (usize, Run)| &self.counts[x * self.height..][run.places()];
        region.strips().flat_map(cells).copied().sum()
    }

    /// The same by weight.
    pub fn mass(&self, region: &Region) -> Tally {
        region.strips().map(|(x, run)| self.run_mass(x, run)).sum()
    }

    #[inline]
    pub(super) fn run_mass(&self, x: usize, run: Run) -> Tally {
        self.strip_totals(x)[run.high + 1] - self.strip_totals(x)[run.low]
    }

    #[inline]
    pub(super) fn strip_totals(&self, x: usize) -> &[Tally] {
        &self.totals[x * (self.height + 1)..][..=self.height]
    }

    pub(super) fn best_gain(&self, shape: RegionShape, rate: Rate) -> Option<Region> {
        let rivals = [self.most_gain(shape, rate, &[]), self.box_of_most_gain(rate, 1)?];
        let gain = |region: &Region| rate.gain(self.mass(region));
        rivals.into_iter().max_by_key(gain).filter(|best| gain(best) > 0)
    }

    /// The region with the most gain at `rate`, then the fewest rows, then the fewest cells. It
    /// obeys `forced` if any region does.
    pub(super) fn most_gain(&self, shape: RegionShape, rate: Rate, forced: &[Forced]) -> Region {
        let size: Score = self.masses.iter().map(|&mass| rate.gain(mass).abs()).sum();
        let shift = (size | 1).leading_zeros() - (Score::BITS - SCORE_BITS);
        let score = |(&mass, count): (&Tally, &Tally)| {
            (rate.gain(mass) << shift) - (Score::from(count.weight) << CELL_BITS) - 1
        };
        let mut scores: Vec<Score> = self.masses.iter().zip(&self.counts).map(score).collect();
        forced.iter().for_each(|&(cell, has)| scores[cell] += if has { FORCE } else { -FORCE });
        highest(shape, &scores, self.height)
    }

    pub(super) fn best_box(&self, goal: Goal) -> Option<Region> {
        let cells = self.masses.iter().enumerate().filter(|(_, mass)| mass.weight > 0);
        let cells = cells.map(|(cell, &tally)| {
            let place = [cell / self.height, cell % self.height].map(|at| at as u32);
            (place, GridCell { bounds: place.map(|at| Bounds::at(at.into())), tally })
        });
        let best = *DenseGrid::new(&Grid(cells.collect())).best(goal).first()?;
        match goal {
            // Of the boxes with this confidence, the board gives the largest.
            Goal::Confidence { min_weight, .. } => {
                self.box_of_most_gain(Rate::of(best.tally), min_weight)
            }
            _ => Some(Region::of_block(
                best.bounds.map(|side| Run { low: side.low as usize, high: side.high as usize }),
            )),
        }
    }

    /// Among boxes of at least `min_weight`, which is positive, the smallest with the most gain.
    fn box_of_most_gain(&self, rate: Rate, min_weight: i64) -> Option<Region> {
        let mut best: Option<((Score, Reverse<i64>), Rectangle)> = None;
        let point = |&total: &Tally| (total.weight, rate.gain(total));
        let strips: Vec<(i64, Score)> = self.totals.iter().map(point).collect();
        let strips = || strips.chunks(self.height + 1).enumerate();
        // Narrow boxes come first, and so a box has no empty strip at either end.
        for first in (0..self.width()).rev() {
            host::tick();
            let mut points = vec![(0, 0); self.height + 1];
            for (last, strip) in strips().skip(first) {
                for (point, more) in points.iter_mut().zip(strip) {
                    *point = (point.0 + more.0, point.1 + more.1);
                }
                let (mut starts, mut low) = (0, 0);
                for (end, &(rows, gain)) in points.iter().enumerate() {
                    while rows - points[starts].0 >= min_weight {
                        if points[starts].1 <= points[low].1 {
                            low = starts;
                        }
                        starts += 1;
                    }
                    let merit = (gain - points[low].1, Reverse(rows - points[low].0));
                    if starts > 0 && best.is_none_or(|(best, _)| merit > best) {
                        let x = Run { low: first, high: last };
                        best = Some((merit, [x, Run { low, high: end - 1 }]));
                    }
                }
            }
        }
        best.map(|(_, block)| Region::of_block(block))
    }
}

/// The region of a shape with the highest total of `scores`, which come strip by strip.
pub(super) fn highest(shape: RegionShape, scores: &[Score], height: usize) -> Region {
    match shape {
        RegionShape::Monotone => monotone::highest(scores, height),
        RegionShape::Convex => convex::highest(scores, height),
    }
}
