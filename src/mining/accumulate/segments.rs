//! The pass that counts segments exactly, with a profile of each condition.

use serde::{Deserialize, Serialize};

use super::accumulator::merge_each;
use super::probe::{BinnedVector, RowSums, RunningProbe};
use super::{Accumulator, Probe, Profile};
use crate::mining::batch::{Batch, Form};
use crate::mining::condition::{BinMapper, Bitmap};
use crate::mining::objective::{Evidence, Scores};
use crate::mining::runtime::Result;
use crate::mining::stats::{OutcomeLayout, OutcomeValues, Seen, Tally, Totals};

/// The most conditions in a segment. One more may name its side of a comparison.
pub const MAX_CONDITIONS: usize = 8;
/// The most cells in all the profiles of a pass.
pub const MAX_CELLS: usize = 8 << 20;

/// What to count.
#[derive(Clone, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct SegmentTask {
    pub layout: OutcomeLayout,
    pub scores: Scores,
    /// One for each column that conditions refer to.
    pub mappers: Vec<BinMapper>,
    pub segments: Vec<Vec<Probe>>,
    /// Whether a segment's rows are no longer new for those after it.
    pub covers: bool,
}

impl SegmentTask {
    /// Whether it fits batches of these columns and targets.
    pub fn is_valid(&self, forms: &[Form], targets: usize) -> bool {
        let cells = |(condition, cuts): &Probe| {
            let groups = self.mappers.get(condition.column)?.groups();
            let is_valid = condition.groups.iter().all(|&group| (group as usize) < groups)
                && cuts.as_ref().is_none_or(|cuts| cuts.is_sorted());
            is_valid.then(|| groups / 64 + cuts.as_ref().map_or(1, |cuts| groups + cuts.len() + 1))
        };
        let cells: Option<usize> = self.segments.iter().flatten().map(cells).sum();
        self.layout.is_valid(forms, targets)
            && self.scores.is_valid()
            && self.mappers.len() <= forms.len()
            && self.mappers.iter().zip(forms).all(|(mapper, &form)| mapper.is_valid(form))
            && self.segments.iter().all(|probes| (1..=MAX_CONDITIONS + 1).contains(&probes.len()))
            && cells.is_some_and(|cells| cells <= MAX_CELLS)
    }
}

/// The counts of one segment.
#[derive(Default, Serialize, Deserialize)]
pub struct SegmentCounts {
    /// Its new rows.
    pub new: Totals,
    /// Its rows that are in earlier segments.
    pub old: Totals,
    /// The observations in all rows that are in no earlier segment.
    pub uncovered: Evidence,
    /// The profiles that were wanted.
    pub profiles: Vec<Profile>,
}

impl SegmentCounts {
    /// All its rows.
    pub fn all(&self) -> Totals {
        [&self.new, &self.old].into_iter().sum()
    }
}

/// What was counted.
#[derive(Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct ListCounts {
    pub segments: Vec<SegmentCounts>,
    pub seen: Seen,
}

fn sums_of(scores: &Scores, weight: f64, value: f64) -> RowSums {
    (scores.tally(weight, value), scores.evidence(weight, value, 1))
}

fn plain_sums(scores: &Scores) -> [RowSums; 3] {
    [RowSums::default(), sums_of(scores, 1.0, 0.0), sums_of(scores, 1.0, 1.0)]
}

/// A [`SegmentTask`] being carried out.
pub struct SegmentCounter {
    entries: OutcomeValues,
    scores: Scores,
    columns: Vec<BinnedVector>,
    tests: Vec<Vec<RunningProbe>>,
    counts: Vec<SegmentCounts>,
    covers: bool,
}

impl Accumulator for SegmentCounter {
    type Task = SegmentTask;
    type Output = Box<ListCounts>;
    const NEEDS_WHOLE_ROWS: bool = true;

    fn start(count: SegmentTask, forms: &[Form], targets: usize) -> Option<Self> {
        let count = Some(count).filter(|count| count.is_valid(forms, targets))?;
        /// With more probes than this, their windows would take too much memory.
        const MOST_WINDOWS: usize = 64;
        let (entries, scores) = (OutcomeValues::new(count.layout), count.scores);
        let has_windows = entries.is_plain()
            && count.segments.iter().map(Vec::len).sum::<usize>() <= MOST_WINDOWS;
        let start = |probe: Probe| {
            let mapper = &count.mappers[probe.0.column];
            RunningProbe::new(probe, mapper, has_windows)
        };
        let tests = Vec::from_iter(
            count.segments.into_iter().map(|probes| Vec::from_iter(probes.into_iter().map(start))),
        );
        let counts = tests.iter().map(|_| SegmentCounts::default()).collect();
        let columns = count.mappers.into_iter().map(BinnedVector::new).collect();
        Some(SegmentCounter { entries, scores, columns, tests, counts, covers: count.covers })
    }

    fn update(&mut self, batch: &Batch) {
        let SegmentCounter { entries, scores, columns, .. } = self;
        entries.read(batch);
        columns.iter_mut().zip(&batch.columns).for_each(|(binned, column)| binned.read(column));
        let known = Bitmap::of(entries.known(), |known| known);
        let mut new = known.clone();

        let hits = entries.is_plain().then(|| Bitmap::of(entries.hits(), |hit| hit));
        let tally = |rows: &Bitmap, hits: &Bitmap| Tally {
            weight: rows.count() as i64,
            total: rows.within([hits]).count() as i64,
        };
        // Rows of a plain target have one of two sums, and so are only counted.
        let (mut sums, mut places) = (vec![RowSums::default()], vec![0; batch.rows()]);
        if hits.is_some() {
            sums = plain_sums(scores).into();
            let flags = entries.known().iter().zip(entries.hits());
            places
                .iter_mut()
                .zip(flags)
                .for_each(|(place, (&known, &hit))| *place = u32::from(known) + u32::from(hit));
        } else {
            known.for_each(|row| {
                places[row] = sums.len() as u32;
                sums.push(sums_of(scores, entries.weight(row), entries.value(row)));
            });
        }
        let evidence = |rows: &Bitmap, places: &[u32]| {
            let mut sum = Evidence::default();
            match hits.as_ref().map(|hits| tally(rows, hits)) {
                Some(Tally { weight, total }) => {
                    sum += sums[1].1.times(weight - total);
                    sum += sums[2].1.times(total);
                }
                None => rows.for_each(|row| sum += sums[places[row] as usize].1),
            }
            sum
        };
        let mut uncovered = evidence(&known, &places);
        let has_profiles = self.tests.iter().flatten().any(RunningProbe::has_profile);

        for (tests, counts) in self.tests.iter_mut().zip(&mut self.counts) {
            let column = |test: &RunningProbe| &columns[test.condition.column];
            let rows: Vec<Bitmap> = tests.iter().map(|test| test.select(column(test))).collect();
            for (at, test) in tests.iter_mut().enumerate().filter(|(_, test)| test.has_profile()) {
                let others = known.within(rows[..at].iter().chain(&rows[at + 1..]));
                test.count(column(test), others, &sums, &places);
            }
            counts.uncovered += uncovered;
            let mut old = known.within(&rows);
            let taken = new.within(&rows);
            old.remove(&taken);
            for (rows, totals) in [(&taken, &mut counts.new), (&old, &mut counts.old)] {
                match &hits {
                    Some(hits) => *totals += &tally(rows, hits).into(),
                    None => rows.for_each(|row| entries.add_to(totals, row)),
                }
            }
            if self.covers {
                uncovered = uncovered - evidence(&taken, &places);
                new.remove(&taken);
                if has_profiles {
                    taken.for_each(|row| places[row] = 0);
                }
            }
        }
    }

    fn finish(mut self) -> Box<ListCounts> {
        for (tests, counts) in self.tests.into_iter().zip(&mut self.counts) {
            counts
                .profiles
                .extend(tests.into_iter().filter_map(|test| test.finish(plain_sums(&self.scores))));
        }
        Box::new(ListCounts { segments: self.counts, seen: self.entries.finish() })
    }

    fn merge(sum: &mut Box<ListCounts>, more: Box<ListCounts>) -> Result<()> {
        sum.seen.merge(more.seen);
        merge_each(&mut sum.segments, more.segments, |sum, more| {
            sum.new += &more.new;
            sum.old += &more.old;
            sum.uncovered += more.uncovered;
            merge_each(&mut sum.profiles, more.profiles, Profile::merge)
        })
    }
}
