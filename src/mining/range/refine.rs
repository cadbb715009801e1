//! Looks inside the buckets that could hide a better range, for any kind of total.
//!
//! If the rows of those buckets fit in memory it fetches them. If not, it splits them and counts
//! again; and if too many are open for that, it sorts their rows on disk.

use crate::mining::bucket::count::add_buckets;
use crate::mining::bucket::cuts;
use crate::mining::optimize::{Part, PrefixSums};
use crate::mining::runtime::{Cause, Disk, Error, Memory, Result, Store};
use crate::mining::stats::Bucket;
use crate::mining::stats::tally::total;
use crate::mining::value::{Bounds, Key};

/// A question, and rows that can be read again.
pub trait Refinement<P: Part> {
    /// What comes of it.
    type Answer;

    /// For each bucket, whether to look inside.
    fn open(&self, buckets: &[P]) -> Vec<bool>;

    /// The most parts that are worth splitting each open bucket into.
    fn most_parts(&self, _open: &OpenBuckets<P>) -> usize {
        usize::MAX
    }

    /// The buckets that have rows under `cuts`, which split only the open ones.
    fn count(&mut self, cuts: &[Key], open: &OpenBuckets<P>) -> Result<Vec<P>>;

    /// The values in the open buckets, ascending, by way of memory. Values may share a bucket
    /// where the answer cannot end between them.
    fn fetch(
        &mut self,
        open: &OpenBuckets<P>,
    ) -> Result<impl Iterator<Item = Bucket<P::Total>> + 'static>;

    /// The same, however many rows there are.
    fn sort(
        &mut self,
        open: &OpenBuckets<P>,
    ) -> Result<impl Iterator<Item = Bucket<P::Total>> + 'static>;

    /// The answer, from buckets of which none is open.
    fn answer<S: Store>(&mut self, ladder: &PrefixSums<S, P::Total>) -> Self::Answer;
}

/// The buckets so far, and which of them to look inside.
pub struct OpenBuckets<P> {
    /// All buckets.
    pub buckets: Vec<P>,
    /// Whether each is open.
    pub flags: Vec<bool>,
    /// The rows of the open ones.
    pub rows: i64,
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

const MAX_RECOUNTS: usize = 3;
/// A count that splits buckets into fewer parts is not worth its scan.
const MIN_PARTS: usize = 4;

/// The answer over the raw values, starting from the `buckets` of a first count.
pub fn refine<P: Part, Q: Refinement<P>>(
    search: &mut Q,
    mut buckets: Vec<P>,
    limits: Limits,
) -> Result<Q::Answer> {
    let mut recounts = 0;
    loop {
        let flags = search.open(&buckets);
        let chosen: Vec<Bucket> = (P::plain(&buckets).iter().zip(&flags))
            .filter_map(|(bucket, open)| open.then_some(*bucket))
            .collect();
        let open = OpenBuckets { buckets, flags, rows: total(&chosen).weight };
        if open.rows == 0 {
            return Ok(search.answer(&split(Memory, &open, std::iter::empty())?));
        }
        if open.rows <= limits.fetched_rows {
            let ladder = split(Memory, &open, search.fetch(&open)?)?;
            return Ok(search.answer(&ladder));
        }
        let parts = (limits.new_buckets / chosen.len()).min(search.most_parts(&open));
        if parts < MIN_PARTS || recounts == MAX_RECOUNTS {
            let ladder = split(limits.disk, &open, search.sort(&open)?)?;
            return Ok(search.answer(&ladder));
        }

        let counts = P::plain(&open.buckets);
        let old_cuts: Vec<Key> = counts.iter().map(|bucket| bucket.bounds.high).collect();
        let new_cuts = chosen.iter().flat_map(|bucket| cuts::equal_width(bucket.bounds, parts));
        let cuts = cuts::normalize(new_cuts.chain(old_cuts.iter().copied()).collect());
        buckets = search.count(&cuts, &open)?;
        if add_buckets(&old_cuts, &P::plain(&buckets), &[]) != *counts {
            return Err(disagreement());
        }
        recounts += 1;
    }
}

/// The prefix sums of the buckets, with each open one replaced by the `values` that were read in it.
fn split<S: Store, P: Part>(
    store: S,
    open: &OpenBuckets<P>,
    values: impl Iterator<Item = Bucket<P::Total>>,
) -> Result<PrefixSums<S, P::Total>> {
    let (mut ladder, mut values) = (PrefixSums::new(store), values.peekable());
    for (bucket, &open) in open.buckets.iter().map(P::bucket).zip(&open.flags) {
        if !open {
            ladder.add(bucket);
            continue;
        }
        let mut reread = Bucket { bounds: Bounds::EMPTY, tally: P::Total::default() };
        while let Some(value) = values.next_if(|value| value.bounds.low <= bucket.bounds.high) {
            reread.absorb(value);
            ladder.add(value);
        }
        if reread != bucket {
            return Err(disagreement());
        }
    }
    values.next().map_or(Ok(ladder), |_| Err(disagreement()))
}

/// The error for a source that changed between two passes.
pub fn disagreement() -> Error {
    Cause::UnstableSource.error("two scans of the source returned different rows").with_hint(
        "An exact answer reads the source more than once. If it is a Citus table that is being \
         written, or has a volatile row policy, copy it first. Some functions also take exact => false.",
    )
}
