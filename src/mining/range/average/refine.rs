//! Rereads the buckets of a measure that could hide a better range.
//!
//! A bucket of a measure can hide more than one of hits, so more stay open. Once their rows fit in
//! memory they are kept, and every further pass reads only those.

use super::bin::{MeasureBucket, Stepper};
use super::reader::Reader;
use super::runs::SortedRuns;
use crate::mining::accumulate::Selection;
use crate::mining::exact::Limbs;
use crate::mining::optimize::{Goal, Part, PrefixSums, RangeGoal};
use crate::mining::range::refine::{OpenBuckets, Refinement};
use crate::mining::range::{Limits, refine};
use crate::mining::runtime::{Budget, Disk, Memory, Result, Store};
use crate::mining::stats::{Bucket, Seen, Tally, Total, Weighed};
use crate::mining::value::Key;

/// More rows than this would take too long to handle between two checks for a cancel request.
const MAX_FETCHED_ROWS: usize = 1 << 20;
/// A further count adds at most this many times the buckets of the first.
const MAX_GROWTH: usize = 4;
/// A count of kept rows costs little, so it need not split buckets finely.
const PARTS_OF_KEPT: usize = 12;

/// The best range; without one, that with the best average that was come across, if any was.
pub(super) type Refined<W> = Result<Bucket<Weighed<W>>, Option<Bucket<Weighed<W>>>>;

/// The search, in integers of one width.
pub(super) struct AverageRefinement<'a, W: Limbs> {
    reader: Reader<'a>,
    seen: &'a Seen,
    stepper: &'a Stepper<W>,
    /// The first of these that has an answer gives it.
    questions: Vec<RangeGoal<Weighed<W>>>,
    budget: Budget,
    /// The buckets whose rows were not kept, in order. The answer ends in none of them.
    settled: Vec<MeasureBucket<W>>,
}

impl<'a, W: Limbs> AverageRefinement<'a, W> {
    pub fn new(
        reader: Reader<'a>,
        seen: &'a Seen,
        stepper: &'a Stepper<W>,
        questions: Vec<RangeGoal<Weighed<W>>>,
        budget: Budget,
    ) -> Self {
        AverageRefinement { reader, seen, stepper, questions, budget, settled: Vec::new() }
    }

    /// The outcome over the raw values. The first count aimed at so many `buckets`.
    pub fn over_values(
        mut self,
        bins: Vec<MeasureBucket<W>>,
        buckets: usize,
    ) -> Result<Refined<W>> {
        let (size, Budget { bytes, disk, .. }) = (size_of::<Weighed<W>>(), self.budget);
        // Half of the memory may hold kept rows. A fetched row is in a run and in the prefix sums.
        let fetched_rows = (bytes / 2 / (2 * size + 32)).min(MAX_FETCHED_ROWS) as i64;
        let new_buckets = (bytes / 2 / (8 * size)).clamp(buckets, MAX_GROWTH * buckets);
        let page_bits = disk.page_bits.saturating_sub((size / size_of::<Tally>()).ilog2());
        let limits = Limits { fetched_rows, new_buckets, disk: Disk { page_bits, ..disk } };
        refine::refine(&mut self, bins, limits)
    }

    /// The outcome on the boundaries of the buckets.
    pub fn over_buckets(mut self, bins: &[MeasureBucket<W>]) -> Refined<W> {
        let mut ladder = PrefixSums::new(Memory);
        bins.iter().for_each(|bin| ladder.add(bin.bucket()));
        self.answer(&ladder)
    }

    fn can_keep(&self, open: &OpenBuckets<MeasureBucket<W>>) -> bool {
        open.rows as usize <= self.reader.most_kept(self.budget)
    }

    /// Keeps the rows of the open buckets, if they fit and none are kept yet.
    fn narrow(&mut self, open: &OpenBuckets<MeasureBucket<W>>) -> Result<()> {
        if !self.reader.is_narrowed() && self.can_keep(open) {
            self.reader.keep(selection(open), open.rows as usize, self.budget)?;
            let closed = open.buckets.iter().zip(&open.flags).filter(|(_, open)| !**open);
            self.settled = closed.map(|(bin, _)| *bin).collect();
        }
        Ok(())
    }

    fn values(&mut self, open: &OpenBuckets<MeasureBucket<W>>) -> Result<SortedRuns<Weighed<W>>> {
        self.narrow(open)?;
        let Budget { bytes, disk, .. } = self.reader.rest_of(self.budget);
        let mut runs = SortedRuns::new(bytes / 2, disk);
        self.reader.for_each(selection(open), open.rows as usize, |key, entries, row| {
            runs.add(key, self.stepper.row(entries, row));
        })?;
        Ok(runs)
    }
}

fn selection<P: Part>(open: &OpenBuckets<P>) -> Selection {
    Selection::new(&P::plain(&open.buckets), &open.flags, i64::MAX)
}

fn low<W: Limbs>(bin: &MeasureBucket<W>) -> Key {
    bin.bucket().bounds.low
}

impl<W: Limbs> Refinement<MeasureBucket<W>> for AverageRefinement<'_, W> {
    type Answer = Refined<W>;

    fn open(&self, bins: &[MeasureBucket<W>]) -> Vec<bool> {
        let mut open = vec![false; bins.len()];
        self.questions.iter().find(|question| question.mark_open(bins, &mut open));
        for (open, bin) in open.iter_mut().zip(bins).filter(|(open, _)| **open) {
            *open = self.settled.binary_search_by_key(&low(bin), low).is_err();
        }
        open
    }

    fn most_parts(&self, open: &OpenBuckets<MeasureBucket<W>>) -> usize {
        if self.can_keep(open) { PARTS_OF_KEPT } else { usize::MAX }
    }

    fn count(
        &mut self,
        cuts: &[Key],
        open: &OpenBuckets<MeasureBucket<W>>,
    ) -> Result<Vec<MeasureBucket<W>>> {
        self.narrow(open)?;
        let (slots, seen, _) = self.reader.count(cuts.to_vec(), self.stepper.marks)?;
        if !self.reader.is_narrowed() && seen != *self.seen {
            return Err(refine::disagreement());
        }
        let mut bins = self.settled.clone();
        bins.extend(slots.into_iter().map(|slot| self.stepper.bin(&slot)));
        bins.sort_by_cached_key(low);
        Ok(bins)
    }

    fn fetch(
        &mut self,
        open: &OpenBuckets<MeasureBucket<W>>,
    ) -> Result<impl Iterator<Item = Bucket<Weighed<W>>> + 'static> {
        self.values(open).map(SortedRuns::finish)
    }

    fn sort(
        &mut self,
        open: &OpenBuckets<MeasureBucket<W>>,
    ) -> Result<impl Iterator<Item = Bucket<Weighed<W>>> + 'static> {
        self.values(open).map(SortedRuns::finish)
    }

    fn answer<S: Store>(&mut self, ladder: &PrefixSums<S, Weighed<W>>) -> Refined<W> {
        let best = self.questions.iter().find_map(|&question| ladder.best(question));
        let RangeGoal { goal, shape, .. } = self.questions[0];
        let min_weight = match goal {
            Goal::Gain { min_weight, .. } | Goal::Confidence { min_weight } => min_weight,
            Goal::Support { .. } => Weighed::<W>::least_weight(),
        };
        best.ok_or_else(|| ladder.best(Goal::Confidence { min_weight }.over(shape)))
    }
}
