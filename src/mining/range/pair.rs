//! The best ranges of one attribute: sample, count, and for an exact answer look closer.

use super::check::Check;
use super::exact::BYTES_PER_FETCHED_ROW;
use super::{Limits, Rereader, Sorted, exact};
use crate::mining::accumulate::{RowCounter, RowPicker, Selected, Selection};
use crate::mining::batch::{Eligible, RowFilter};
use crate::mining::bucket::{Bucketing, SAMPLES_PER_BUCKET, cuts};
use crate::mining::optimize::{Goal, RangeGoal, bound};
use crate::mining::runtime::{Budget, Result};
use crate::mining::scan::{Draw, Pass, Reach, Registered, Report, Rereadable, Source};
use crate::mining::stats::{Bucket, Tally};
use crate::mining::value::{Census, Key, Kind};

/// The first count of an exact search has `COARSE` buckets of equal depth, each split in up to `PARTS`.
/// That leaves about one row in a hundred to reread, and its counters still fit in the cache.
const COARSE: usize = 768;
const PARTS: usize = 64;
/// More rows than this would take too long to handle between two checks for a cancel request.
const MAX_FETCHED_ROWS: usize = 4_000_000;

/// The source's only column, counted against its first target.
pub struct Pair<'a> {
    rows: PairRows<'a>,
    is_exact: bool,
    /// The buckets that have rows.
    pub buckets: Vec<Bucket>,
    /// What each target held.
    pub censuses: Vec<Census>,
    /// Whether some `numeric` value was rounded on its way to a key.
    pub rounded: bool,
}

/// The most confident range of a search that found nothing.
#[derive(Clone, Copy)]
pub struct Attainable {
    /// Its rows.
    pub tally: Tally,
    /// Whether that holds for the raw values, and not only for bucket boundaries.
    pub is_exact: bool,
}

impl<'a> Pair<'a> {
    /// Counts a source that has one column of `kind` and some `targets`. With no `bucketing`, the
    /// answers will be exact.
    pub fn count(
        source: &'a dyn Source,
        kind: Kind,
        targets: usize,
        bucketing: Option<Bucketing>,
        budget: Budget,
        check: Check,
    ) -> Result<Pair<'a>> {
        let targets = Vec::from_iter(0..targets);
        let size = bucketing.map_or(6 * COARSE, |b| b.buckets * SAMPLES_PER_BUCKET);
        let (seed, from) = (bucketing.map(|b| b.seed), Eligible::Complete);
        let draw = Draw { columns: &[0], targets: &targets, size, seed, from };
        let (mut drawn, source) = draw.sample_and_keep(source, budget)?;
        check(&drawn.censuses)?;
        let sample = drawn.samples.swap_remove(0);
        let cuts = match bucketing {
            Some(Bucketing { buckets, .. }) => cuts::equal_depth(sample, buckets, kind),
            None => cuts::fine(sample, COARSE, PARTS, kind),
        };
        let rows = PairRows { budget: source.rest_of(budget), source };
        let Report { censuses, rounded, findings } = rows.scan::<RowCounter>(&targets, cuts)?;
        check(&censuses)?;
        let (buckets, is_exact) = (filled_buckets(findings), bucketing.is_none());
        Ok(Pair { rows, is_exact, buckets, censuses, rounded: rounded[0] })
    }

    /// The rows whose target is known.
    pub fn population(&self) -> Tally {
        self.censuses[0].population()
    }

    /// Calls `emit` with every best range, and with whether it is proved to be optimal. If no range
    /// reaches the goal's confidence, it returns the nearest one.
    pub fn solve(
        &self,
        goal: RangeGoal,
        emit: &mut dyn FnMut(Bucket, bool),
    ) -> Result<Option<Attainable>> {
        if !self.is_exact {
            let ranges = goal.ranges(&self.buckets);
            let Some(first) = ranges.first() else { return Ok(self.nearest_on_boundaries(goal)) };
            let optimal = bound::is_proved(goal, &self.buckets, first.tally);
            ranges.into_iter().for_each(|range| emit(range, optimal));
            return Ok(None);
        }
        // No range exceeds a confidence of 1. Only a sort of all rows could tell how near one comes.
        if matches!(goal.goal, Goal::Gain { rate, .. } if rate.gain(Tally::one(true)) == 0) {
            return Ok(self.nearest_on_boundaries(goal));
        }
        let Budget { bytes, disk, .. } = self.rows.budget;
        let fetched_rows = (bytes / BYTES_PER_FETCHED_ROW).min(MAX_FETCHED_ROWS) as i64;
        let limits = Limits { fetched_rows, new_buckets: COARSE * PARTS, disk };
        let (buckets, emit) = (self.buckets.clone(), &mut |range| emit(range, true));
        let nearest =
            exact::solve(goal, buckets, self.population(), &mut &self.rows, limits, emit)?;
        Ok(nearest.map(|tally| Attainable { tally, is_exact: true }))
    }

    fn nearest_on_boundaries(&self, goal: RangeGoal) -> Option<Attainable> {
        let goal = exact::nearest(goal)?;
        let tally = goal.ranges(&self.buckets).first()?.tally;
        let is_proved = tally.total == tally.weight || bound::is_proved(goal, &self.buckets, tally);
        Some(Attainable { tally, is_exact: self.is_exact && is_proved })
    }
}

fn filled_buckets(mut buckets: Vec<Bucket>) -> Vec<Bucket> {
    buckets.retain(|bucket| bucket.tally.weight > 0);
    buckets
}

/// The pair's rows, for further passes.
struct PairRows<'a> {
    source: Rereadable<'a>,
    budget: Budget,
}

impl PairRows<'_> {
    fn scan<A: Registered>(&self, targets: &[usize], task: A::Task) -> Result<Report<A::Output>> {
        self.source.run::<A>(Pass { columns: &[0], targets, reach: Reach::All }, task)
    }
}

impl Rereader for &PairRows<'_> {
    fn count(&mut self, cuts: &[Key]) -> Result<(Vec<Bucket>, Tally)> {
        let report = self.scan::<RowCounter>(&[0], cuts.to_vec())?;
        Ok((filled_buckets(report.findings), report.censuses[0].population()))
    }

    fn fetch(&mut self, selection: Selection) -> Result<(Selected, Tally)> {
        let report = self.scan::<RowPicker>(&[0], selection)?;
        Ok((report.findings, report.censuses[0].population()))
    }

    fn sort(&mut self, selection: Selection) -> Result<Sorted> {
        // The buckets so far take up to a quarter.
        let mut sorts = [0, 1].map(|_| (self.budget.sort)(self.budget.bytes / 8 * 3));
        let (mut filter, mut selector) =
            (RowFilter::new(Eligible::Complete), RowPicker::new(selection));
        let pass = Pass { columns: &[0], targets: &[0], reach: Reach::All };
        self.source.stream(pass, &mut |batch| {
            let batch = filter.sift(batch);
            selector.add(&batch.columns[0].keys, &batch.targets[0]);
            for (sort, keys) in sorts.iter_mut().zip(selector.take().0) {
                keys.into_iter().for_each(|key| sort.add(key));
            }
            Ok(())
        })?;
        Ok(sorts.map(|sort| sort.finish()))
    }
}
