//! A counter for each bucket and target, in three parts that are touched less and less often.
//!
//! Counting is bound by the cache, so a row adds to one byte of each counter. The top bit of that
//! byte is carried to a second one, and both to 64 bits only where a bucket grows large.

use std::collections::BTreeMap;

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Isa;
use super::kernels::prefetch;
use crate::mining::runtime::host;

/// The rows that a bucket may gain between two calls of [`Counters::carry`], and the unit of the
/// second byte.
pub const CARRY_ROWS: i64 = 1 << LOW_BITS;
/// A bucket gets wide counters once it has this many rows.
pub const WIDE_ROWS: i64 = CARRY_ROWS << u8::BITS;

const LOW_BITS: u32 = 7;
const LOW_MASK: u8 = (1 << LOW_BITS) - 1;

/// Bucket after bucket, each with the same number of lanes.
#[derive(Clone, Serialize, Deserialize)]
pub struct Counters {
    low: Aligned,
    high: Aligned,
    wide: BTreeMap<usize, Vec<i64>>,
}

#[inline]
fn join(low: u8, high: u8) -> u32 {
    u32::from(low) + (u32::from(high) << LOW_BITS)
}

/// A bucket's wide counters, which start at zero.
fn widen(wide: &mut BTreeMap<usize, Vec<i64>>, bucket: usize, lanes: usize) -> &mut [i64] {
    wide.entry(bucket).or_insert_with(|| vec![0; lanes])
}

impl Counters {
    /// `count` counters. With none, it reads as zeros of any number.
    pub fn zeros(count: usize) -> Counters {
        Counters { low: Aligned::zeros(count), high: Aligned::zeros(count), wide: BTreeMap::new() }
    }

    /// Whether there are no counters.
    pub fn is_empty(&self) -> bool {
        self.low.0.is_empty()
    }

    /// Gets ready for a batch. Where most lines will be needed, reading them in order is faster
    /// than as they come. So many prefetch hints would mostly be dropped.
    pub fn expect(&self, rows: usize, lanes: usize) {
        if self.low.bytes().len() < rows * lanes {
            std::hint::black_box(self.low.0.iter().fold(0, |any, line| any | line.0[0]));
        }
    }

    /// Adds rows of flags to their buckets; see [`Isa::add_flags`].
    #[inline]
    pub fn add(&mut self, flags: &[u8], lanes: usize, places: &[u32], isa: Isa) {
        isa.add_flags(self.low.bytes_mut(), flags, lanes, places);
    }

    /// Gets ready for a carry in `bucket`.
    #[inline]
    pub fn expect_carry(&self, bucket: usize, lanes: usize) {
        let high = self.high.bytes().iter().skip(bucket * lanes).take(lanes);
        high.step_by(LINE).for_each(|line| prefetch(line));
    }

    /// Makes room in a bucket that has reached `rows` rows, a multiple of [`CARRY_ROWS`].
    pub fn carry(&mut self, bucket: usize, lanes: usize, rows: i64) {
        let own = bucket * lanes..(bucket + 1) * lanes;
        let Some(low) = self.low.bytes_mut().get_mut(own.clone()) else { return };
        let narrow = low.iter_mut().zip(&mut self.high.bytes_mut()[own]);
        if rows % WIDE_ROWS == 0 {
            let wide = widen(&mut self.wide, bucket, lanes);
            for (wide, (low, high)) in wide.iter_mut().zip(narrow) {
                *wide += i64::from(join(std::mem::take(low), std::mem::take(high)));
            }
        } else {
            narrow.for_each(|(low, high)| {
                (*low, *high) = (*low & LOW_MASK, *high + (*low >> LOW_BITS))
            });
        }
    }

    /// Adds other counters of the same form. No rows may be added afterwards.
    pub fn merge(&mut self, other: Counters, lanes: usize) {
        if self.is_empty() {
            *self = other;
            return;
        }
        let ours = self.low.0.iter_mut().zip(&mut self.high.0);
        let theirs = other.low.0.iter().zip(&other.high.0);
        for (line, ((low, high), (more_low, more_high))) in ours.zip(theirs).enumerate() {
            let mut sums = [0; LINE];
            for (at, sum) in sums.iter_mut().enumerate() {
                *sum = join(low.0[at], high.0[at]) + join(more_low.0[at], more_high.0[at]);
                (low.0[at], high.0[at]) = (*sum as u8 & LOW_MASK, (*sum >> LOW_BITS) as u8);
            }
            if i64::from(sums.iter().fold(0, |any, sum| any | sum)) < WIDE_ROWS {
                continue;
            }
            for (index, sum) in
                (line * LINE..).zip(sums.map(i64::from)).filter(|(_, sum)| *sum >= WIDE_ROWS)
            {
                widen(&mut self.wide, index / lanes, lanes)[index % lanes] += sum - sum % WIDE_ROWS;
            }
        }
        for (bucket, more) in other.wide {
            let wide = widen(&mut self.wide, bucket, lanes);
            wide.iter_mut().zip(more).for_each(|(count, more)| *count += more);
        }
    }

    /// Calls `add` with an item of `buckets` and a part of its count in `lane`, until all is told.
    pub fn read<T>(&self, lane: usize, lanes: usize, buckets: &mut [T], add: impl Fn(&mut T, i64)) {
        let narrow =
            self.low.bytes().chunks_exact(lanes).zip(self.high.bytes().chunks_exact(lanes));
        for (bucket, (low, high)) in buckets.iter_mut().zip(narrow) {
            add(bucket, join(low[lane], high[lane]).into());
        }
        self.wide.iter().for_each(|(&bucket, counts)| add(&mut buckets[bucket], counts[lane]));
    }
}

const LINE: usize = 64;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([u8; LINE]);

/// Bytes in whole cache lines, so that no vector straddles two. Millions of them travel as one
/// run, and not number by number.
#[derive(Clone)]
struct Aligned(Vec<Line>);

impl Aligned {
    fn zeros(count: usize) -> Aligned {
        Aligned(host::filled(Line::zeroed(), count.div_ceil(LINE)))
    }

    #[inline]
    fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.0)
    }

    #[inline]
    fn bytes_mut(&mut self) -> &mut [u8] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

impl Serialize for Aligned {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self.bytes())
    }
}

impl<'de> Deserialize<'de> for Aligned {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Aligned, D::Error> {
        let (sent, _) = <&[u8]>::deserialize(deserializer)?.as_chunks();
        let mut lines = host::with_capacity(sent.len());
        lines.extend(sent.iter().copied().map(Line));
        Ok(Aligned(lines))
    }
}
