//! Counts many attributes against many targets at once (section 5.1).
//!
//! A row's bucket is found once for each attribute, and all its targets are added to that bucket
//! as one vector of bytes.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::counters::{CARRY_ROWS, Counters, WIDE_ROWS};
use super::{Isa, Tree};
use crate::mining::runtime::host;
use crate::mining::stats::{Bucket, Tally};
use crate::mining::value::{Bounds, Key, Outcome};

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
    if lanes < LONG { 2048 } else { 8192 }
}

/// The most memory that counting one attribute of a source of about `rows` rows takes.
pub fn attribute_bytes(buckets: usize, targets: usize, rows: u64) -> usize {
    let lanes = lanes_for(targets);
    let carried = buckets.min((rows / WIDE_ROWS as u64) as usize);
    let per_bucket = size_of::<Occupancy>() + size_of::<Key>() + 2 * lanes * size_of::<u16>();
    buckets * per_bucket
        + carried * 2 * lanes * size_of::<i64>()
        + batch_rows(lanes) * size_of::<Key>()
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Occupancy {
    bounds: Bounds,
    rows: i64,
}

impl Occupancy {
    #[cold]
    fn widen(&mut self, key: Key) {
        self.bounds.cover(Bounds::at(key));
    }
}

/// One attribute's buckets, counted for every target.
#[derive(Clone, Serialize, Deserialize)]
pub struct AttributeCounts {
    lanes: usize,
    extents: Vec<Occupancy>,
    hits: Counters,
    /// Rows whose target is missing.
    missing: Counters,
}

impl AttributeCounts {
    /// Adds the counts of other rows under the same cuts.
    pub fn merge(&mut self, other: AttributeCounts) {
        for (extent, more) in self.extents.iter_mut().zip(other.extents) {
            extent.bounds.cover(more.bounds);
            extent.rows += more.rows;
        }
        self.hits.merge(other.hits, self.lanes);
        self.missing.merge(other.missing, self.lanes);
    }

    /// The number of buckets, empty ones included.
    pub fn places(&self) -> usize {
        self.extents.len()
    }

    /// About the memory held.
    pub fn bytes(&self) -> usize {
        let counters = 2 + 2 * usize::from(!self.missing.is_empty());
        self.places() * (size_of::<Occupancy>() + counters * self.lanes)
    }

    /// The buckets that have rows for one target. Their bounds are shared by all targets, so a
    /// bound may come from a row where only other targets are known.
    pub fn buckets(&self, target: usize) -> Vec<Bucket> {
        let bucket =
            |e: &Occupancy| Bucket { bounds: e.bounds, tally: Tally { weight: e.rows, total: 0 } };
        let mut buckets: Vec<Bucket> = self.extents.iter().map(bucket).collect();
        self.hits
            .read(target, self.lanes, &mut buckets, |bucket, count| bucket.tally.total += count);
        self.missing
            .read(target, self.lanes, &mut buckets, |bucket, count| bucket.tally.weight -= count);
        buckets.retain(|bucket| bucket.tally.weight > 0);
        buckets
    }

    /// Adds the pending rows. Those with no value have a place past all buckets.
    fn add(&mut self, keys: &[Key], places: &[u32], flags: &Flags, isa: Isa) {
        self.hits.expect(places.len(), self.lanes);
        if flags.any_missing {
            self.missing.expect(places.len(), self.lanes);
        }
        // The extents are read ahead in the same way.
        if self.extents.len() < places.len() {
            std::hint::black_box(self.extents.iter().fold(0, |any, extent| any | extent.rows));
        }
        // The flags follow in stretches, each up to the row that makes a carry due.
        let mut start = 0;
        while let Some(row) = self.extend(&keys[start..], &places[start..]).map(|row| start + row) {
            let (bucket, lanes) = (places[row] as usize, self.lanes);
            self.hits.expect_carry(bucket, lanes);
            self.add_flags(start, &places[start..=row], flags, isa);
            self.hits.carry(bucket, lanes, self.extents[bucket].rows);
            self.missing.carry(bucket, lanes, self.extents[bucket].rows);
            start = row + 1;
        }
        self.add_flags(start, &places[start..], flags, isa);
    }

    /// Adds rows to the extents, until one makes a carry due. Returns that row.
    #[inline]
    fn extend(&mut self, keys: &[Key], places: &[u32]) -> Option<usize> {
        places.iter().zip(keys).position(|(&place, &key)| {
            self.extents.get_mut(place as usize).is_some_and(|extent| {
                // Once a bucket has some rows, its bounds seldom move.
                if key < extent.bounds.low || key > extent.bounds.high {
                    extent.widen(key);
                }
                extent.rows += 1;
                extent.rows % CARRY_ROWS == 0
            })
        })
    }

    /// Adds the flags of the rows from `start` on, one for each place.
    fn add_flags(&mut self, start: usize, places: &[u32], flags: &Flags, isa: Isa) {
        let start = start * self.lanes / 8;
        self.hits.add(&flags.hits[start..], self.lanes, places, isa);
        if flags.any_missing {
            self.missing.add(&flags.missing[start..], self.lanes, places, isa);
        }
    }
}

/// The targets of the pending rows: row after row, one bit for each lane.
struct Flags {
    hits: Vec<u8>,
    missing: Vec<u8>,
    any_missing: bool,
}

impl Flags {
    /// Writes the flags of some `rows` after those of the `pending` ones, `width` bytes to a row.
    #[inline(always)]
    fn add(&mut self, targets: &[Vec<Outcome>], rows: Range<usize>, pending: usize, width: usize) {
        let (mut hits, mut missing) = (vec![0u8; rows.len()], vec![0u8; rows.len()]);
        for (byte, eight) in targets.chunks(8).enumerate() {
            hits.fill(0);
            missing.fill(0);
            for outcomes in eight.iter().rev() {
                let bits = hits.iter_mut().zip(&mut missing);
                for ((hits, missing), outcome) in bits.zip(&outcomes[rows.clone()]) {
                    *hits = *hits << 1 | u8::from(outcome.is_hit());
                    *missing = *missing << 1 | u8::from(!outcome.is_known());
                }
            }
            self.any_missing |= missing.iter().fold(0, |any, bits| any | bits) != 0;
            for (flags, bits) in [(&mut self.hits, &hits), (&mut self.missing, &missing)] {
                let own = flags[pending * width + byte..].iter_mut().step_by(width);
                own.zip(bits).for_each(|(flags, bits)| *flags = *bits);
            }
        }
    }
}

/// One attribute's part of the counter.
struct AttributeCounter {
    tree: Tree,
    counts: AttributeCounts,
    /// The pending rows that have no value.
    absent: Vec<u16>,
}

/// The counter of all pairs.
pub struct Matrix {
    attributes: Vec<AttributeCounter>,
    /// The keys of the pending rows: attribute after attribute, `stride` apart.
    keys: Vec<Key>,
    stride: usize,
    flags: Flags,
    pending: usize,
    lanes: usize,
    isa: Isa,
}

impl Matrix {
    /// A counter with no rows, given each attribute's cuts.
    pub fn new(cuts: &[Vec<Key>], targets: usize, isa: Isa) -> Matrix {
        let lanes = lanes_for(targets);
        let attributes = cuts.iter().map(|cuts| {
            let buckets = cuts.len() + 1;
            let extents = host::filled(Occupancy { bounds: Bounds::EMPTY, rows: 0 }, buckets);
            let (hits, missing) = (Counters::zeros(buckets * lanes), Counters::zeros(0));
            let counts = AttributeCounts { lanes, extents, hits, missing };
            AttributeCounter { tree: Tree::with_isa(cuts, isa), counts, absent: Vec::new() }
        });
        let flags = vec![0; batch_rows(lanes) * lanes / 8];
        let stride = batch_rows(lanes);
        Matrix {
            attributes: attributes.collect(),
            keys: host::filled(0, cuts.len() * stride),
            stride,
            flags: Flags { hits: flags.clone(), missing: flags, any_missing: false },
            pending: 0,
            lanes,
            isa,
        }
    }

    /// Counts rows, in each of which some target is known. `column` gives an attribute's keys, and
    /// which rows have one.
    pub fn add<'a>(
        &mut self,
        targets: &[Vec<Outcome>],
        column: impl Fn(usize) -> (&'a [Key], &'a [bool]),
    ) {
        let (mut start, rows) = (0, targets[0].len());
        while start < rows {
            let part = start..rows.min(start + batch_rows(self.lanes) - self.pending);
            self.isa.vectorized(
                #[inline(always)]
                || self.flags.add(targets, part.clone(), self.pending, self.lanes / 8),
            );
            for (index, attribute) in self.attributes.iter_mut().enumerate() {
                let (keys, present) = column(index);
                let (keys, present) = (&keys[part.clone()], &present[part.clone()]);
                self.keys[index * self.stride + self.pending..][..keys.len()].copy_from_slice(keys);
                if present.contains(&false) {
                    let absent = (self.pending..).zip(present).filter(|(_, present)| !**present);
                    attribute.absent.extend(absent.map(|(row, _)| row as u16));
                }
            }
            (start, self.pending) = (part.end, self.pending + part.len());
            if self.pending == batch_rows(self.lanes) {
                self.flush();
            }
        }
    }

    #[inline(never)]
    fn flush(&mut self) {
        let mut places = vec![0; self.pending];
        for (attribute, keys) in self.attributes.iter_mut().zip(self.keys.chunks(self.stride)) {
            host::tick();
            let (AttributeCounter { tree, counts, absent }, keys) =
                (attribute, &keys[..self.pending]);
            if self.flags.any_missing && counts.missing.is_empty() {
                counts.missing = Counters::zeros(tree.buckets() * self.lanes);
            }
            tree.locate(keys, &mut places);
            absent.drain(..).for_each(|row| places[usize::from(row)] = u32::MAX);
            counts.add(keys, &places, &self.flags, self.isa);
        }
        (self.pending, self.flags.any_missing) = (0, false);
    }

    /// The counts of each attribute.
    pub fn finish(mut self) -> Vec<AttributeCounts> {
        self.flush();
        self.attributes.into_iter().map(|attribute| attribute.counts).collect()
    }
}
