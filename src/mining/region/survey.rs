//! From the rows of a source to a counted grid, and from that to a region with exact figures.

use super::{Cover, Field, Region, RegionShape};
use crate::mining::accumulate::{
    AxisValues, CellCounter, CellCounts, CellTask, WeightedCellCounter,
};
use crate::mining::batch::{Eligible, Form};
use crate::mining::bucket::{SAMPLES_PER_BUCKET, Sample, cuts};
use crate::mining::objective::Question;
use crate::mining::runtime::{Result, codec, host};
use crate::mining::scan::{Draw, Pass, Reach, Source};
use crate::mining::significance::LogP;
use crate::mining::stats::{Direction, OutcomeLayout, Scale, Seen, Tally, Totals};
use crate::mining::value::{Bounds, Census, Key, Kind};

/// Codes for "none" may fill most of a sample, so it is this much larger where there are any.
const SPARE_FOR_SENTINELS: usize = 10;
/// More than rounding the weights to a [`Scale`] is likely to move a share.
const NUDGE: f64 = 1e-10;

/// What to count. The attributes are the first two columns of the source.
pub struct Survey {
    /// For each attribute, the values that keep a row off the grid, ascending.
    pub sentinels: [Vec<Key>; 2],
    /// Where the target and the weight are.
    pub layout: OutcomeLayout,
    /// The most strips on each axis.
    pub strips: usize,
    /// For the sample that places them.
    pub seed: i64,
}

/// A counted grid. Every strip has rows.
pub struct SurveyedGrid {
    /// The two axes.
    pub sides: [AxisValues; 2],
    /// Every cell, strip by strip of `x`.
    pub cells: Vec<Totals>,
    /// Where rows have weights, those of each cell that have none.
    pub weightless: Vec<Tally>,
    /// The population, on the grid and off it.
    pub seen: Seen,
    /// What the target held.
    pub census: Census,
    /// For each axis, whether some `numeric` value was rounded on its way to a key.
    pub rounded: [bool; 2],
}

/// A region with its figures.
pub struct FoundRegion {
    /// Its cells and boxes.
    pub cover: Cover,
    /// Its rows.
    pub totals: Totals,
    /// It allows for the search.
    pub log_p: LogP,
}

impl Survey {
    /// Samples the source and counts it, twice if the sample missed one of an attribute's few values.
    pub fn count(&self, source: &dyn Source) -> Result<SurveyedGrid> {
        let (columns, layout) = self.layout.after(&[0, 1]);
        let targets = layout.targets();
        let spare = if self.sentinels.iter().all(Vec::is_empty) { 1 } else { SPARE_FOR_SENTINELS };
        let (size, seed) = (self.strips * SAMPLES_PER_BUCKET * spare, Some(self.seed));
        let draw = Draw { columns: &[0, 1], targets, size, seed, from: Eligible::Complete };
        let mut cuts = [Vec::new(), Vec::new()];
        for (axis, mut sample) in draw.sample(source)?.samples.into_iter().take(2).enumerate() {
            let Form::Value(kind) = source.form(axis) else { return Err(codec::unexpected()) };
            sample.keys.retain(|key| self.sentinels[axis].binary_search(key).is_err());
            cuts[axis] = strip_cuts(sample, self.strips, kind);
        }

        let count = |cuts: &[Vec<Key>; 2]| {
            let task = CellTask { cuts: cuts.clone(), sentinels: self.sentinels.clone(), layout };
            let pass = Pass { columns: &columns, targets, reach: Reach::All };
            let (findings, weightless, mut censuses, rounded) = if layout.weight.is_some() {
                let report = source.run::<WeightedCellCounter>(pass, task)?;
                (report.findings.0, report.findings.1, report.censuses, report.rounded)
            } else {
                let report = source.run::<CellCounter>(pass, task)?;
                (report.findings, Vec::new(), report.censuses, report.rounded)
            };
            let both = censuses.pop().zip(rounded.first_chunk());
            both.map(|(census, &xy)| (findings, census, xy, weightless))
                .ok_or_else(codec::unexpected)
        };
        let mut counted = count(&cuts)?;
        let mut is_too_coarse = false;
        for (side, cuts) in counted.0.sides.iter().zip(&mut cuts) {
            let is_mixed = side.strips.iter().any(|strip| strip.low < strip.high);
            if let Some(values) =
                side.values.as_ref().filter(|v| is_mixed && v.len() <= self.strips)
            {
                *cuts = values.iter().copied().take(values.len().saturating_sub(1)).collect();
                is_too_coarse = true;
            }
        }
        if is_too_coarse {
            counted = count(&cuts)?;
        }
        SurveyedGrid::new(counted.0, counted.1, counted.2, counted.3)
    }
}

/// Cuts that make at most `most` strips, each with some of the sample.
fn strip_cuts(mut sample: Sample, most: usize, kind: Kind) -> Vec<Key> {
    host::sort(&mut sample.keys);
    let with_parts = |parts: usize| {
        let (mut cuts, mut passed) = (cuts::equal_depth(sample.clone(), parts, kind), 0);
        cuts.retain(|&cut| {
            let before = std::mem::replace(&mut passed, sample.keys.partition_point(|&k| k <= cut));
            before < passed && passed < sample.keys.len()
        });
        cuts
    };
    // Frequent values get strips to themselves, and so there can be more strips than parts.
    (1..=most).rev().map(with_parts).find(|cuts| cuts.len() < most).unwrap_or_default()
}

impl SurveyedGrid {
    fn new(
        findings: CellCounts,
        census: Census,
        rounded: [bool; 2],
        mut weightless: Vec<Tally>,
    ) -> Result<SurveyedGrid> {
        let [_, height] = findings.size()?;
        let CellCounts { seen, mut sides, mut cells } = findings;
        let strips = sides.each_ref().map(|side| &side.strips);
        let has_strips = |cell: usize| {
            ![strips[0][cell / height], strips[1][cell % height]].contains(&Bounds::EMPTY)
        };
        let [mut places, mut again] = [0.., 0..];
        cells.retain(|_| places.next().is_some_and(has_strips));
        weightless.retain(|_| again.next().is_some_and(has_strips));
        sides.iter_mut().for_each(|side| side.strips.retain(|&strip| strip != Bounds::EMPTY));
        Ok(SurveyedGrid { sides, cells, weightless, seen: *seen, census, rounded })
    }

    /// The p-value of a region of `field`, on the rows that have weight.
    fn log_p(&self, field: &Field, shape: RegionShape, region: &Region) -> LogP {
        if self.weightless.iter().all(|cell| cell.weight == 0) {
            return field.log_p(shape, region);
        }
        let cells = self.cells.iter().zip(&self.weightless);
        let counts = Vec::from_iter(cells.map(|(all, &weightless)| all.tally() - weightless));
        Field::new(field.height, counts.clone(), counts).log_p(shape, region)
    }

    /// The answer to a question with at most one threshold, which it meets on exact totals.
    pub fn best(&self, shape: RegionShape, question: Question) -> Option<FoundRegion> {
        let population = &self.seen.population;
        let on_grid: Totals = self.cells.iter().sum();
        if !on_grid.weight.is_positive() {
            return None;
        }
        let scale = Scale::new(&self.seen, Direction::High);
        let counts = self.cells.iter().map(Totals::tally).collect();
        let masses: Vec<Tally> = self.cells.iter().map(|cell| scale.tally(cell)).collect();
        let whole = masses.iter().copied().sum::<Tally>() + scale.tally(&(population - &on_grid));
        let field = Field::new(self.sides[1].strips.len(), counts, masses);

        // Where weights were rounded, a region right on the threshold can fall on either side.
        let nudges: &[f64] = if scale.is_exact() { &[0.0] } else { &[-NUDGE, 0.0, NUDGE] };
        nudges.iter().find_map(|nudge| {
            let nudged = |share: f64| (share * (1.0 + nudge)).min(1.0);
            let aim =
                Question::of_hits(question.min_support.map(nudged), question.level.map(nudged));
            let region = field.best(shape, aim.goal(whole))?;
            let cells =
                region.strips().flat_map(|(x, run)| &self.cells[x * field.height..][run.places()]);
            let totals: Totals = cells.sum();
            let holds = question.admits(&totals, population)
                && (question != Question::default() || question.beats(&totals, population));
            holds.then(|| {
                let cover = Cover::new(&field, shape, region);
                FoundRegion { log_p: self.log_p(&field, shape, &cover.region), cover, totals }
            })
        })
    }
}
