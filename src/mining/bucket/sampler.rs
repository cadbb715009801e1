//! From a stream of values to cuts (Algorithm 3.1, steps 1 to 3), for the aggregates.

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::{Reservoir, SAMPLES_PER_BUCKET, Sample, cuts};
use crate::mining::runtime::host;
use crate::mining::value::{Key, Kind};

/// A sample for a number of buckets, together with every distinct value while there are no more
/// of those than buckets. A sample alone would miss the rare ones.
#[derive(Clone)]
pub struct Sampler {
    reservoir: Reservoir,
    buckets: usize,
    seed: i64,
    distinct: Distinct,
}

#[derive(Clone)]
enum Distinct {
    /// The reservoir still has every row.
    InSample,
    Few(FxHashSet<Key>),
    Many,
}

/// What a [`Sampler`] learned. Parallel workers send these to their leader.
#[derive(Clone, Serialize, Deserialize)]
pub struct ValueSample {
    sample: Sample,
    /// Every distinct value, in order, unless there are more than `buckets`.
    distinct: Option<Vec<Key>>,
    /// The number of buckets asked for.
    pub buckets: usize,
    /// The seed asked for.
    pub seed: i64,
}

impl Sampler {
    /// A sampler for `buckets` buckets, at least one.
    pub fn new(buckets: usize, seed: i64) -> Sampler {
        let reservoir = Reservoir::new(buckets * SAMPLES_PER_BUCKET, seed);
        Sampler { reservoir, buckets, seed, distinct: Distinct::InSample }
    }

    fn size(&self) -> usize {
        self.buckets * SAMPLES_PER_BUCKET
    }

    /// Offers `rows` rows, at least one, that have `key`.
    #[inline]
    pub fn offer(&mut self, key: Key, rows: u64) {
        self.note(&[key], rows);
        self.reservoir.offer(key, rows);
    }

    /// Offers one row for each key.
    pub fn offer_each(&mut self, keys: &[Key]) {
        self.note(keys, keys.len() as u64);
        self.reservoir.offer_each(keys);
    }

    #[inline]
    fn note(&mut self, keys: &[Key], rows: u64) {
        if matches!(self.distinct, Distinct::InSample)
            && self.reservoir.sample().seen + rows > self.size() as u64
        {
            self.distinct = self.distinct_in_sample();
        }
        self.distinct.extend(keys, self.buckets);
    }

    fn distinct_in_sample(&self) -> Distinct {
        let mut distinct = Distinct::Few(FxHashSet::default());
        distinct.extend(&self.reservoir.sample().keys, self.buckets);
        distinct
    }

    /// The memory that this sampler can come to hold.
    pub fn most_bytes(&self) -> usize {
        (self.size() + 4 * self.buckets) * size_of::<Key>()
    }

    /// What was learned.
    pub fn finish(mut self) -> ValueSample {
        if matches!(self.distinct, Distinct::InSample) {
            self.distinct = self.distinct_in_sample();
        }
        let distinct = match self.distinct {
            Distinct::Few(set) => Some(cuts::normalize(set.into_iter().collect())),
            _ => None,
        };
        ValueSample {
            sample: self.reservoir.into_sample(),
            distinct,
            buckets: self.buckets,
            seed: self.seed,
        }
    }
}

impl Distinct {
    #[inline]
    fn extend(&mut self, keys: &[Key], limit: usize) {
        let Distinct::Few(set) = self else { return };
        let too_many = keys.iter().enumerate().any(|(step, &key)| {
            host::tick_at(step);
            set.insert(key) && set.len() > limit
        });
        if too_many {
            *self = Distinct::Many;
        }
    }
}

impl ValueSample {
    /// Adds what another sampler with the same settings learned from other rows.
    pub fn merge(&mut self, other: ValueSample) {
        self.sample.merge(other.sample, self.buckets * SAMPLES_PER_BUCKET, self.seed);
        let both = self.distinct.take().zip(other.distinct);
        let union = both.map(|(ours, theirs)| cuts::normalize([ours, theirs].concat()));
        self.distinct = union.filter(|values| values.len() <= self.buckets);
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        (self.sample.keys.capacity() + self.distinct.as_ref().map_or(0, Vec::len))
            * size_of::<Key>()
    }

    /// The cuts: every value if there are few, otherwise those of equal depth.
    pub fn into_cuts(self, kind: Kind) -> Vec<Key> {
        self.distinct.unwrap_or_else(|| cuts::equal_depth(self.sample, self.buckets, kind))
    }
}
