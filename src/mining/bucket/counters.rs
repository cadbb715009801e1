//! A counter for each bucket and target: 16 bits each, and 64 more only where a bucket needs them.

use std::collections::BTreeMap;

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::kernels::{Isa, prefetch};
use crate::mining::host;

const LINE: usize = 32;

/// One cache line of counters, so that no vector straddles two.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([u16; LINE]);

/// Bucket after bucket, each with the same number of lanes.
#[derive(Clone, Serialize, Deserialize)]
pub struct Counters {
    #[serde(with = "as_bytes")]
    narrow: Vec<Line>,
    wide: BTreeMap<usize, Vec<i64>>,
}

impl Counters {
    /// `count` counters. With none, it reads as zeros of any number.
    pub fn zeros(count: usize) -> Counters {
        Counters {
            narrow: host::filled(Line::zeroed(), count.div_ceil(LINE)),
            wide: BTreeMap::new(),
        }
    }

    /// Whether there are no counters.
    pub fn is_empty(&self) -> bool {
        self.narrow.is_empty()
    }

    /// Adds rows of flags to their buckets; see [`Isa::add_flags`].
    pub fn add(&mut self, flags: &[u8], lanes: usize, places: &[u32], isa: Isa) {
        // Where most lines will be needed, fetching them in order is faster than as they come.
        if self.narrow.len() * LINE < places.len() * lanes {
            self.narrow.iter().for_each(prefetch);
        }
        isa.add_flags(self.narrow_mut(), flags, lanes, places);
    }

    /// The narrow counters, and some padding.
    #[inline]
    fn narrow_mut(&mut self) -> &mut [u16] {
        bytemuck::cast_slice_mut(&mut self.narrow)
    }

    /// Empties a bucket's narrow counters into its wide ones.
    #[cold]
    pub fn carry(&mut self, bucket: usize, lanes: usize) {
        let narrow: &mut [u16] = bytemuck::cast_slice_mut(&mut self.narrow);
        let Some(narrow) = narrow.get_mut(bucket * lanes..(bucket + 1) * lanes) else { return };
        let wide = self.wide.entry(bucket).or_insert_with(|| vec![0; lanes]);
        wide.iter_mut().zip(narrow).for_each(|(wide, n)| *wide += i64::from(std::mem::take(n)));
    }

    /// Adds other counters of the same form.
    pub fn merge(&mut self, mut other: Counters, lanes: usize) {
        if self.narrow.is_empty() {
            *self = other;
            return;
        }
        for (bucket, more) in other.narrow_mut().chunks_exact(lanes).enumerate() {
            let ours = bucket * lanes..(bucket + 1) * lanes;
            let sums = self.narrow_mut()[ours.clone()].iter().zip(more);
            if sums.fold(false, |overflows, (a, b)| overflows | (*a > !*b)) {
                self.carry(bucket, lanes);
            }
            self.narrow_mut()[ours].iter_mut().zip(more).for_each(|(count, more)| *count += more);
        }
        for (bucket, more) in other.wide {
            let wide = self.wide.entry(bucket).or_insert_with(|| vec![0; lanes]);
            wide.iter_mut().zip(more).for_each(|(count, more)| *count += more);
        }
    }

    /// Calls `add` with an item of `buckets` and a part of its count in `lane`, until all is told.
    pub fn read<T>(&self, lane: usize, lanes: usize, buckets: &mut [T], add: impl Fn(&mut T, i64)) {
        let narrow: &[u16] = bytemuck::cast_slice(&self.narrow);
        for (bucket, counts) in buckets.iter_mut().zip(narrow.chunks_exact(lanes)) {
            add(bucket, counts[lane].into());
        }
        self.wide.iter().for_each(|(&bucket, counts)| add(&mut buckets[bucket], counts[lane]));
    }
}

/// Millions of counters travel as one run of little-endian bytes, and not number by number.
mod as_bytes {
    use serde::{Deserialize, Deserializer, Serializer};

    use super::{Line, host};

    pub fn serialize<S: Serializer>(lines: &[Line], serializer: S) -> Result<S::Ok, S::Error> {
        if cfg!(target_endian = "little") {
            return serializer.serialize_bytes(bytemuck::cast_slice(lines));
        }
        let mut bytes = host::with_capacity(size_of_val(lines));
        bytes.extend(bytemuck::cast_slice::<Line, u16>(lines).iter().flat_map(|n| n.to_le_bytes()));
        serializer.serialize_bytes(&bytes)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Line>, D::Error> {
        let pairs = <&[u8]>::deserialize(deserializer)?.as_chunks().0.as_chunks().0;
        let mut lines = host::with_capacity(pairs.len());
        lines.extend(pairs.iter().map(|pairs| Line(pairs.map(u16::from_le_bytes))));
        Ok(lines)
    }
}
