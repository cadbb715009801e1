//! The best region that can be found for a threshold. The optimum is NP-hard.
//!
//! Both questions ask again and again for a region with some rows and some confidence, just beyond
//! the best so far. Gain at changing rates finds the corners of the convex hull of all regions'
//! rows and hits. The two corners around the rows needed are starts for a walk, and bound what
//! any region can reach. While that leaves hope, the search branches on a cell in which they
//! differ. It ends with a proof on small grids, and with its budget on large ones.

use std::collections::VecDeque;

use super::field::{Forced, MOST_FORCED};
use super::{Field, Region, RegionShape};
use crate::mining::optimize::Goal;
use crate::mining::stats::{Rate, Tally};

/// The runs that the dynamic programs may weigh before branching ends: a few hundredths of a second.
const BUDGET: usize = 2_000_000;
/// What a dynamic program costs besides, in runs.
const OVERHEAD: usize = 400;

/// A corner of the hull.
struct Corner {
    region: Region,
    mass: Tally,
}

/// A search, and the best region so far, which meets the threshold.
pub struct RegionSearch<'a> {
    pub field: &'a Field,
    pub shape: RegionShape,
    goal: Goal,
    best: Region,
    best_mass: Tally,
    spent: usize,
}

impl<'a> RegionSearch<'a> {
    /// For a goal of support or confidence.
    pub fn new(
        field: &'a Field,
        shape: RegionShape,
        goal: Goal,
        start: Region,
    ) -> RegionSearch<'a> {
        RegionSearch { field, shape, goal, best_mass: field.mass(&start), best: start, spent: 0 }
    }

    /// The start, unless a better region turns up.
    pub fn run(mut self) -> Region {
        let start = self.best.clone();
        let mut branches = VecDeque::from([Vec::new()]);
        while let Some(forced) = branches.pop_front().filter(|_| self.spent < BUDGET) {
            let Some([small, large]) = self.corners(&forced) else { continue };
            let Field { height, masses, .. } = self.field;
            let has = |corner: &Corner, cell| corner.region.has(cell / height, cell % height);
            let disputed = (0..masses.len()).filter(|&cell| has(&small, cell) != has(&large, cell));
            let heaviest = disputed.max_by_key(|&cell| masses[cell].weight);
            if let Some(cell) = heaviest.filter(|_| forced.len() < MOST_FORCED) {
                branches.extend([true, false].map(|has| [&forced[..], &[(cell, has)]].concat()));
            }
            let first_start = forced.is_empty().then(|| start.clone());
            for region in [small.region, large.region].into_iter().chain(first_start) {
                self.spent += self.walk(region);
            }
        }
        self.best
    }

    /// The rows that a better region needs.
    pub fn rows_needed(&self) -> i64 {
        match self.goal {
            Goal::Confidence { min_weight, .. } => min_weight,
            _ => self.best_mass.weight + 1,
        }
    }

    /// The confidence that it must reach or beat.
    fn rate_needed(&self) -> Rate {
        match self.goal {
            Goal::Support { rate, .. } => rate,
            _ => Rate::of(self.best_mass),
        }
    }

    fn is_confident(&self, mass: Tally) -> bool {
        let least = i128::from(matches!(self.goal, Goal::Confidence { .. }));
        self.rate_needed().gain(mass) >= least
    }

    /// Keeps a region if it is the best so far, and says whether it is.
    pub fn offer(&mut self, mass: Tally, region: impl FnOnce() -> Region) -> bool {
        let is_better = mass.weight >= self.rows_needed() && self.is_confident(mass);
        if is_better {
            (self.best, self.best_mass) = (region(), mass);
        }
        is_better
    }

    /// The corner with the most gain at a rate, unless no region obeys `forced`.
    fn probe(&mut self, rate: Rate, forced: &[Forced]) -> Option<Corner> {
        let field = self.field;
        self.spent += OVERHEAD + field.masses.len() * (field.height + 1) / 2;
        let region = field.most_gain(self.shape, rate, forced);
        let mass = field.mass(&region);
        self.offer(mass, || region.clone());
        let obeys =
            |&(cell, has): &Forced| region.has(cell / field.height, cell % field.height) == has;
        forced.iter().all(obeys).then_some(Corner { region, mass })
    }

    /// Neighbouring corners, one with too few rows and one with enough, unless the hull shows that
    /// no region which obeys `forced` is better than the best.
    fn corners(&mut self, forced: &[Forced]) -> Option<[Corner; 2]> {
        let mut small = loop {
            let before = self.best_mass;
            let corner = self.probe(self.rate_needed(), forced)?;
            if corner.mass.weight < self.rows_needed() {
                break Some(corner).filter(|corner| self.is_confident(corner.mass))?;
            } else if self.best_mass == before {
                return None;
            }
        };
        // At this rate the gain is the rows.
        let mut large = self.probe(Rate::of(Tally { weight: 0, total: -1 }), forced)?;
        while large.mass.weight >= self.rows_needed() {
            let slope = Rate::of(large.mass - small.mass);
            let corner = self.probe(slope, forced)?;
            // No region lies above the line of this slope through the corner.
            let rows = self.rows_needed() as f64;
            let most_hits =
                corner.mass.total as f64 + slope.shown() * (rows - corner.mass.weight as f64);
            let rate = self.rate_needed().shown();
            if slope.shown() <= rate && most_hits < rate * rows * (1.0 - 1e-12) {
                return None;
            } else if slope.gain(corner.mass) <= slope.gain(small.mass) {
                return Some([small, large]);
            } else if corner.mass.weight < self.rows_needed() {
                small = corner;
            } else {
                large = corner;
            }
        }
        None
    }
}

impl Field {
    /// The best region for a goal. For gain it is the optimum. With a threshold it is no worse than
    /// any box. A box wins a tie.
    pub fn best(&self, shape: RegionShape, goal: Goal) -> Option<Region> {
        if let Goal::Gain { rate, .. } = goal {
            return self.best_gain(shape, rate);
        }
        // A cell is a box, and so is the whole grid: if no box meets the threshold, nothing does.
        Some(RegionSearch::new(self, shape, goal, self.best_box(goal)?).run())
    }
}
