//! Each optimizer against exhaustive search.

use optrules::mining::optimize::{PrefixSums, RangeShape};
use optrules::mining::stats::tally::{ratio, total};
use optrules::mining::stats::threshold::min_weight;
use optrules::mining::stats::{Bucket, Rate, Tally};
use rand::RngExt;

use crate::model::Optimizer;
use crate::model::*;

/// The answer, which must not depend on where the stacks are kept.
fn solve(question: Optimizer, buckets: &[Bucket], population: i64) -> Vec<Bucket> {
    let goal = question.goal(population);
    let mut on_disk = PrefixSums::new(DISK);
    buckets.iter().for_each(|&bucket| on_disk.add(bucket));
    let ranges = goal.ranges(buckets);
    assert_eq!(on_disk.ranges(goal).collect::<Vec<_>>(), ranges);
    ranges
}

#[test]
fn support_and_confidence_equal_exhaustive_search() {
    let mut tied = 0;
    for mut random in seeded(20_000) {
        let buckets = tied_buckets(&mut random, 40);
        let population = total(&buckets).weight + random.random_range(1..4);
        let shape =
            pick(&mut random, &[RangeShape::Between, RangeShape::Between, SHAPES[1], SHAPES[2]]);
        let ranges = all_ranges(&buckets, shape);
        let confidences: Vec<f64> = ranges.iter().map(|r| r.tally.confidence()).collect();
        let supports: Vec<f64> = ranges.iter().map(|r| ratio(r.tally.weight, population)).collect();
        for question in [
            Optimizer::Support { min_confidence: threshold(&mut random, &confidences), shape },
            Optimizer::Confidence { min_support: threshold(&mut random, &supports), shape },
        ] {
            let expected = optimal(ranges.clone(), |range| range.tally, question, population);
            assert_eq!(solve(question, &buckets, population), expected, "{question:?} {buckets:?}");
            tied += usize::from(expected.len() > 1);
        }
    }
    assert!(tied > 1000, "only {tied} cases had ties");
}

/// The best total over every choice of buckets that forms at most `max_ranges` runs.
fn best_total(gains: &[i64], max_ranges: u32) -> i64 {
    let allowed = |chosen: &u32| (chosen & !(chosen << 1)).count_ones() <= max_ranges;
    let sum =
        |chosen: u32| (0..gains.len()).filter(|i| chosen >> i & 1 == 1).map(|i| gains[i]).sum();
    (0..1 << gains.len()).filter(allowed).map(sum).max().unwrap()
}

/// The same by dynamic programming, for longer inputs.
fn best_total_by_table(gains: &[i64], max_ranges: usize) -> i64 {
    let (mut outside, mut inside) = (vec![0; max_ranges + 1], vec![i64::MIN / 2; max_ranges + 1]);
    for gain in gains {
        for ranges in (1..=max_ranges).rev() {
            inside[ranges] = inside[ranges].max(outside[ranges - 1]) + gain;
            outside[ranges] = outside[ranges].max(inside[ranges]);
        }
    }
    outside[max_ranges]
}

#[test]
fn gain_equals_exhaustive_search() {
    for (case, mut random) in seeded(8000).enumerate() {
        let short = case % 4 > 0;
        let buckets = tied_buckets(&mut random, if short { 12 } else { 300 });
        let max_ranges = pick(&mut random, &[1, 1, 2, 3, 5, 40]);
        let rows = pick(&mut random, &[2, 3, 4, 10, 25]);
        let hits = random.random_range(0..=rows);
        let question = Optimizer::Gain { min_confidence: hits as f64 / rows as f64, max_ranges };
        let gains: Vec<i64> =
            buckets.iter().map(|b| b.tally.total * rows - hits * b.tally.weight).collect();

        let ranges = solve(question, &buckets, total(&buckets).weight);
        assert!(ranges.len() <= max_ranges);
        assert!(ranges.windows(2).all(|pair| pair[0].bounds.high < pair[1].bounds.low));
        let mut found = 0;
        for range in &ranges {
            let members = range.bounds.low as usize..=range.bounds.high as usize;
            assert_eq!(total(&buckets[members.clone()]), range.tally);
            let inside = &gains[members];
            for split in 1..=inside.len() {
                assert!(inside[..split].iter().sum::<i64>() > 0, "the start is free to drop");
                assert!(inside[split - 1..].iter().sum::<i64>() > 0, "the end is free to drop");
            }
            found += inside.iter().sum::<i64>();
        }
        let expected = match short {
            true => best_total(&gains, max_ranges as u32),
            false => best_total_by_table(&gains, max_ranges),
        };
        assert_eq!(found, expected, "{question:?} {gains:?}");
    }
}

#[test]
fn thresholds_agree_with_shown_figures_at_any_size() {
    for mut random in seeded(20_000) {
        let most = i64::MAX >> random.random_range(0..62);
        let rows = random.random_range(1..=most);
        let hits = random.random_range(0..=rows) >> pick(&mut random, &[0, 0, 9, 40]);
        let shown = ratio(hits, rows);
        let reaches = |threshold| {
            Rate::threshold(threshold, most).gain(Tally { weight: rows, total: hits }) >= 0
        };
        assert!(reaches(shown), "{hits} of {rows}");
        assert!(shown == 1.0 || !reaches(shown.next_up()), "{hits} of {rows}");
        let fewest = min_weight(shown, rows);
        assert!(ratio(fewest, rows) >= shown && (fewest == 1 || ratio(fewest - 1, rows) < shown));
    }
}

#[test]
fn counts_near_the_limit_of_bigint_give_the_answers_of_small_ones() {
    const SCALE: i64 = 1 << 52;
    let scaled = |buckets: &[Bucket]| -> Vec<Bucket> {
        let scale = |t: Tally| Tally { weight: t.weight * SCALE, total: t.total * SCALE };
        buckets.iter().map(|&b| Bucket { tally: scale(b.tally), ..b }).collect()
    };
    for mut random in seeded(500) {
        let buckets = tied_buckets(&mut random, 40);
        let (rows, share) = (total(&buckets).weight + 1, random.random());
        for question in [
            Optimizer::Support { min_confidence: share, shape: RangeShape::Between },
            Optimizer::Confidence { min_support: share, shape: RangeShape::Between },
            Optimizer::Gain { min_confidence: share, max_ranges: 3 },
        ] {
            let expected = scaled(&solve(question, &buckets, rows));
            assert_eq!(solve(question, &scaled(&buckets), rows * SCALE), expected);
        }
    }
}
