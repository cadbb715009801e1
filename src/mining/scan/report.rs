//! What a scan found, and how the findings of two scans add up.

use serde::{Deserialize, Serialize};

use super::select::Selected;
use super::wire;
use crate::mining::bucket::grid::Grid;
use crate::mining::bucket::matrix::Counts;
use crate::mining::bucket::sample::Sample;
use crate::mining::error::Result;
use crate::mining::tally::{Bucket, Tally};
use crate::mining::value::outcome::Census;
use crate::mining::{host, region, segment, total};

/// The result of each [`super::Task`], in the same order.
#[derive(Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Findings {
    /// `eligible` is the number of rows that were offered to the samples.
    Samples {
        samples: Vec<Sample>,
        eligible: u64,
        size: usize,
        seed: i64,
    },
    /// One bucket for each place, empty ones included.
    Buckets(Vec<Bucket>),
    Selected(Selected),
    Grid(Grid),
    Matrix(Vec<Counts>),
    Segment(segment::pass::Findings),
    Total(total::pass::Findings),
    Region(region::pass::Findings),
    WeightedRegion(region::pass::Findings, Vec<Tally>),
}

/// The result of a scan.
#[derive(Serialize, Deserialize)]
pub struct Report {
    /// What each target held, in all rows.
    pub censuses: Vec<Census>,
    /// For each attribute, whether some `numeric` value was rounded on its way to a key.
    pub rounded: Vec<bool>,
    /// What the task found.
    pub findings: Findings,
}

impl Report {
    /// Appends the report on further attributes of the same rows and targets.
    pub fn beside(mut self, other: Report) -> Result<Report> {
        self.rounded.extend(other.rounded);
        match (&mut self.findings, other.findings) {
            (Findings::Samples { samples, .. }, Findings::Samples { samples: more, .. }) => {
                samples.extend(more)
            }
            (Findings::Matrix(ours), Findings::Matrix(more)) => ours.extend(more),
            (Findings::Segment(ours), Findings::Segment(more)) => ours.beside(more)?,
            (Findings::Total(ours), Findings::Total(more)) => ours.beside(more)?,
            (Findings::Region(ours), Findings::Region(more)) => ours.beside(more)?,
            _ => return Err(wire::unexpected()),
        }
        Ok(self)
    }

    /// Adds `more` to a sum of reports, which may have none yet.
    pub fn add_to(sum: &mut Option<Report>, more: Report) -> Result<()> {
        match sum {
            Some(sum) => sum.merge(more)?,
            None => *sum = Some(more),
        }
        Ok(())
    }

    /// Adds the report of the same plan on other rows.
    pub fn merge(&mut self, other: Report) -> Result<()> {
        if (self.censuses.len(), self.rounded.len()) != (other.censuses.len(), other.rounded.len())
        {
            return Err(wire::unexpected());
        }
        self.censuses.iter_mut().zip(&other.censuses).for_each(|(ours, more)| ours.merge(more));
        self.rounded.iter_mut().zip(other.rounded).for_each(|(ours, more)| *ours |= more);
        match (&mut self.findings, other.findings) {
            (
                Findings::Samples { samples, eligible, size, seed },
                Findings::Samples { samples: more, eligible: more_eligible, .. },
            ) => {
                *eligible += more_eligible;
                samples
                    .iter_mut()
                    .zip(more)
                    .for_each(|(ours, more)| ours.merge(more, *size, *seed));
            }
            (Findings::Buckets(ours), Findings::Buckets(more)) if ours.len() == more.len() => {
                ours.iter_mut().zip(more).for_each(|(ours, more)| ours.absorb(more));
            }
            (Findings::Selected(ours), Findings::Selected(more)) => ours.merge(more),
            (Findings::Grid(ours), Findings::Grid(more)) => ours.merge(more),
            (Findings::Segment(ours), Findings::Segment(more)) => ours.merge(more)?,
            (Findings::Total(ours), Findings::Total(more)) => ours.merge(more)?,
            (Findings::Region(ours), Findings::Region(more)) => ours.merge(more)?,
            (Findings::WeightedRegion(ours, weightless), Findings::WeightedRegion(more, also)) => {
                weightless.iter_mut().zip(also).for_each(|(ours, more)| *ours += more);
                ours.merge(more)?
            }
            (Findings::Matrix(ours), Findings::Matrix(more)) => {
                for (ours, more) in ours.iter_mut().zip(more) {
                    host::tick();
                    ours.merge(more);
                }
            }
            _ => return Err(wire::unexpected()),
        }
        Ok(())
    }
}
