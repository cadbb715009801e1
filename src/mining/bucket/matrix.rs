//! Counts many attributes against many targets at once (section 5.1).
//!
//! A row's bucket is found once for each attribute, and all its targets are added to that bucket
//! as one vector of 16-bit counters.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::kernels::Isa;
use super::search::Tree;
use crate::mining::host;
use crate::mining::tally::{Bounds, Bucket, Tally};
use crate::mining::value::Key;
use crate::mining::value::outcome::Outcome;

/// A bucket's narrow counters move to wide ones each time it gains this many rows.
const CARRY_ROWS: i64 = 1 << 15;
/// Counters in a short and in a long vector.
const SHORT: usize = 8;
const LONG: usize = 32;

/// Fewer targets than this take no less memory.
pub const FEWEST_LANES: usize = SHORT;

/// The counters kept for `targets` targets: a whole number of vectors.
fn lanes_for(targets: usize) -> usize {
    targets.next_multiple_of(if targets <= 2 * SHORT { SHORT } else { LONG })
}

/// Rows in a batch. With many targets an attribute's counters leave the cache between batches, so
/// a batch must be long enough to be worth fetching them.
fn batch_rows(lanes: usize) -> usize {
    if lanes < LONG { 1024 } else { 4096 }
}

/// The most memory that counting one attribute of a source of about `rows` rows takes.
pub fn attribute_bytes(buckets: usize, targets: usize, rows: u64) -> usize {
    let lanes = lanes_for(targets);
    let carried = buckets.min((rows / CARRY_ROWS as u64) as usize);
    let per_bucket = size_of::<Extent>() + size_of::<Key>() + 2 * lanes * size_of::<u16>();
    buckets * per_bucket + carried * 2 * lanes * size_of::<i64>() + batch_rows(lanes) * 10
}

/// A counter for each bucket and target.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Counters {
    /// Bucket after bucket. Empty while all are zero.
    narrow: Vec<u16>,
    wide: BTreeMap<usize, Vec<i64>>,
}

impl Counters {
    #[cold]
    fn carry(&mut self, bucket: usize, lanes: usize) {
        let Some(narrow) = self.narrow.get_mut(bucket * lanes..(bucket + 1) * lanes) else {
            return;
        };
        let wide = self.wide.entry(bucket).or_insert_with(|| vec![0; lanes]);
        wide.iter_mut().zip(narrow).for_each(|(wide, n)| *wide += i64::from(std::mem::take(n)));
    }

    fn merge(&mut self, other: Counters, lanes: usize) {
        if self.narrow.is_empty() {
            self.narrow = host::filled(0, other.narrow.len());
        }
        for (bucket, more) in other.narrow.chunks(lanes).enumerate() {
            let ours = bucket * lanes..(bucket + 1) * lanes;
            let sums = self.narrow[ours.clone()].iter().zip(more);
            if sums.fold(false, |overflows, (a, b)| overflows | a.checked_add(*b).is_none()) {
                self.carry(bucket, lanes);
            }
            self.narrow[ours].iter_mut().zip(more).for_each(|(count, more)| *count += more);
        }
        for (bucket, more) in other.wide {
            let wide = self.wide.entry(bucket).or_insert_with(|| vec![0; lanes]);
            wide.iter_mut().zip(more).for_each(|(count, more)| *count += more);
        }
    }

    /// Calls `visit` with a bucket and a part of its count for `target`, until all is told.
    fn read(&self, target: usize, lanes: usize, mut visit: impl FnMut(usize, i64)) {
        for (bucket, counts) in self.narrow.chunks_exact(lanes).enumerate() {
            visit(bucket, counts[target].into());
        }
        self.wide.iter().for_each(|(&bucket, counts)| visit(bucket, counts[target]));
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Extent {
    bounds: Bounds,
    rows: i64,
}

/// One attribute's buckets, counted for every target.
#[derive(Clone, Serialize, Deserialize)]
pub struct Counts {
    lanes: usize,
    extents: Vec<Extent>,
    hits: Counters,
    /// Rows whose target is missing.
    missing: Counters,
}

impl Counts {
    /// Adds the counts of other rows under the same cuts.
    pub fn merge(&mut self, other: Counts) {
        for (extent, more) in self.extents.iter_mut().zip(other.extents) {
            extent.bounds.cover(more.bounds);
            extent.rows += more.rows;
        }
        self.hits.merge(other.hits, self.lanes);
        self.missing.merge(other.missing, self.lanes);
    }

    /// The buckets that have rows for one target. Their bounds are shared by all targets, so a
    /// bound may come from a row where only other targets are known.
    pub fn buckets(&self, target: usize) -> Vec<Bucket> {
        let bucket =
            |e: &Extent| Bucket { bounds: e.bounds, tally: Tally { rows: e.rows, hits: 0 } };
        let mut buckets: Vec<Bucket> = self.extents.iter().map(bucket).collect();
        self.hits.read(target, self.lanes, |at, count| buckets[at].tally.hits += count);
        self.missing.read(target, self.lanes, |at, count| buckets[at].tally.rows -= count);
        buckets.retain(|bucket| bucket.tally.rows > 0);
        buckets
    }

    #[inline(always)]
    fn add<const W: usize>(&mut self, column: &Column, places: &[u32], flags: &Flags) {
        let lanes = self.lanes;
        for ((&place, &row), &key) in places.iter().zip(&column.rows).zip(&column.keys) {
            let (bucket, row) = (place as usize, usize::from(row));
            let (to, from) = (bucket * lanes..(bucket + 1) * lanes, row * lanes..(row + 1) * lanes);
            add_vector::<W>(&mut self.hits.narrow[to.clone()], &flags.hits[from.clone()]);
            if flags.any_missing {
                add_vector::<W>(&mut self.missing.narrow[to], &flags.missing[from]);
            }
            let extent = &mut self.extents[bucket];
            extent.bounds.cover(Bounds::at(key));
            extent.rows += 1;
            if extent.rows & (CARRY_ROWS - 1) == 0 {
                self.hits.carry(bucket, lanes);
                self.missing.carry(bucket, lanes);
            }
        }
    }
}

#[inline(always)]
fn add_vector<const W: usize>(counters: &mut [u16], flags: &[u8]) {
    for (counters, flags) in
        counters.as_chunks_mut::<W>().0.iter_mut().zip(flags.as_chunks::<W>().0)
    {
        let (old, flags) = (*counters, *flags);
        *counters = std::array::from_fn(|lane| old[lane] + u16::from(flags[lane]));
    }
}

/// The targets of the pending rows: row after row, one byte of 0 or 1 for each lane.
struct Flags {
    hits: Vec<u8>,
    missing: Vec<u8>,
    any_missing: bool,
}

/// The pending rows that have a value of one attribute.
#[derive(Default)]
struct Column {
    keys: Vec<Key>,
    rows: Vec<u16>,
}

/// The counter of all pairs.
pub struct Matrix {
    columns: Vec<Column>,
    flags: Flags,
    pending: usize,
    lanes: usize,
    counts: Vec<(Tree, Counts)>,
    isa: Isa,
}

impl Matrix {
    /// A counter with no rows, given each attribute's cuts.
    pub fn new(cuts: &[Vec<Key>], targets: usize, isa: Isa) -> Matrix {
        let lanes = lanes_for(targets);
        let counts = cuts.iter().map(|cuts| {
            let buckets = cuts.len() + 1;
            let extents = host::filled(Extent { bounds: Bounds::EMPTY, rows: 0 }, buckets);
            let hits = Counters { narrow: host::filled(0, buckets * lanes), wide: BTreeMap::new() };
            (
                Tree::with_isa(cuts, isa),
                Counts { lanes, extents, hits, missing: Counters::default() },
            )
        });
        let flags = vec![0; batch_rows(lanes) * lanes];
        Matrix {
            columns: cuts.iter().map(|_| Column::default()).collect(),
            flags: Flags { hits: flags.clone(), missing: flags, any_missing: false },
            pending: 0,
            lanes,
            counts: counts.collect(),
            isa,
        }
    }

    /// Counts one row. `value` gives its key for each attribute.
    #[inline]
    pub fn add(&mut self, outcomes: &[Outcome], mut value: impl FnMut(usize) -> Option<Key>) {
        let start = self.pending * self.lanes;
        let flags = self.flags.hits[start..].iter_mut().zip(&mut self.flags.missing[start..]);
        let (mut any_missing, mut all_missing) = (0, 1);
        for ((hit, missing), outcome) in flags.zip(outcomes) {
            (*hit, *missing) = (outcome.is_hit().into(), (!outcome.is_known()).into());
            any_missing |= *missing;
            all_missing &= *missing;
        }
        if all_missing == 1 {
            return;
        }
        self.flags.any_missing |= any_missing == 1;
        for (attribute, column) in self.columns.iter_mut().enumerate() {
            if let Some(key) = value(attribute) {
                column.keys.push(key);
                column.rows.push(self.pending as u16);
            }
        }
        self.pending += 1;
        if self.pending == batch_rows(self.lanes) {
            self.flush();
        }
    }

    #[inline(never)]
    fn flush(&mut self) {
        let mut places = vec![0; self.pending];
        for (column, (tree, counts)) in self.columns.iter_mut().zip(&mut self.counts) {
            host::tick();
            if self.flags.any_missing && counts.missing.narrow.is_empty() {
                counts.missing.narrow = host::filled(0, counts.hits.narrow.len());
            }
            let places = &mut places[..column.keys.len()];
            tree.locate(&column.keys, places);
            self.isa.run(
                #[inline(always)]
                || match counts.lanes {
                    ..LONG => counts.add::<SHORT>(column, places, &self.flags),
                    _ => counts.add::<LONG>(column, places, &self.flags),
                },
            );
            column.keys.clear();
            column.rows.clear();
        }
        (self.pending, self.flags.any_missing) = (0, false);
    }

    /// The counts of each attribute.
    pub fn finish(mut self) -> Vec<Counts> {
        self.flush();
        self.counts.into_iter().map(|(_, counts)| counts).collect()
    }
}
