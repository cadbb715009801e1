//! Rereads the buckets of a measure that could hide a better range.
//!
//! A bucket of a measure can hide more than one of hits, so more stay open. Once their rows fit in
//! memory they are kept, and every further pass reads only those.

use super::Seen;
use super::bin::{Bin, Stepper};
use super::reader::Reader;
use super::runs::Runs;
use super::wide::{Weighed, Words};
use crate::mining::error::Result;
use crate::mining::optimize::Ladder;
use crate::mining::optimize::bound::Part;
use crate::mining::optimize::refine::{self, Limits, Open, Search};
use crate::mining::optimize::{Goal, RangeGoal};
use crate::mining::scan::select::Selection;
use crate::mining::store::{Budget, Disk, Memory, Store};
use crate::mining::tally::{Bucket, Tally, Total};
use crate::mining::value::Key;

/// More rows than this would take too long to handle between two checks for a cancel request.
const MAX_FETCHED_ROWS: usize = 1 << 20;
/// A further count adds at most this many times the buckets of the first.
const MAX_GROWTH: usize = 4;
/// A count of kept rows costs little, so it need not split buckets finely.
const PARTS_OF_KEPT: usize = 12;

/// The best range; without one, that with the best average that was come across, if any was.
pub(super) type Outcome<W> = Result<Bucket<Weighed<W>>, Option<Bucket<Weighed<W>>>>;

/// The search, in integers of one width.
pub(super) struct Hunt<'a, W: Words> {
    reader: Reader<'a>,
    seen: &'a Seen,
    stepper: &'a Stepper<W>,
    /// The first of these that has an answer gives it.
    questions: Vec<RangeGoal<Weighed<W>>>,
    budget: Budget,
    /// The buckets whose rows were not kept, in order. The answer ends in none of them.
    settled: Vec<Bin<W>>,
}

impl<'a, W: Words> Hunt<'a, W> {
    pub fn new(
        reader: Reader<'a>,
        seen: &'a Seen,
        stepper: &'a Stepper<W>,
        questions: Vec<RangeGoal<Weighed<W>>>,
        budget: Budget,
    ) -> Self {
        Hunt { reader, seen, stepper, questions, budget, settled: Vec::new() }
    }

    /// The outcome over the raw values. The first count aimed at so many `buckets`.
    pub fn over_values(mut self, bins: Vec<Bin<W>>, buckets: usize) -> Result<Outcome<W>> {
        let (size, Budget { bytes, disk, .. }) = (size_of::<Weighed<W>>(), self.budget);
        // Half of the memory may hold kept rows. A fetched row is in a run and in the ladder.
        let fetched_rows = (bytes / 2 / (2 * size + 32)).min(MAX_FETCHED_ROWS) as i64;
        let new_buckets = (bytes / 2 / (8 * size)).clamp(buckets, MAX_GROWTH * buckets);
        let page_bits = disk.page_bits.saturating_sub((size / size_of::<Tally>()).ilog2());
        let limits = Limits { fetched_rows, new_buckets, disk: Disk { page_bits, ..disk } };
        refine::refine(&mut self, bins, limits)
    }

    /// The outcome on the boundaries of the buckets.
    pub fn over_buckets(mut self, bins: &[Bin<W>]) -> Outcome<W> {
        let mut ladder = Ladder::new(Memory);
        bins.iter().for_each(|bin| ladder.add(bin.bucket()));
        self.answer(&ladder)
    }

    fn can_keep(&self, open: &Open<Bin<W>>) -> bool {
        open.rows as usize <= self.reader.most_kept(self.budget)
    }

    /// Keeps the rows of the open buckets, if they fit and none are kept yet.
    fn narrow(&mut self, open: &Open<Bin<W>>) -> Result<()> {
        if !self.reader.is_narrowed() && self.can_keep(open) {
            self.reader.keep(selection(open), open.rows as usize, self.budget)?;
            let closed = open.buckets.iter().zip(&open.flags).filter(|(_, open)| !**open);
            self.settled = closed.map(|(bin, _)| *bin).collect();
        }
        Ok(())
    }

    fn values(&mut self, open: &Open<Bin<W>>) -> Result<Runs<Weighed<W>>> {
        self.narrow(open)?;
        let Budget { bytes, disk, .. } = self.reader.rest_of(self.budget);
        let mut runs = Runs::new(bytes / 2, disk);
        self.reader.for_each(selection(open), open.rows as usize, |key, entries, row| {
            runs.add(key, self.stepper.row(entries, row));
        })?;
        Ok(runs)
    }
}

fn selection<P: Part>(open: &Open<P>) -> Selection {
    Selection::new(&P::plain(&open.buckets), &open.flags, i64::MAX)
}

fn low<W: Words>(bin: &Bin<W>) -> Key {
    bin.bucket().bounds.low
}

impl<W: Words> Search<Bin<W>> for Hunt<'_, W> {
    type Answer = Outcome<W>;

    fn open(&self, bins: &[Bin<W>]) -> Vec<bool> {
        let mut open = vec![false; bins.len()];
        self.questions.iter().find(|question| question.mark_open(bins, &mut open));
        for (open, bin) in open.iter_mut().zip(bins).filter(|(open, _)| **open) {
            *open = self.settled.binary_search_by_key(&low(bin), low).is_err();
        }
        open
    }

    fn most_parts(&self, open: &Open<Bin<W>>) -> usize {
        if self.can_keep(open) { PARTS_OF_KEPT } else { usize::MAX }
    }

    fn count(&mut self, cuts: &[Key], open: &Open<Bin<W>>) -> Result<Vec<Bin<W>>> {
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
        open: &Open<Bin<W>>,
    ) -> Result<impl Iterator<Item = Bucket<Weighed<W>>> + 'static> {
        self.values(open).map(Runs::finish)
    }

    fn sort(
        &mut self,
        open: &Open<Bin<W>>,
    ) -> Result<impl Iterator<Item = Bucket<Weighed<W>>> + 'static> {
        self.values(open).map(Runs::finish)
    }

    fn answer<S: Store>(&mut self, ladder: &Ladder<S, Weighed<W>>) -> Outcome<W> {
        let best = self.questions.iter().find_map(|&question| ladder.best(question));
        let RangeGoal { goal, shape, .. } = self.questions[0];
        let min_weight = match goal {
            Goal::Gain { min_weight, .. } | Goal::Confidence { min_weight } => min_weight,
            Goal::Support { .. } => Weighed::<W>::least_weight(),
        };
        best.ok_or_else(|| ladder.best(Goal::Confidence { min_weight }.over(shape)))
    }
}
