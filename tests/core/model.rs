//! Random inputs, and slow answers that are plainly right.

use std::collections::BTreeMap;

use optrules::mining::bucket::Random;
use optrules::mining::bucket::sample::random;
use optrules::mining::objective::Question;
use optrules::mining::optimize::{RangeGoal, RangeShape};
use optrules::mining::runtime::{Budget, Disk, File, Sort};
use optrules::mining::stats::tally::total;
use optrules::mining::stats::{Bucket, Tally};
use optrules::mining::summary::Summary;
use optrules::mining::value::{Key, Kind};
use rand::RngExt;

pub type Row = (Key, bool);

pub const SHAPES: [RangeShape; 3] = [RangeShape::Between, RangeShape::AtLeast, RangeShape::AtMost];

/// Pages of four items, so that small inputs go through the file.
pub const DISK: Disk = Disk { open: || Box::new(FileInMemory(Vec::new())), page_bits: 2 };

pub fn budget(bytes: usize) -> Budget {
    Budget { bytes, disk: DISK, sort: |_| Box::new(SortInMemory(Vec::new())) }
}

struct SortInMemory(Vec<Key>);

impl Sort for SortInMemory {
    fn add(&mut self, key: Key) {
        self.0.push(key);
    }

    fn finish(mut self: Box<Self>) -> Box<dyn Iterator<Item = Key>> {
        self.0.sort_unstable();
        Box::new(self.0.into_iter())
    }
}

struct FileInMemory(Vec<u8>);

impl File for FileInMemory {
    fn read(&mut self, offset: u64, bytes: &mut [u8]) {
        bytes.copy_from_slice(&self.0[offset as usize..][..bytes.len()]);
    }

    fn write(&mut self, offset: u64, bytes: &[u8]) {
        self.0.resize(self.0.len().max(offset as usize + bytes.len()), 0);
        self.0[offset as usize..][..bytes.len()].copy_from_slice(bytes);
    }
}

pub fn seeded(cases: i64) -> impl Iterator<Item = Random> {
    (0..cases).map(|seed| random(seed, 0))
}

pub fn pick<T: Copy>(random: &mut Random, items: &[T]) -> T {
    items[random.random_range(0..items.len())]
}

/// Few, small buckets drawn from a short list, so that ties and collinear points abound.
pub fn tied_buckets(random: &mut Random, most: i64) -> Vec<Bucket> {
    let depth = pick(random, &[1, 2, 4, 25]);
    let kinds: Vec<Tally> = (0..random.random_range(1..6))
        .map(|_| {
            let rows = random.random_range(1..=depth);
            Tally { weight: rows, total: random.random_range(0..=rows) }
        })
        .collect();
    (0..random.random_range(0..=most))
        .map(|key| {
            let (kind, times) = (pick(random, &kinds), pick(random, &[1, 1, 1, 2]));
            Bucket::at(key, Tally { weight: kind.weight * times, total: kind.total * times })
        })
        .collect()
}

/// Rows whose hit rate differs in one stretch of values.
pub fn planted_rows(random: &mut Random, rows: usize) -> Vec<Row> {
    let values = pick(random, &[3, 20, 200, 100_000]);
    let (inside, outside) = (pick(random, &[0.3, 0.6, 1.0]), pick(random, &[0.0, 0.05, 0.3, 0.9]));
    let start = random.random_range(0..values);
    let planted = start..start + values / 4;
    (0..rows)
        .map(|_| {
            let key = random.random_range(0..values);
            (key - 2, random.random_bool(if planted.contains(&key) { inside } else { outside }))
        })
        .collect()
}

pub fn random_cuts(random: &mut Random, rows: &[Row], most: usize) -> Vec<Key> {
    let count = if rows.is_empty() { 0 } else { random.random_range(0..=most) };
    let mut cuts: Vec<Key> = (0..count).map(|_| pick(random, rows).0).collect();
    cuts.sort_unstable();
    cuts.dedup();
    cuts
}

fn grouped(rows: &[Row], group: impl Fn(Key) -> i64) -> Vec<Bucket> {
    let mut groups = BTreeMap::new();
    for &(key, hit) in rows {
        groups.entry(group(key)).or_insert(Bucket::EMPTY).absorb(Bucket::at(key, Tally::one(hit)));
    }
    groups.into_values().collect()
}

pub fn count(rows: &[Row], cuts: &[Key]) -> Vec<Bucket> {
    grouped(rows, |key| cuts.partition_point(|&cut| cut < key) as i64)
}

pub fn finest(rows: &[Row]) -> Vec<Bucket> {
    grouped(rows, |key| key)
}

pub fn summary(rows: &[Row], cuts: &[Key]) -> Summary {
    let buckets = count(rows, cuts);
    let population = total(&buckets) + Tally { weight: rows.len() as i64, total: 0 };
    Summary { kind: Kind::Bigint, rounded: false, population, cuts: cuts.to_vec(), buckets }
}

pub fn all_ranges(buckets: &[Bucket], shape: RangeShape) -> Vec<Bucket> {
    let mut ranges = Vec::new();
    for first in 0..buckets.len() {
        let mut range = Bucket::EMPTY;
        for last in first..buckets.len() {
            range.absorb(buckets[last]);
            match shape {
                RangeShape::AtLeast if last + 1 < buckets.len() => {}
                RangeShape::AtMost if first > 0 => {}
                _ => ranges.push(range),
            }
        }
    }
    ranges
}

/// The optimal ones of `candidates`, by the definitions, keeping their order among equals.
pub fn optimal<T>(
    mut candidates: Vec<T>,
    tally: impl Fn(&T) -> Tally,
    question: Optimizer,
    population: i64,
) -> Vec<T> {
    match question {
        Optimizer::Support { min_confidence, .. } => {
            candidates.retain(|c| tally(c).total as f64 / tally(c).weight as f64 >= min_confidence);
        }
        Optimizer::Confidence { min_support, .. } => {
            candidates.retain(|c| tally(c).weight as f64 / population as f64 >= min_support);
            let order = |a: &Tally, b: &Tally| (a.total * b.weight).cmp(&(b.total * a.weight));
            if let Some(best) = candidates.iter().map(&tally).max_by(order) {
                candidates.retain(|c| order(&tally(c), &best).is_eq());
            }
        }
        Optimizer::Gain { .. } => unreachable!("gain has its own model"),
    }
    let most = candidates.iter().map(|c| tally(c).weight).max();
    candidates.retain(|c| Some(tally(c).weight) == most);
    candidates.sort_by_key(|c| -tally(c).total);
    candidates
}

/// A threshold that is often met exactly, or missed by the least amount.
pub fn threshold(random: &mut Random, figures: &[f64]) -> f64 {
    match random.random_range(0..5) {
        0 | 1 if !figures.is_empty() => pick(random, figures),
        2 if !figures.is_empty() => pick(random, figures).next_up().min(1.0),
        3 => pick(random, &[0.0, 5e-324, 0.1, 0.28, 0.5, 1.0]),
        _ => random.random(),
    }
}

/// The arguments of the paper's three optimizers.
#[derive(Clone, Copy, Debug)]
pub enum Optimizer {
    Support { min_confidence: f64, shape: RangeShape },
    Confidence { min_support: f64, shape: RangeShape },
    Gain { min_confidence: f64, max_ranges: usize },
}

impl Optimizer {
    pub fn goal(self, rows: i64) -> RangeGoal {
        let goal = |support, confidence| {
            Question::of_hits(support, confidence).goal(Tally { weight: rows, total: 0 })
        };
        match self {
            Optimizer::Support { min_confidence, shape } => {
                goal(None, Some(min_confidence)).over(shape)
            }
            Optimizer::Confidence { min_support, shape } => {
                goal(Some(min_support), None).over(shape)
            }
            Optimizer::Gain { min_confidence, max_ranges } => RangeGoal {
                max_ranges,
                ..goal(Some(0.0), Some(min_confidence)).over(RangeShape::Between)
            },
        }
    }
}
