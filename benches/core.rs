//! The paper's experiments (Figures 7 to 9) and the vector kernels, without a server.
//!
//! Each line of output is an experiment, a size, a method and its median time in seconds, separated
//! by tabs. `benches/run.py` turns them into ratios.

use std::hint::black_box;
use std::time::Instant;

use optrules::mining::bucket::sample::random;
use optrules::mining::bucket::{Isa, Matrix, Random, SAMPLES_PER_BUCKET, Sample, Tree, cuts};
use optrules::mining::objective::Question;
use optrules::mining::optimize::{RangeGoal, RangeShape};
use optrules::mining::stats::{Bucket, Tally};
use optrules::mining::value::{Key, Kind, Outcome};
use rand::RngExt;

const BUCKETS: usize = 1000;
const BATCH: usize = 512;

type Method<'a> = (String, Box<dyn FnMut() + 'a>);

fn method<'a, R>(name: &str, mut work: impl FnMut() -> R + 'a) -> Method<'a> {
    (name.to_owned(), Box::new(move || drop(black_box(work()))))
}

/// Times the methods in turn, `rounds` times over.
fn compare(experiment: &str, size: usize, rounds: usize, mut methods: Vec<Method>) {
    let mut times = vec![Vec::new(); methods.len()];
    for _ in 0..rounds {
        for ((_, work), times) in methods.iter_mut().zip(&mut times) {
            let started = Instant::now();
            work();
            times.push(started.elapsed().as_secs_f64());
        }
    }
    for ((name, _), mut times) in methods.into_iter().zip(times) {
        times.sort_by(f64::total_cmp);
        println!("{experiment}\t{size}\t{name}\t{}", times[rounds / 2]);
    }
}

/// The paper's tuple of 72 bytes.
#[derive(Clone, Copy)]
struct Tuple {
    values: [Key; 8],
    outcomes: [Outcome; 8],
}

fn random_outcome(random: &mut Random) -> Outcome {
    Outcome::from_bool(random.random())
}

fn randomized_bucketing(tuples: &[Tuple]) -> usize {
    let mut random = random(0, 0);
    let size = BUCKETS * SAMPLES_PER_BUCKET;
    let drawn: Vec<Tuple> =
        (0..size).map(|_| tuples[random.random_range(0..tuples.len())]).collect();
    let cuts: [Vec<Key>; 8] = std::array::from_fn(|attribute| {
        let keys = drawn.iter().map(|tuple| tuple.values[attribute]).collect();
        cuts::equal_depth(Sample { keys, seen: tuples.len() as u64 }, BUCKETS, Kind::Bigint)
    });
    let mut matrix = Matrix::new(&cuts, 8, Isa::best());
    let (mut keys, mut targets) = (vec![Vec::new(); 8], vec![Vec::new(); 8]);
    for batch in tuples.chunks(BATCH) {
        for (at, (keys, outcomes)) in keys.iter_mut().zip(&mut targets).enumerate() {
            keys.splice(.., batch.iter().map(|tuple| tuple.values[at]));
            outcomes.splice(.., batch.iter().map(|tuple| tuple.outcomes[at]));
        }
        matrix.add(&targets, |at| (&keys[at], &[true; BATCH]));
    }
    black_box(matrix.finish()).len()
}

/// The hits of each target in each bucket of rows that are already in order.
fn count_sorted<T>(sorted: &[T], outcomes: impl Fn(&T) -> [Outcome; 8]) -> Vec<[u32; 8]> {
    let add = |hits: [u32; 8], row: &T| {
        let outcomes = outcomes(row);
        std::array::from_fn(|target| hits[target] + u32::from(outcomes[target].is_hit()))
    };
    sorted.chunks(sorted.len() / BUCKETS).map(|rows| rows.iter().fold([0; 8], add)).collect()
}

fn naive_sort(tuples: &mut [Tuple]) {
    for attribute in 0..8 {
        tuples.sort_unstable_by_key(|tuple| tuple.values[attribute]);
        black_box(count_sorted(tuples, |tuple| tuple.outcomes));
    }
}

fn vertical_split_sort(tuples: &[Tuple]) {
    for attribute in 0..8 {
        let mut split: Vec<(Key, u32)> =
            tuples.iter().map(|t| t.values[attribute]).zip(0..).collect();
        split.sort_unstable_by_key(|&(key, _)| key);
        black_box(count_sorted(&split, |&(_, id)| tuples[id as usize].outcomes));
    }
}

fn figure_7(random: &mut Random) {
    for size in [500_000, 1_000_000, 5_000_000] {
        let tuple =
            |_| Tuple { values: random.random(), outcomes: [0; 8].map(|_| random_outcome(random)) };
        let tuples: Vec<Tuple> = (0..size).map(tuple).collect();
        let mut copy = tuples.clone();
        let methods = vec![
            method("Algorithm 3.1", || randomized_bucketing(&tuples)),
            method("Naive Sort", || naive_sort(&mut copy)),
            method("Vertical Split Sort", || vertical_split_sort(&tuples)),
        ];
        compare("bucketing", size, 3, methods);
    }
}

/// The best range by trying every one. `better` says whether a range beats the best so far.
fn quadratic(buckets: &[Bucket], better: impl Fn(Tally, Tally) -> bool) -> Tally {
    let mut best = Tally { weight: 1, total: 0 };
    for first in 0..buckets.len() {
        let mut range = Tally::default();
        for bucket in &buckets[first..] {
            range += bucket.tally;
            if better(range, best) {
                best = range;
            }
        }
    }
    best
}

/// Each size works through the same million buckets, piece by piece. Repeating one small input
/// would let the processor learn its branches.
fn figures_8_and_9(random: &mut Random) {
    const MOST: usize = 1_000_000;
    const DEPTH: i64 = 1000;
    let bucket = |key| Bucket::at(key, Tally { weight: DEPTH, total: random.random_range(0..950) });
    let buckets: Vec<Bucket> = (0..MOST as Key).map(bucket).collect();
    let shape = RangeShape::Between;
    for (name, question, max_ranges) in [
        ("confidence", Question::of_hits(Some(0.05), None), 1),
        ("support", Question::of_hits(None, Some(0.5)), 1),
        ("gain", Question::of_hits(Some(0.0), Some(0.5)), 1),
        ("gain, 1000 ranges", Question::of_hits(Some(0.0), Some(0.5)), 1000),
    ] {
        let linear = |label: &str, size: usize, all: usize| {
            let goal = question.goal(Tally { weight: size as i64 * DEPTH, total: 0 }).over(shape);
            let (goal, pieces) = (RangeGoal { max_ranges, ..goal }, buckets[..all].chunks(size));
            method(label, move || {
                pieces.clone().map(|piece| goal.ranges(piece).len()).sum::<usize>()
            })
        };
        let sizes = [100, 1000, 10_000, 100_000, MOST];
        compare(
            &format!("scaling {name}"),
            MOST,
            15,
            sizes.map(|size| linear(&size.to_string(), size, MOST)).into(),
        );

        for size in [100, 1000, 10_000].into_iter().filter(|_| !name.starts_with("gain")) {
            let (rows, all) = (size as i64 * DEPTH, 50_000);
            let ample = |range: Tally, best| {
                range.weight * 20 >= rows && range.cmp_confidence(best).is_gt()
            };
            let confident = |range: Tally, best: Tally| {
                range.weight > best.weight && range.total * 2 >= range.weight
            };
            let try_all = |piece| match question.level {
                None => quadratic(piece, ample),
                _ => quadratic(piece, confident),
            };
            let slow =
                method("quadratic", || buckets[..all].chunks(size).map(try_all).sum::<Tally>());
            compare(name, size, 5, vec![linear("linear", size, all), slow]);
        }
    }
}

fn kernels(random: &mut Random) {
    let keys: Vec<Key> = (0..1 << 20).map(|_| random.random()).collect();
    let cuts = cuts::normalize(keys[..BUCKETS].to_vec());
    let search = |isa: Isa| {
        let (tree, keys, mut places) = (Tree::with_isa(&cuts, isa), &keys, vec![0; keys.len()]);
        method(&isa.name(), move || tree.locate(keys, black_box(&mut places)))
    };
    compare("search", keys.len(), 21, Isa::available().map(search).collect());

    let targets =
        Vec::from_iter((0..100).map(|_| (0..BATCH).map(|_| random_outcome(random)).collect()));
    let count = |isa: Isa| {
        let mut matrix = Matrix::new(&vec![cuts.clone(); 16], 100, isa);
        let (batches, targets) = (keys.chunks_exact(16 * BATCH), &targets);
        method(&isa.name(), move || {
            for batch in batches.clone() {
                matrix.add(targets, |attribute| (&batch[attribute * BATCH..], &[true; BATCH]));
            }
        })
    };
    compare("100 targets", keys.len(), 21, Isa::available().map(count).collect());
}

fn main() {
    let mut random = random(1, 0);
    kernels(&mut random);
    figures_8_and_9(&mut random);
    figure_7(&mut random);
}
