//! The optimum over the raw values, without sorting them all.
//!
//! Starting from counted buckets, it rereads only those that [`bound`] leaves open. If their rows
//! fit in memory it fetches them. If not, it splits them and counts again; and if too many are open
//! for that, it sorts their rows on disk.

use std::iter::Peekable;

use super::{Goal, Ladder, Shape, bound};
use crate::mining::bucket::count::add_buckets;
use crate::mining::bucket::cuts;
use crate::mining::error::{Cause, Error, Result};
use crate::mining::host;
use crate::mining::scan::select::{Selected, Selection};
use crate::mining::store::{Disk, Memory, Store};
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

/// How much the search may hold.
#[derive(Clone, Copy)]
pub struct Limits {
    /// Rows to fetch into memory.
    pub fetched_rows: i64,
    /// Buckets to add with each further count.
    pub new_buckets: usize,
    /// Where the rest goes.
    pub disk: Disk,
}

/// Memory for one fetched row, from the scan's message to the optimizer's stacks.
pub const BYTES_PER_FETCHED_ROW: usize = 128;

const MAX_RECOUNTS: usize = 3;
/// A count that splits buckets into fewer parts is not worth its scan.
const MIN_PARTS: usize = 4;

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
    mut buckets: Vec<Bucket>,
    population: Tally,
    source: &mut dyn Rereader,
    limits: Limits,
    emit: &mut dyn FnMut(Bucket),
) -> Result<Option<Tally>> {
    let mut recounts = 0;
    loop {
        let open = open_buckets(goal, &buckets);
        let open_ones = || buckets.iter().zip(&open).filter(|(_, open)| **open).map(|(b, _)| b);
        let rows: i64 = open_ones().map(|bucket| bucket.tally.rows).sum();
        if rows == 0 {
            return Ok(answer(goal, |goal| goal.ranges(&buckets).into_iter(), emit));
        }

        let selection = || Selection::new(&buckets, &open, rows);
        if rows <= limits.fetched_rows {
            let mut keys = agreed(source.fetch(selection())?, population)?.0;
            keys.iter_mut().for_each(|keys| host::sort(keys));
            let ladder = split(Memory, &buckets, &open, keys.map(Vec::into_iter))?;
            return Ok(answer(goal, |goal| ladder.ranges(goal), emit));
        }
        let parts = limits.new_buckets / open_ones().count();
        if parts < MIN_PARTS || recounts == MAX_RECOUNTS {
            let ladder = split(limits.disk, &buckets, &open, source.sort(selection())?)?;
            return Ok(answer(goal, |goal| ladder.ranges(goal), emit));
        }

        let old_cuts: Vec<Key> = buckets.iter().map(|bucket| bucket.bounds.high).collect();
        let new_cuts = open_ones().flat_map(|bucket| cuts::equal_width(bucket.bounds, parts));
        let cuts = cuts::normalize(new_cuts.chain(old_cuts.iter().copied()).collect());
        let finer = agreed(source.count(&cuts)?, population)?;
        if add_buckets(&old_cuts, &finer, &[]) != buckets {
            return Err(disagreement());
        }
        buckets = finer;
        recounts += 1;
    }
}

/// The buckets to look inside. While there may be no answer, these include the ones that could
/// hide the nearest range, so that an empty answer takes no further pass.
fn open_buckets(goal: Goal, buckets: &[Bucket]) -> Vec<bool> {
    let mut open = bound::open_buckets(goal, buckets);
    if let Some(nearest) = nearest(goal).filter(|_| goal.ranges(buckets).is_empty()) {
        let more = bound::open_buckets(nearest, buckets);
        open.iter_mut().zip(more).for_each(|(open, more)| *open |= more);
    }
    open
}

fn answer<I: Iterator<Item = Bucket>>(
    goal: Goal,
    ranges: impl Fn(Goal) -> I,
    emit: &mut dyn FnMut(Bucket),
) -> Option<Tally> {
    match ranges(goal).map(emit).count() {
        0 => ranges(nearest(goal)?).next().map(|range| range.tally),
        _ => None,
    }
}

/// The ladder of `buckets` with each open one replaced by its distinct values.
fn split<S: Store, I: Iterator<Item = Key>>(
    store: S,
    buckets: &[Bucket],
    open: &[bool],
    keys: [I; 2],
) -> Result<Ladder<S>> {
    let [mut misses, mut hits] = keys.map(Iterator::peekable);
    let mut ladder = Ladder::new(store);
    for (&bucket, &open) in buckets.iter().zip(open) {
        if !open {
            ladder.add(bucket);
            continue;
        }
        let mut reread = Bucket::EMPTY;
        while let Some(&key) = misses.peek().into_iter().chain(hits.peek()).min()
            && key <= bucket.bounds.high
        {
            let hits = run_length(&mut hits, key);
            let value = Bucket::at(key, Tally { rows: hits + run_length(&mut misses, key), hits });
            reread.absorb(value);
            ladder.add(value);
        }
        if reread != bucket {
            return Err(disagreement());
        }
    }
    match misses.next().or(hits.next()) {
        Some(_) => Err(disagreement()),
        None => Ok(ladder),
    }
}

fn run_length(keys: &mut Peekable<impl Iterator<Item = Key>>, key: Key) -> i64 {
    std::iter::from_fn(|| keys.next_if_eq(&key)).count() as i64
}

fn agreed<T>((read, seen): (T, Tally), population: Tally) -> Result<T> {
    if seen == population { Ok(read) } else { Err(disagreement()) }
}

fn disagreement() -> Error {
    Cause::UnstableSource.error("two scans of the source returned different rows").with_hint(
        "An exact answer reads the source more than once. If it is a Citus table that is being \
         written, or has a volatile row policy, copy it first or pass exact => false.",
    )
}
