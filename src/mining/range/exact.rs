//! The optimum over the raw values, without sorting them all.
//!
//! Starting from counted buckets of rows and hits, it has [`refine`] reread only those that
//! [`bound`] leaves open.

use std::iter::Peekable;
use std::ops::Range;

use super::Limits;
use super::refine::{OpenBuckets, Refinement, disagreement, refine};
use crate::mining::accumulate::{Selected, Selection};
use crate::mining::optimize::{Goal, PrefixSums, RangeGoal, bound};
use crate::mining::runtime::{Result, Store, host};
use crate::mining::stats::{Bucket, Tally};
use crate::mining::value::{Bounds, Key};

/// The keys of the misses and of the hits, each ascending.
pub type Sorted = [Box<dyn Iterator<Item = Key>>; 2];

/// Rows that can be read again. A count and a fetch also return the population that they saw.
pub trait Rereader {
    /// The buckets that have rows under `cuts`.
    fn count(&mut self, cuts: &[Key]) -> Result<(Vec<Bucket>, Tally)>;
    /// The selected rows, in memory.
    fn fetch(&mut self, selection: Selection) -> Result<(Selected, Tally)>;
    /// The selected rows, however many.
    fn sort(&mut self, selection: Selection) -> Result<Sorted>;
}

/// Memory for one fetched row, from the scan's message to the optimizer's stacks.
pub const BYTES_PER_FETCHED_ROW: usize = 128;
/// A run of fetched rows ends after about this many misses or hits.
const RUN: usize = 12;

/// The goal whose answer comes nearest to a confidence that no range reaches.
pub fn nearest(goal: RangeGoal) -> Option<RangeGoal> {
    let has_level = !matches!(goal.goal, Goal::Confidence { .. });
    has_level.then_some(Goal::Confidence { min_weight: 1 }.over(goal.shape))
}

/// Calls `emit` with every optimal range, in order. With none, it returns the rows of the
/// [`nearest`] one. `buckets` and `population` come from a first count of `source`.
pub fn solve(
    goal: RangeGoal,
    buckets: Vec<Bucket>,
    population: Tally,
    source: &mut dyn Rereader,
    limits: Limits,
    emit: &mut dyn FnMut(Bucket),
) -> Result<Option<Tally>> {
    refine(&mut Solver { goal, population, source, emit }, buckets, limits)
}

struct Solver<'a> {
    goal: RangeGoal,
    population: Tally,
    source: &'a mut dyn Rereader,
    emit: &'a mut dyn FnMut(Bucket),
}

impl Solver<'_> {
    /// The lowest value of each run that could hide an end. Bounds close most runs, but they are
    /// worth their time and memory only where the rows outnumber the buckets.
    fn open_runs(
        &self,
        open: &OpenBuckets<Bucket>,
        runs: impl Iterator<Item = Bucket>,
    ) -> Vec<Key> {
        if open.rows as usize <= open.buckets.len() {
            return runs.map(|run| run.bounds.low).collect();
        }
        let closed = open.buckets.iter().zip(&open.flags).filter(|(_, open)| !**open);
        let mut all: Vec<Bucket> = closed.map(|(bucket, _)| *bucket).chain(runs).collect();
        all.sort_by_key(|bucket| bucket.bounds.low);
        let still_open = all.iter().zip(self.open(&all)).filter(|(_, open)| *open);
        still_open.map(|(bucket, _)| bucket.bounds.low).collect()
    }
}

impl Refinement<Bucket> for Solver<'_> {
    type Answer = Option<Tally>;

    /// While there may be no answer, these include the buckets that could hide the nearest range,
    /// so that an empty answer takes no further pass.
    fn open(&self, buckets: &[Bucket]) -> Vec<bool> {
        let mut open = bound::open_buckets(self.goal, buckets);
        if let Some(nearest) = nearest(self.goal).filter(|_| self.goal.ranges(buckets).is_empty()) {
            let more = bound::open_buckets(nearest, buckets);
            open.iter_mut().zip(more).for_each(|(open, more)| *open |= more);
        }
        open
    }

    fn count(&mut self, cuts: &[Key], _: &OpenBuckets<Bucket>) -> Result<Vec<Bucket>> {
        agreed(self.source.count(cuts)?, self.population)
    }

    fn fetch(
        &mut self,
        open: &OpenBuckets<Bucket>,
    ) -> Result<impl Iterator<Item = Bucket> + 'static> {
        let Selected(mut keys) = agreed(self.source.fetch(selection(open))?, self.population)?;
        keys.iter_mut().for_each(|keys| host::sort(keys));
        let runs = runs(&keys, &open.buckets);
        let lows = self.open_runs(open, runs.iter().map(|run| run.0));
        Ok(runs.into_iter().flat_map(move |(bucket, [misses, hits])| {
            match lows.binary_search(&bucket.bounds.low) {
                Ok(_) => {
                    values([&keys[0][misses], &keys[1][hits]].map(|k| k.iter().copied())).collect()
                }
                Err(_) => vec![bucket],
            }
        }))
    }

    fn sort(
        &mut self,
        open: &OpenBuckets<Bucket>,
    ) -> Result<impl Iterator<Item = Bucket> + 'static> {
        self.source.sort(selection(open)).map(values)
    }

    fn answer<S: Store>(&mut self, ladder: &PrefixSums<S>) -> Option<Tally> {
        match ladder.ranges(self.goal).map(&mut self.emit).count() {
            0 => ladder.ranges(nearest(self.goal)?).next().map(|range| range.tally),
            _ => None,
        }
    }
}

fn selection(open: &OpenBuckets<Bucket>) -> Selection {
    Selection::new(&open.buckets, &open.flags, open.rows)
}

/// Splits the sorted misses and hits into short runs, each inside one of the `buckets`.
fn runs(keys: &[Vec<Key>; 2], buckets: &[Bucket]) -> Vec<(Bucket, [Range<usize>; 2])> {
    let (mut runs, mut next) = (Vec::new(), [0, 0]);
    let least = |next: [usize; 2], ahead: usize| {
        keys.iter().zip(next).filter_map(|(keys, at)| keys.get(at + ahead).copied()).min()
    };
    while let Some(low) = least(next, 0) {
        host::tick_at(runs.len());
        let bucket = buckets.get(buckets.partition_point(|bucket| bucket.bounds.high < low));
        let end = bucket.map_or(Key::MAX, |bucket| bucket.bounds.high);
        let (end, mut high) = (least(next, RUN).map_or(end, |key| key.min(end)), low);
        let places = [0, 1].map(|side| {
            let start = next[side];
            for &key in keys[side][start..].iter().take_while(|&&key| key <= end) {
                (high, next[side]) = (high.max(key), next[side] + 1);
            }
            start..next[side]
        });
        let [misses, hits] = places.each_ref().map(|place| place.len() as i64);
        let tally = Tally { weight: misses + hits, total: hits };
        runs.push((Bucket { bounds: Bounds { low, high }, tally }, places));
    }
    runs
}

/// A bucket for each value, from the ascending keys of the misses and of the hits.
fn values<I: Iterator<Item = Key>>(keys: [I; 2]) -> impl Iterator<Item = Bucket> {
    let [mut misses, mut hits] = keys.map(Iterator::peekable);
    std::iter::from_fn(move || {
        let key = *misses.peek().into_iter().chain(hits.peek()).min()?;
        let hits = run_length(&mut hits, key);
        Some(Bucket::at(key, Tally { weight: hits + run_length(&mut misses, key), total: hits }))
    })
}

fn run_length(keys: &mut Peekable<impl Iterator<Item = Key>>, key: Key) -> i64 {
    std::iter::from_fn(|| keys.next_if_eq(&key)).count() as i64
}

fn agreed<T>((read, seen): (T, Tally), population: Tally) -> Result<T> {
    if seen == population { Ok(read) } else { Err(disagreement()) }
}
