//! The grid on which rectangles are searched: one sample, then one count.

use std::collections::BTreeSet;

use super::check::Check;
use crate::mining::batch::Eligible;
use crate::mining::bucket::{Bucketing, Grid, GridCounter, SAMPLES_PER_BUCKET, cuts};
use crate::mining::runtime::{Budget, Result};
use crate::mining::scan::{Draw, Pass, Reach, Report, Source};
use crate::mining::value::{Census, Kind};

/// Two attributes, counted together against the first target.
pub struct CountedGrid {
    /// The cells.
    pub grid: Grid,
    /// What each target held.
    pub censuses: Vec<Census>,
    /// For each attribute, whether some `numeric` value was rounded on its way to a key.
    pub rounded: Vec<bool>,
}

/// Counts a source that has two columns of these `kinds`, and some `targets`.
pub fn count(
    source: &dyn Source,
    kinds: [Kind; 2],
    targets: usize,
    Bucketing { buckets, seed }: Bucketing,
    budget: Budget,
    check: Check,
) -> Result<CountedGrid> {
    let (columns, targets) = (&[0, 1], &Vec::from_iter(0..targets));
    let size = buckets * SAMPLES_PER_BUCKET;
    let draw = Draw { columns, targets, size, seed: Some(seed), from: Eligible::Complete };
    let (mut drawn, source) = draw.sample_and_keep(source, budget)?;
    check(&drawn.censuses)?;
    let cuts = [0, 1].map(|axis| {
        cuts::equal_depth(std::mem::take(&mut drawn.samples[axis]), buckets, kinds[axis])
    });
    let pass = Pass { columns, targets, reach: Reach::All };
    let Report { censuses, rounded, findings: grid } = source.run::<GridCounter>(pass, cuts)?;
    check(&censuses)?;

    Ok(CountedGrid { grid, censuses, rounded })
}

/// How many rectangles there are on the lines of a grid that have rows.
pub fn rectangles(Grid(cells): &Grid) -> usize {
    let lines = |axis: usize| BTreeSet::from_iter(cells.iter().map(|(at, _)| at[axis])).len();
    [0, 1].map(lines).iter().map(|lines| lines * (lines + 1) / 2).product()
}
