//! The optimum over the raw values, without sorting them all.
//!
//! Starting from counted buckets of rows and hits, it has [`refine`] reread only those that
//! [`bound`] leaves open.

use std::iter::Peekable;

pub use super::refine::Limits;
use super::refine::{Open, Search, disagreement, refine};
use super::{Goal, Ladder, Shape, bound};
use crate::mining::error::Result;
use crate::mining::host;
use crate::mining::scan::select::{Selected, Selection};
use crate::mining::store::Store;
use crate::mining::tally::{Bucket, Tally};
use crate::mining::value::Key;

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

/// The goal whose answer comes nearest to a confidence that no range reaches.
pub fn nearest(goal: Goal) -> Option<Goal> {
    match goal {
        Goal::Support { shape, .. } => Some(Goal::Confidence { min_rows: 1, shape }),
        Goal::Gain { .. } => Some(Goal::Confidence { min_rows: 1, shape: Shape::Between }),
        Goal::Confidence { .. } => None,
    }
}

/// Calls `emit` with every optimal range, in order. With none, it returns the rows of the
/// [`nearest`] one. `buckets` and `population` come from a first count of `source`.
pub fn solve(
    goal: Goal,
    buckets: Vec<Bucket>,
    population: Tally,
    source: &mut dyn Rereader,
    limits: Limits,
    emit: &mut dyn FnMut(Bucket),
) -> Result<Option<Tally>> {
    refine(&mut Solver { goal, population, source, emit }, buckets, limits)
}

struct Solver<'a> {
    goal: Goal,
    population: Tally,
    source: &'a mut dyn Rereader,
    emit: &'a mut dyn FnMut(Bucket),
}

impl Search<Bucket> for Solver<'_> {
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

    fn count(&mut self, cuts: &[Key], _: &Open<Bucket>) -> Result<Vec<Bucket>> {
        agreed(self.source.count(cuts)?, self.population)
    }

    fn fetch(&mut self, open: &Open<Bucket>) -> Result<impl Iterator<Item = Bucket> + 'static> {
        let Selected(mut keys) = agreed(self.source.fetch(selection(open))?, self.population)?;
        keys.iter_mut().for_each(|keys| host::sort(keys));
        Ok(values(keys.map(Vec::into_iter)))
    }

    fn sort(&mut self, open: &Open<Bucket>) -> Result<impl Iterator<Item = Bucket> + 'static> {
        self.source.sort(selection(open)).map(values)
    }

    fn answer<S: Store>(&mut self, ladder: &Ladder<S>) -> Option<Tally> {
        match ladder.ranges(self.goal).map(&mut self.emit).count() {
            0 => ladder.ranges(nearest(self.goal)?).next().map(|range| range.tally),
            _ => None,
        }
    }
}

fn selection(open: &Open<Bucket>) -> Selection {
    Selection::new(&open.counts, &open.flags, open.rows)
}

/// A bucket for each value, from the ascending keys of the misses and of the hits.
fn values<I: Iterator<Item = Key>>(keys: [I; 2]) -> impl Iterator<Item = Bucket> {
    let [mut misses, mut hits] = keys.map(Iterator::peekable);
    std::iter::from_fn(move || {
        let key = *misses.peek().into_iter().chain(hits.peek()).min()?;
        let hits = run_length(&mut hits, key);
        Some(Bucket::at(key, Tally { rows: hits + run_length(&mut misses, key), hits }))
    })
}

fn run_length(keys: &mut Peekable<impl Iterator<Item = Key>>, key: Key) -> i64 {
    std::iter::from_fn(|| keys.next_if_eq(&key)).count() as i64
}

fn agreed<T>((read, seen): (T, Tally), population: Tally) -> Result<T> {
    if seen == population { Ok(read) } else { Err(disagreement()) }
}
