//! Uniform random samples of a stream, and their merging (Algorithm 3.1, step 1).

use rand::distr::OpenClosed01;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::{SAMPLES_PER_BUCKET, cuts};
use crate::mining::host;
use crate::mining::value::{Key, Kind};

/// The generator behind every sample. It is a named algorithm, so a seed means the same everywhere.
pub type Random = Xoshiro256PlusPlus;

/// A generator for the user's `seed`. Each `stream` gives unrelated numbers.
pub fn random(seed: i64, stream: i64) -> Random {
    Random::seed_from_u64(Random::seed_from_u64(seed as u64).random::<u64>() ^ stream as u64)
}

/// How many trials fail before one succeeds, when each succeeds with probability `chance`.
pub fn failures(random: &mut Random, chance: f64) -> u64 {
    (random.sample::<f64, _>(OpenClosed01).ln() / (-chance).ln_1p()) as u64
}

/// Keys drawn uniformly, without replacement, from `seen` rows.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Sample {
    /// The keys, in no order.
    pub keys: Vec<Key>,
    /// The number of rows that they were drawn from.
    pub seen: u64,
}

impl Clone for Sample {
    fn clone(&self) -> Sample {
        Sample { keys: host::copy(&self.keys), seen: self.seen }
    }
}

impl Sample {
    /// Whether every row is in the sample.
    pub fn is_whole(&self) -> bool {
        self.keys.len() as u64 == self.seen
    }

    /// Becomes a uniform sample of at most `size` from the rows behind both samples, each of which
    /// is whole or has `size` keys.
    pub fn merge(&mut self, other: Sample, size: usize, seed: i64) {
        let mut random = random(seed, self.seen as i64);
        let mut unseen = [self.seen, other.seen];
        self.seen += other.seen;
        let mut sides = [std::mem::take(&mut self.keys), other.keys];
        let size = size.min(sides[0].len() + sides[1].len());
        self.keys = host::with_capacity(size);
        for draw in 0..size {
            host::tick_at(draw);
            // A side is drawn as often as its rows would be in a draw from all the rows.
            let side = usize::from(random.random_range(0..unseen[0] + unseen[1]) >= unseen[0]);
            unseen[side] -= 1;
            let pick = random.random_range(0..sides[side].len());
            self.keys.push(sides[side].swap_remove(pick));
        }
    }
}

/// Samples a stream of unknown length by Li's Algorithm L, which draws random numbers only for
/// the rows that it keeps.
#[derive(Clone)]
pub struct Reservoir {
    sample: Sample,
    size: usize,
    seed: i64,
    /// The position in the stream of the next row to keep.
    next: u64,
    /// Once the reservoir is full: the generator, and the chance that a row is kept.
    draws: Option<(Random, f64)>,
}

impl Reservoir {
    /// A reservoir for `size` keys, at least one.
    pub fn new(size: usize, seed: i64) -> Reservoir {
        Reservoir { sample: Sample::default(), size, seed, next: 0, draws: None }
    }

    /// Offers `rows` rows that have `key`. The effect is that of offering them one by one.
    #[inline]
    pub fn offer(&mut self, key: Key, rows: u64) {
        self.sample.seen += rows;
        // Most rows of a table's sample land here, since it is drawn at about its final size.
        let keys = &mut self.sample.keys;
        if rows == 1 && keys.len() + 1 < keys.capacity().min(self.size) {
            self.next += 1;
            return keys.push(key);
        }
        while self.next < self.sample.seen {
            self.keep(key);
        }
    }

    /// Offers one row for each key.
    pub fn offer_each(&mut self, keys: &[Key]) {
        let start = self.sample.seen;
        self.sample.seen += keys.len() as u64;
        while self.next < self.sample.seen {
            self.keep(keys[(self.next - start) as usize]);
        }
    }

    fn keep(&mut self, key: Key) {
        let keys = &mut self.sample.keys;
        self.next += 1;
        match &mut self.draws {
            Some((random, _)) => {
                let slot = random.random_range(0..self.size);
                keys[slot] = key;
                host::tick_at(slot);
            }
            None => {
                if keys.len() == keys.capacity() {
                    host::reserve(keys, keys.len().max(4).min(self.size - keys.len()));
                    host::tick();
                }
                keys.push(key);
                if keys.len() < self.size {
                    return;
                }
            }
        }
        // The first key picks the stream, so workers and shards do not keep the same positions.
        let (random, chance) = self.draws.get_or_insert_with(|| (random(self.seed, keys[0]), 1.0));
        *chance *= (random.sample::<f64, _>(OpenClosed01).ln() / self.size as f64).exp();
        self.next = self.next.saturating_add(failures(random, *chance));
    }

    /// The sample so far.
    pub fn into_sample(self) -> Sample {
        self.sample
    }
}

/// A sample for a number of buckets, together with every distinct value while there are no more
/// of those than buckets. A sample alone would miss the rare ones.
#[derive(Clone)]
pub struct Sampler {
    reservoir: Reservoir,
    buckets: usize,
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
pub struct Sampled {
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
        Sampler { reservoir, buckets, distinct: Distinct::InSample }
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
            && self.reservoir.sample.seen + rows > self.reservoir.size as u64
        {
            self.distinct = self.distinct_in_sample();
        }
        self.distinct.extend(keys, self.buckets);
    }

    fn distinct_in_sample(&self) -> Distinct {
        let mut distinct = Distinct::Few(FxHashSet::default());
        distinct.extend(&self.reservoir.sample.keys, self.buckets);
        distinct
    }

    /// The memory that this sampler can come to hold.
    pub fn most_bytes(&self) -> usize {
        (self.reservoir.size + 4 * self.buckets) * size_of::<Key>()
    }

    /// What was learned.
    pub fn finish(mut self) -> Sampled {
        if matches!(self.distinct, Distinct::InSample) {
            self.distinct = self.distinct_in_sample();
        }
        let distinct = match self.distinct {
            Distinct::Few(set) => Some(cuts::normalize(set.into_iter().collect())),
            _ => None,
        };
        let Reservoir { sample, seed, .. } = self.reservoir;
        Sampled { sample, distinct, buckets: self.buckets, seed }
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

impl Sampled {
    /// Adds what another sampler with the same settings learned from other rows.
    pub fn merge(&mut self, other: Sampled) {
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
