//! Uniform random samples of a stream, and their merging (Algorithm 3.1, step 1).

use rand::distr::OpenClosed01;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde::{Deserialize, Serialize};

use crate::mining::runtime::host;
use crate::mining::value::Key;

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
        let kept = &mut self.sample.keys;
        if kept.len() + keys.len() < kept.capacity().min(self.size) {
            self.next += keys.len() as u64;
            return kept.extend_from_slice(keys);
        }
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
    pub fn sample(&self) -> &Sample {
        &self.sample
    }

    /// The sample.
    pub fn into_sample(self) -> Sample {
        self.sample
    }
}
