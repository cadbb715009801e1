//! Sampling, cuts, search and counting.

use std::rc::Rc;

use optrules::mining::bucket::{
    BucketCounter, EntrySpool, Isa, Matrix, ROWS, Random, Reservoir, Sampler, TOTALS, Tree, cuts,
    one_scan,
};
use optrules::mining::runtime::Space;
use optrules::mining::stats::{Bucket, Tally};
use optrules::mining::summary::Merger;
use optrules::mining::value::key::float_key;
use optrules::mining::value::{Bounds, Key, Kind, Outcome};
use rand::RngExt;
use rand::seq::SliceRandom;

use crate::model::*;

fn sample_cuts(keys: &[Key], buckets: usize, seed: i64) -> Vec<Key> {
    let mut sampler = Sampler::new(buckets, seed);
    keys.iter().for_each(|&key| sampler.offer(key, 1));
    sampler.finish().into_cuts(Kind::Bigint)
}

/// Section 3.2: at 40 samples a bucket, about 0.26% of buckets miss their depth by half or more.
#[test]
fn few_buckets_are_off_their_depth_by_half() {
    const SIZE: i64 = 4_000_000;
    const BUCKETS: usize = 1000;
    const SEEDS: i64 = 60;
    let sorted: Vec<Key> = (0..SIZE).collect();
    let mut shuffled = sorted.clone();
    shuffled.shuffle(&mut seeded(1).next().unwrap());
    let skewed = shuffled.iter().map(|&rank| float_key((rank as f64 / 1e4).exp())).collect();

    for (name, keys) in [("sorted", sorted), ("shuffled", shuffled), ("skewed", skewed)] {
        let mut in_order = keys.clone();
        in_order.sort_unstable();
        let mut off = 0;
        for seed in 0..SEEDS {
            let cuts = sample_cuts(&keys, BUCKETS, seed);
            assert_eq!(cuts.len(), BUCKETS - 1);
            let ranks = cuts.iter().map(|&cut| in_order.partition_point(|&key| key <= cut));
            let edges: Vec<usize> = [0].into_iter().chain(ranks).chain([keys.len()]).collect();
            let depth = keys.len() / BUCKETS;
            off += edges.windows(2).filter(|e| (e[1] - e[0]).abs_diff(depth) >= depth / 2).count();
        }
        // 0.26% of 60,000 buckets is 156, give or take 12.5.
        let percent = 100.0 * off as f64 / (SEEDS as f64 * BUCKETS as f64);
        println!("{name}: {percent:.3}% of buckets are off by half or more");
        assert!((0.19..0.33).contains(&percent), "{name}: {percent}%");
    }
}

#[test]
fn merged_samples_are_uniform_over_unequal_parts() {
    let mut times_drawn = [0; 100];
    for seed in 0..20_000 {
        let parts = [0..0, 0..3, 3..20, 20..100].map(|part| {
            let mut reservoir = Reservoir::new(10, seed);
            part.for_each(|key| reservoir.offer(key, 1));
            reservoir.into_sample()
        });
        let merged = parts.into_iter().reduce(|mut merged, part| {
            merged.merge(part, 10, seed);
            merged
        });
        merged.unwrap().keys.iter().for_each(|&key| times_drawn[key as usize] += 1);
    }
    // Each row is expected 2,000 times, give or take 42.
    assert!(times_drawn.iter().all(|times| (1830..2170).contains(times)), "{times_drawn:?}");
}

#[test]
fn rare_and_frequent_values_get_their_own_bucket() {
    let few: Vec<Key> = [vec![0; 100_000], (1..10).collect()].concat();
    assert_eq!(sample_cuts(&few, 10, 0), (0..10).collect::<Vec<_>>());

    let mut many: Vec<Key> =
        (0..100_000).chain(vec![50_000; 30_000]).chain(vec![Key::MIN; 30_000]).collect();
    many.shuffle(&mut seeded(1).next().unwrap());
    let cuts = sample_cuts(&many, 10, 0);
    assert!(cuts.len() <= 20 && cuts[0] == Key::MIN, "{cuts:?}");
    assert!(cuts.windows(2).any(|pair| pair == [49_999, 50_000]), "{cuts:?}");
}

#[test]
fn every_instruction_set_finds_the_bucket_that_binary_search_finds() {
    let sizes = [0, 1, 8, 15, 16, 17, 127, 128, 129, 1023, 1024, 9000, 65_535, 65_536];
    let spreads: [fn(&mut Random) -> Key; 5] = [
        |random| random.random(),
        |random| random.random_range(-300..300),
        |random| float_key(random.random::<f64>() - 0.3),
        |random| random.random::<Key>() >> random.random_range(0..63),
        |random| random.random_range(0..40) * (1 << 50) + random.random_range(0..99),
    ];
    let cases = sizes.into_iter().flat_map(|size| spreads.map(|spread| (size, spread)));
    for ((size, spread), mut random) in cases.zip(seeded(99)) {
        let mut cuts: Vec<Key> = (0..size).map(|_| spread(&mut random)).collect();
        cuts.iter_mut()
            .zip([Key::MAX, Key::MIN])
            .filter(|_| size % 2 == 0)
            .for_each(|(c, e)| *c = e);
        cuts.sort_unstable();
        if size % 8 == 1 {
            cuts.dedup();
            let parts =
                |ends: &[Key]| cuts::equal_width(Bounds { low: ends[0] + 1, high: ends[1] }, 20);
            cuts = cuts.windows(2).flat_map(parts).collect();
        }
        let near = cuts.iter().flat_map(|&cut| [cut.wrapping_sub(1), cut, cut.wrapping_add(1)]);
        let keys: Vec<Key> = near.chain([Key::MIN, 0, Key::MAX]).collect();
        let expected: Vec<u32> =
            keys.iter().map(|&key| cuts.partition_point(|&cut| cut < key) as u32).collect();
        for isa in Isa::available() {
            let mut places = vec![0; keys.len()];
            Tree::with_isa(&cuts, isa).locate(&keys, &mut places);
            assert_eq!(places, expected, "{isa:?} with {size} cuts");
        }
    }
}

#[test]
fn every_instruction_set_counts_all_pairs_as_the_model_does() {
    let large = [(1, 200_000), (9, 200_000), (100, 150_000)];
    let sizes = large.into_iter().chain([8, 17, 33, 65, 129].map(|targets| (targets, 9000)));
    for ((targets, rows), mut random) in sizes.zip(seeded(99)) {
        let cuts = [vec![], vec![10, 20, 900], (0..1000).collect()];
        let codes = [Outcome::HIT, Outcome::HIT, Outcome::HIT, Outcome::MISS, Outcome::NULL];
        let table: Vec<(Option<Key>, Vec<Outcome>)> = (0..rows)
            .map(|row| {
                let codes = &codes[..if row < rows / 3 { 4 } else { 5 }];
                let key = random.random_bool(0.95).then(|| random.random_range(0..1000));
                (key, (0..targets).map(|_| pick(&mut random, codes)).collect())
            })
            .collect();
        for isa in Isa::available() {
            let [mut counts, more] = [&table[..rows / 3], &table[rows / 3..]].map(|part| {
                let mut matrix = Matrix::new(&cuts, targets, isa);
                for rows in part.chunks(777) {
                    let keys = Vec::from_iter(rows.iter().map(|row| row.0.unwrap_or(0)));
                    let present = Vec::from_iter(rows.iter().map(|row| row.0.is_some()));
                    let target = |at: usize| rows.iter().map(|row| row.1[at]).collect();
                    matrix.add(&Vec::from_iter((0..targets).map(target)), |_| (&keys, &present));
                }
                matrix.finish()
            });
            counts.iter_mut().zip(more).for_each(|(counts, more)| counts.merge(more));
            for target in (0..targets).step_by(5).chain([targets - 1]) {
                let known = table.iter().filter(|row| row.1[target].is_known());
                let pair: Vec<Row> =
                    known.filter_map(|row| Some((row.0?, row.1[target].is_hit()))).collect();
                let tallies = |b: Vec<Bucket>| b.iter().map(|b| b.tally).collect::<Vec<_>>();
                for (counts, cuts) in counts.iter().zip(&cuts) {
                    assert_eq!(tallies(counts.buckets(target)), tallies(count(&pair, cuts)));
                }
            }
        }
    }
}

#[test]
fn counters_that_gain_with_every_row_do_not_overflow() {
    let sizes = [1, 127, 128, 255, 256, 32_767, 32_768, 32_769, 65_535, 65_536];
    for (isa, targets) in Isa::available().flat_map(|isa| [(isa, 3), (isa, 40)]) {
        let codes = [Outcome::HIT, Outcome::NULL, Outcome::MISS];
        let outcomes: Vec<Outcome> = codes.into_iter().cycle().take(targets).collect();
        let parts = sizes.map(|rows| {
            let mut matrix = Matrix::new(&[vec![]], targets, isa);
            let (keys, present) = (vec![7; rows as usize], vec![true; rows as usize]);
            let columns = Vec::from_iter(outcomes.iter().map(|&outcome| vec![outcome; keys.len()]));
            matrix.add(&columns, |_| (&keys, &present));
            (rows, matrix.finish().remove(0))
        });
        for (first, second) in parts.iter().flat_map(|a| parts.iter().map(move |b| (a, b))) {
            let (mut rows, mut sum) = first.clone();
            for _ in 0..3 {
                for (target, &outcome) in outcomes.iter().enumerate() {
                    let tally =
                        Tally { weight: rows, total: if outcome.is_hit() { rows } else { 0 } };
                    let expected = Vec::from_iter(outcome.is_known().then(|| Bucket::at(7, tally)));
                    assert_eq!(sum.buckets(target), expected);
                }
                sum.merge(second.1.clone());
                rows += second.0;
            }
        }
    }
}

#[test]
fn one_scan_equals_sampling_then_counting_whatever_the_memory() {
    for mut random in seeded(60) {
        let spread = pick(&mut random, &[1, 300, -7000, 1 << 45]);
        let size = pick(&mut random, &[1, 100, 30_000]);
        let mut rows = planted_rows(&mut random, size);
        rows.iter_mut().for_each(|row| row.0 *= spread);
        let keys: Vec<Key> = rows.iter().map(|row| row.0).collect();
        let cuts = sample_cuts(&keys, 30, 5);
        let expected = (cuts.clone(), count(&rows, &cuts));

        let mut counter = BucketCounter::<ROWS>::new(Rc::new(Tree::new(&cuts)));
        rows.iter().for_each(|&(key, hit)| counter.add(key, Tally::one(hit)));
        assert_eq!(counter.buckets(), expected.1);

        for budget in [0, 150_000, usize::MAX / 2] {
            let space = Rc::new(Space::new(budget, DISK.open));
            let mut plain = EntrySpool::<ROWS>::new(space.clone());
            let mut totals = EntrySpool::<TOTALS>::new(space);
            for run in rows.chunk_by(|a, b| a.0 == b.0) {
                run.iter().for_each(|&(key, hit)| _ = plain.push(key, Tally::one(hit)));
                totals.push(run[0].0, run.iter().map(|row| Tally::one(row.1)).sum());
            }
            assert_eq!(one_scan::bucketize(&plain, Kind::Bigint, 30, 5), expected);
            assert_eq!(one_scan::bucketize(&totals, Kind::Bigint, 30, 5), expected);
        }
    }
}

#[test]
fn merging_any_split_in_any_order_equals_counting_together() {
    for mut random in seeded(4000) {
        let size = pick(&mut random, &[1, 8, 200]);
        let rows = planted_rows(&mut random, size);
        let values = |rows: &[Row]| finest(rows).iter().map(|b| b.bounds.low).collect::<Vec<_>>();
        let shared = random.random_bool(0.7).then(|| random_cuts(&mut random, &rows, 20));
        let summarize =
            |rows: &[Row]| summary(rows, &shared.clone().unwrap_or_else(|| values(rows)));

        let mut parts = vec![Vec::new(); random.random_range(1..9)];
        for &row in &rows {
            let part = random.random_range(0..parts.len());
            parts[part].push(row);
        }
        let mut sums: Vec<Merger> = parts.iter().map(|part| summarize(part).into()).collect();
        while sums.len() > 1 {
            sums.shuffle(&mut random);
            let last = sums.pop().unwrap();
            sums[0].merge(last).unwrap();
        }
        assert_eq!(sums[0].summary(), summarize(&rows));
    }
}

#[test]
fn coarse_summaries_with_different_cuts_do_not_merge() {
    let rows: Vec<Row> = (0..10).map(|key| (key, true)).collect();
    let error = Merger::from(summary(&rows, &[3])).merge(summary(&rows, &[4]).into()).unwrap_err();
    assert!(error.hint().unwrap().contains("sample_cuts"));
}
