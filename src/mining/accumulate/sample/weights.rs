//! How much likelier than others each row is to be sampled, as the pilot suggests.
//!
//! A row's chance to be drawn is in proportion to its *odds*, and the inverse of that chance is
//! its weight in the sample (Horvitz and Thompson, 1952).
//!
//! The odds grow with its weight, with how far its outcome is from the average, and with how
//! rare its categories are. The search weighs each row by the inverse, so it stays unbiased.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::hash::hash_word;
use super::row::Category;
use super::rows::SampledRow;
use crate::mining::batch::Vector;
use crate::mining::bucket::Isa;
use crate::mining::runtime::host;
use crate::mining::value::{Bounds, Key};

/// The share of a column's values, at each end, that count as rare.
const TAIL: f64 = 0.002;
/// The most rows that are known to be common, and the most words with odds of their own.
const MAX_LISTED: usize = 2048;
/// No factor passes this, so that odds stay finite.
const MAX_FACTOR: f64 = 1e9;

/// What each kind of row in one column adds to the odds.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Rarity {
    missing: f32,
    /// Values outside `usual`, or words that are not listed.
    unusual: f32,
    usual: Option<Bounds>,
    words: FxHashMap<u64, f32>,
}

/// What a group of `count` of the pilot's `rows` adds, so that the whole group adds `share`.
fn extra(count: usize, rows: usize, share: f64) -> f32 {
    (share * rows as f64 / (count as f64 + 0.5)) as f32
}

fn vector(keys: impl Iterator<Item = Option<Key>>) -> Vector {
    let (keys, present) = keys.map(|key| (key.unwrap_or(0), key.is_some())).unzip();
    Vector { keys, present, ..Vector::default() }
}

impl Rarity {
    /// For a column of values, all of whose rare rows together get `share` of the sample.
    pub fn of_values(column: &[Option<Key>], share: f64) -> Rarity {
        let mut keys: Vec<Key> = column.iter().flatten().copied().collect();
        host::sort(&mut keys);
        let tail = (keys.len() as f64 * TAIL) as usize;
        let usual = keys.get(tail).map(|&low| Bounds { low, high: keys[keys.len() - 1 - tail] });
        let is_unusual = |&&key: &&Key| usual.is_none_or(|u| key < u.low || key > u.high);
        let counts = [column.len() - keys.len(), keys.iter().filter(is_unusual).count()];
        let [missing, unusual] = counts.map(|count| extra(count, column.len(), share / 2.0));
        Rarity { missing, unusual, usual, ..Rarity::default() }
    }

    /// Likewise for a category, from the count of each word.
    pub fn of_words(counts: &[(&[u8], usize)], rows: usize, share: f64) -> Rarity {
        if counts.len() > MAX_LISTED {
            return Rarity::default();
        }
        let of_count = |count: usize| extra(count, rows, share / (counts.len() + 2) as f64);
        let words =
            counts.iter().map(|&(word, count)| (hash_word(word), of_count(count))).collect();
        let missing = of_count(rows - counts.iter().map(|word| word.1).sum::<usize>());
        // Words that came once tell how many rows have words that did not come (Good, 1953).
        let once = counts.iter().filter(|word| word.1 == 1).count();
        Rarity { missing, unusual: extra(once, rows, share), usual: None, words }
    }

    /// Adds to the odds of each row of a batch. A category comes with the hashes of its words.
    pub fn add(&self, column: &Vector, words: Option<&[u64]>, odds: &mut [f32]) {
        let rows = odds.iter_mut().zip(column.keys.iter().zip(&column.present));
        if let Some(words) = words {
            let extra = |hash| self.words.get(hash).copied().unwrap_or(self.unusual);
            let extras: Vec<f32> = words.iter().map(extra).collect();
            rows.for_each(|(odds, (&code, &present))| {
                *odds += if present { extras[code as usize] } else { self.missing };
            });
        } else {
            let Bounds { low, high } = self.usual.unwrap_or(Bounds::EMPTY);
            let (missing, unusual) = (self.missing, self.unusual);
            Isa::best().vectorized(
                #[inline(always)]
                || {
                    for (odds, (&key, &present)) in rows {
                        let of_value = if (key < low) | (key > high) { unusual } else { 0.0 };
                        *odds += if present { of_value } else { missing };
                    }
                },
            );
        }
    }

    /// The same for the rows of the pilot, in a column of values.
    pub fn add_keys(&self, keys: &[Option<Key>], odds: &mut [f32]) {
        self.add(&vector(keys.iter().copied()), None, odds)
    }

    /// And in a category.
    pub fn add_words(&self, Category { words, codes }: &Category, odds: &mut [f32]) {
        let hashes = Vec::from_iter(words.iter().map(|word| hash_word(word.0)));
        self.add(&vector(codes.iter().map(|code| code.map(Key::from))), Some(&hashes), odds)
    }
}

/// The odds of every row.
#[derive(Clone, Serialize, Deserialize)]
pub struct SamplingWeights {
    /// One for each column.
    pub rarities: Vec<Rarity>,
    /// The average outcome, the average distance from it, and the average weight.
    averages: [f64; 3],
    /// The rows that came more than once in the pilot, and how often they may come in all.
    common: FxHashMap<u64, f32>,
    /// About how many distinct rows there are. Where some are very common, it is too few.
    pub distinct: f64,
}

impl SamplingWeights {
    /// From the rows of a pilot that read `share` of the source, in the order of their hashes, and
    /// their outcomes and weights.
    pub fn new(
        pilot: &[SampledRow],
        numbers: &[[f64; 2]],
        share: f64,
        rarities: Vec<Rarity>,
    ) -> SamplingWeights {
        let count = numbers.len().max(1) as f64;
        let mean =
            |of: &dyn Fn(&[f64; 2]) -> f64| numbers.iter().map(|n| of(n) / count).sum::<f64>();
        let outcome = mean(&|numbers| numbers[0]);
        let averages = [outcome, mean(&|numbers| (numbers[0] - outcome).abs()), mean(&|n| n[1])];
        let mut repeated: Vec<&[SampledRow]> =
            pilot.chunk_by(|a, b| a.hash == b.hash).filter(|run| run.len() > 1).collect();
        let pairs: usize = repeated.iter().map(|run| run.len() * (run.len() - 1)).sum();
        let rows = count / (share * pilot.first().map_or(1.0, |row| row.chance));
        let distinct = 1.0 / (1.0 / rows + pairs as f64 / (count * count));
        repeated.sort_by_key(|run| std::cmp::Reverse(run.len()));
        let common = (repeated.iter().take(MAX_LISTED))
            .map(|run| (run[0].hash, ((run.len() - 1) as f64 / (share * run[0].chance)) as f32));
        SamplingWeights { rarities, averages, common: common.collect(), distinct }
    }

    /// The factor that a row's outcome and weight give its odds.
    #[inline]
    pub fn of_outcome(&self, [value, weight]: [f64; 2]) -> f32 {
        let [outcome, distance, mean_weight] = self.averages;
        let factor = |size: f64, mean: f64| {
            if size > 0.0 && mean > 0.0 { 1.0 + (size / mean).min(MAX_FACTOR) } else { 1.0 }
        };
        (factor((value - outcome).abs(), distance) * factor(weight, mean_weight)) as f32
    }

    /// The odds of a row whose columns and outcome give it `odds`.
    #[inline]
    pub fn of_row(&self, hash: u64, odds: f32) -> f32 {
        (odds * self.common.get(&hash).copied().unwrap_or(1.0)).min(1e24)
    }
}
