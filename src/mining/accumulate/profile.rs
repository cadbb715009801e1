//! The histogram of a condition's column over the rows that meet a segment's other conditions.

use serde::{Deserialize, Serialize};

use super::accumulator::add_each;
use crate::mining::condition::{Histogram, Shape, Subset};
use crate::mining::objective::{ConditionalTest, Evidence, Observations};
use crate::mining::runtime::{Result, host};
use crate::mining::stats::Tally;
use crate::mining::value::{Bounds, Key};

/// The rows of a group, or of a stretch of values.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Bin {
    /// The smallest and largest value in all of them.
    pub bounds: Bounds,
    /// The weight and total of the new ones: those in no earlier segment.
    pub tally: Tally,
    /// The observations in the new ones.
    pub evidence: Evidence,
}

impl Bin {
    /// Takes a row, whose key is zero if it is in a group, and whose sums are zero unless it is new.
    #[inline]
    pub fn add(&mut self, key: Key, tally: Tally, evidence: Evidence) {
        self.bounds.cover(Bounds::at(key));
        self.tally += tally;
        self.evidence += evidence;
    }

    /// Whether it has any rows, new or not.
    pub fn has_rows(&self) -> bool {
        self.bounds != Bounds::EMPTY
    }
}

/// A cell for each group, and for each stretch of values in order. No stretch spans an end of the
/// condition.
#[derive(Clone, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Profile {
    pub groups: Vec<Bin>,
    pub steps: Vec<Bin>,
}

impl Profile {
    /// A profile of no rows.
    pub fn new(groups: usize, steps: usize) -> Profile {
        let empty =
            Bin { bounds: Bounds::EMPTY, tally: Tally::default(), evidence: Evidence::default() };
        Profile { groups: host::filled(empty, groups), steps: host::filled(empty, steps) }
    }

    /// Adds other rows.
    pub fn merge(&mut self, other: Profile) -> Result<()> {
        let add = |sum: &mut Bin, more: Bin| {
            sum.bounds.cover(more.bounds);
            sum.tally += more.tally;
            sum.evidence += more.evidence;
        };
        add_each(&mut self.groups, other.groups, add)?;
        add_each(&mut self.steps, other.steps, add)
    }

    /// Its new rows, as the optimizers take them.
    pub fn histogram(&self, column: usize, shape: Shape) -> Histogram {
        let steps = self.steps.iter().map(|cell| (cell.bounds, cell.tally));
        Histogram::new(column, shape, self.groups.iter().map(|cell| cell.tally), steps)
    }

    /// Each cell, and whether it meets `condition`.
    fn cells<'a>(&'a self, condition: &'a Subset) -> impl Iterator<Item = (&'a Bin, bool)> {
        let groups = (0..).zip(&self.groups).map(|(at, cell)| (cell, condition.has_group(at)));
        groups.chain(self.steps.iter().map(|cell| (cell, condition.has_value(cell.bounds.low))))
    }

    /// The weight and total of the new rows that meet `condition`.
    pub fn inside(&self, condition: &Subset) -> Tally {
        self.cells(condition).filter(|(_, meets)| *meets).map(|(cell, _)| cell.tally).sum()
    }

    /// Whether two conditions select the same rows.
    pub fn agree(&self, a: &Subset, b: &Subset) -> bool {
        self.cells(a).zip(self.cells(b)).all(|(a, b)| a.1 == b.1 || !a.0.has_rows())
    }

    /// What the new rows say of `condition`, but for their strata.
    pub fn trial(&self, condition: &Subset) -> ConditionalTest {
        let sum = |is_wanted: fn(bool) -> bool| {
            let (mut evidence, mut tally) = (Evidence::default(), Tally::default());
            for (cell, _) in self.cells(condition).filter(|cell| is_wanted(cell.1)) {
                evidence += cell.evidence;
                tally += cell.tally;
            }
            Observations { evidence, strata: Vec::new(), exact: Some(tally) }
        };
        let (inside, others) = (sum(|meets| meets), sum(|_| true));
        let groups = [true, false].map(|side| {
            let groups = self.cells(condition).take(self.groups.len());
            groups.filter(|(cell, meets)| *meets == side && cell.evidence.rows > 0).count()
        });
        // An end counts where it parts new rows.
        let steps = self.cells(condition).skip(self.groups.len());
        let sides: Vec<bool> =
            steps.filter(|step| step.0.tally.weight > 0).map(|step| step.1).collect();
        let ends = sides.windows(2).filter(|pair| pair[0] != pair[1]).count();
        ConditionalTest { column: condition.column, groups, ends, inside, others }
    }
}
