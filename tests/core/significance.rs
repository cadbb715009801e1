//! The p-value: against every arrangement of small tables, in noise, and with a planted range.

use optrules::mining::bucket::Random;
use optrules::mining::optimize::RangeShape;
use optrules::mining::significance::chance::{ln_choose, ln_sets};
use optrules::mining::significance::ranges::levels;
use optrules::mining::significance::{LogP, Ranges};
use optrules::mining::stats::tally::total;
use optrules::mining::stats::{Bucket, Tally};
use rand::RngExt;
use rand::seq::SliceRandom;

use crate::model::Optimizer;
use crate::model::*;

fn slow_ln_choose(n: i64, k: i64) -> f64 {
    (0..k).map(|i| ((n - i) as f64 / (i + 1) as f64).ln()).sum()
}

/// The p-value of every count of hits in every number of rows.
fn table(ranges: &Ranges, valued: Tally) -> Vec<Vec<f64>> {
    let p_value = |range: Tally| match (valued - range).is_possible() {
        true => ranges.log_p(range, valued).p_value(),
        false => 1.0,
    };
    let of_length = |rows: i64| {
        (0..=rows.min(valued.total)).map(move |hits| p_value(Tally { weight: rows, total: hits }))
    };
    (0..=valued.weight).map(|rows| of_length(rows).collect()).collect()
}

fn least(table: &[Vec<f64>], points: &[Tally], shape: RangeShape) -> f64 {
    let mut least = 1.0f64;
    for first in 0..if shape == RangeShape::AtMost { 1 } else { points.len() } {
        for &end in &points[if shape == RangeShape::AtLeast { points.len() - 1 } else { first }..] {
            let range = end - points[first];
            least = least.min(table[range.weight as usize][range.total as usize]);
        }
    }
    least
}

/// Calls `visit` with the running totals and the chance of each way to spread the hits.
fn spread(sizes: &[i64], left: Tally, points: &mut Vec<Tally>, chance: f64, visit: &mut Visit) {
    let Some((&rows, later)) = sizes.split_first() else { return visit(points, chance) };
    let choose = |n: i64, k: i64| (0..k).map(|i| (n - i) as f64 / (i + 1) as f64).product::<f64>();
    for hits in (left.total - (left.weight - rows)).max(0)..=rows.min(left.total) {
        let rest = left - Tally { weight: rows, total: hits };
        let ways =
            choose(rows, hits) * choose(rest.weight, rest.total) / choose(left.weight, left.total);
        points.push(points[points.len() - 1] + Tally { weight: rows, total: hits });
        spread(later, rest, points, chance * ways, visit);
        points.pop();
    }
}

type Visit<'a> = dyn FnMut(&[Tally], f64) + 'a;

/// Checks that the least p-value of all ranges is small no more often than it says.
fn check_every_arrangement(ranges: &Ranges, sizes: &[i64], hits: i64, shape: RangeShape) {
    let valued = Tally { weight: sizes.iter().sum(), total: hits };
    let (table, mut found) = (table(ranges, valued), Vec::new());
    spread(sizes, valued, &mut vec![Tally::default()], 1.0, &mut |points, chance| {
        found.push((least(&table, points, shape), chance));
    });
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut truth = 0.0;
    for (p_value, chance) in found {
        truth += chance;
        assert!(truth <= p_value * (1.0 + 1e-9), "{sizes:?} {hits} {shape:?}: {p_value} {truth}");
    }
}

#[test]
fn on_small_tables_it_is_never_below_the_true_probability() {
    let mut layouts = vec![vec![1; 12], vec![1; 16], vec![3; 8], vec![30, 1, 1, 2, 1, 1, 20]];
    for mut random in seeded(20) {
        layouts.push((0..random.random_range(1..7)).map(|_| random.random_range(1..12)).collect());
    }
    for (sizes, shape) in layouts.iter().flat_map(|sizes| SHAPES.map(|shape| (sizes, shape))) {
        let rows: i64 = sizes.iter().sum();
        for hits in [1, 2, rows / 3, rows / 2, rows - 2].map(|hits| hits.clamp(0, rows)) {
            check_every_arrangement(&Ranges::new(sizes.clone(), shape), sizes, hits, shape);
        }
    }
}

#[test]
fn with_many_values_and_few_hits_or_misses_it_is_never_below_it_either() {
    let uneven: Vec<i64> = (0..36).map(|at| 1 + at % 3 * (at % 5)).collect();
    let layouts = [vec![1; 33], vec![1; 41], vec![1; 60], vec![2; 33], vec![7; 34], uneven];
    for (sizes, shape) in layouts.iter().flat_map(|sizes| SHAPES.map(|shape| (sizes, shape))) {
        let rows: i64 = sizes.iter().sum();
        for hits in (1..=if sizes.len() < 35 { 4 } else { 3 }).flat_map(|few| [few, rows - few]) {
            check_every_arrangement(&Ranges::new(sizes.clone(), shape), sizes, hits, shape);
        }
    }
}

/// The exact chance that some range from the first row has a p-value of at most `level`.
fn chance_from_the_first_row(table: &[Vec<f64>], valued: Tally, level: f64) -> f64 {
    let (mut alive, mut stopped) = (vec![1.0], 0.0);
    for rows in 0..valued.weight {
        let mut next = vec![0.0; (alive.len() + 1).min(valued.total as usize + 1)];
        for (hits, &chance) in alive.iter().enumerate().filter(|(_, chance)| **chance > 0.0) {
            let hit = (valued.total - hits as i64) as f64 / (valued.weight - rows) as f64;
            next[hits] += chance * (1.0 - hit);
            next.get_mut(hits + 1).into_iter().for_each(|more| *more += chance * hit);
        }
        for (chance, &p_value) in next.iter_mut().zip(&table[rows as usize + 1]) {
            if p_value <= level {
                stopped += std::mem::take(chance);
            }
        }
        alive = next;
    }
    stopped
}

#[test]
fn peaks_are_above_the_exact_chance_far_into_the_tail_and_close_to_it() {
    for (rows, hits) in
        [(33, 16), (40, 4), (64, 50), (120, 60), (400, 200), (600, 60), (1100, 12), (300, 280)]
    {
        let valued = Tally { weight: rows, total: hits };
        let table = table(&Ranges::anywhere(rows, RangeShape::AtMost), valued);
        for level in [0.5, 0.2, 0.05, 0.01, 1e-3, 1e-6, 1e-12, 1e-20, 1e-40] {
            let truth = chance_from_the_first_row(&table, valued, level);
            assert!(truth <= level, "{valued:?} {level}: {truth}");
            assert!(level < 1e-3 || truth > level / 10.0, "{valued:?} {level}: {truth}");
        }
    }
}

#[test]
fn in_noise_the_least_of_all_ranges_is_seldom_small() {
    const TABLES: usize = 1000;
    let uneven: Vec<i64> = (0..120).map(|i| if i == 40 { 300 } else { 1 + i % 3 }).collect();
    let cases = [(vec![1; 300], 150), (vec![1; 300], 9), (vec![3; 200], 540), (uneven, 100)];
    for ((sizes, hits), mut random) in cases.into_iter().zip(seeded(4)) {
        let valued = Tally { weight: sizes.iter().sum(), total: hits };
        let table = table(&Ranges::new(sizes.clone(), RangeShape::Between), valued);
        let mut outcomes: Vec<bool> = (0..valued.weight).map(|row| row < hits).collect();
        let mut shuffled = |_| {
            outcomes.shuffle(&mut random);
            let (mut rows, mut points) = (outcomes.iter(), vec![Tally::default()]);
            for (at, &size) in sizes.iter().enumerate() {
                let bucket = rows.by_ref().take(size as usize).map(|&hit| Tally::one(hit)).sum();
                points.push(points[at] + bucket);
            }
            least(&table, &points, RangeShape::Between)
        };
        let found: Vec<f64> = (0..TABLES).map(&mut shuffled).collect();
        for level in [0.05, 0.5] {
            let share = found.iter().filter(|&&p| p <= level).count() as f64 / TABLES as f64;
            assert!(share <= level && share >= level / 10.0, "{valued:?} {level}: {share}");
        }
    }
}

fn is_found(random: &mut Random, rows: usize, values: i64, [outside, inside]: [f64; 2]) -> bool {
    let planted = values / 3..values / 3 + (values / 10).max(1);
    let row = |_| {
        let key = random.random_range(0..values);
        (key, random.random_bool(if planted.contains(&key) { inside } else { outside }))
    };
    let buckets = finest(&(0..rows).map(row).collect::<Vec<Row>>());
    let (ranges, valued) = (Ranges::of_buckets(&buckets, RangeShape::Between), total(&buckets));
    [0.02, 0.05, 0.1, 0.2, 0.3].into_iter().any(|min_support| {
        let goal =
            Optimizer::Confidence { min_support, shape: RangeShape::Between }.goal(valued.weight);
        ranges.log_p(goal.ranges(&buckets)[0].tally, valued).p_value() < 0.05
    })
}

#[test]
fn a_planted_range_is_mostly_found() {
    const TABLES: i64 = 2000;
    let cases = [
        (800, 60, [0.3, 0.55], 0.7),
        (800, 250, [0.3, 0.55], 0.7),
        (500, 5, [0.3, 0.48], 0.65),
        (300, 40, [0.1, 0.38], 0.55),
    ];
    let powers = cases.map(|(rows, values, rates, least)| {
        let found = seeded(TABLES).map(|mut random| is_found(&mut random, rows, values, rates));
        (found.filter(|&found| found).count() as f64 / TABLES as f64, least)
    });
    println!("{powers:?}");
    assert!(powers.iter().all(|(power, least)| power >= least), "{powers:?}");
}

#[test]
fn five_hits_in_a_row_among_twelve_get_their_true_probability() {
    let (range, valued) = (Tally { weight: 5, total: 5 }, Tally { weight: 12, total: 5 });
    let p_value = Ranges::anywhere(12, RangeShape::Between).log_p(range, valued).p_value();
    assert!((8.0 / 792.0..8.001 / 792.0).contains(&p_value), "{p_value}");
}

#[test]
fn an_exact_search_pays_for_the_values_inside_buckets() {
    let rows: Vec<Row> =
        (0..60).map(|key| (key, (20..30).contains(&key) || key % 7 == 0)).collect();
    let p_value = |buckets: &[Bucket], ranges: fn(&[Bucket], RangeShape) -> Ranges| {
        ranges(buckets, RangeShape::Between).log_p(Tally { weight: 10, total: 10 }, total(buckets))
    };
    let coarse = count(&rows, &[19, 29]);
    assert_eq!(
        p_value(&coarse, Ranges::of_raw_values),
        p_value(&finest(&rows), Ranges::of_buckets)
    );
    assert!(p_value(&coarse, Ranges::of_buckets) < p_value(&coarse, Ranges::of_raw_values));
}

#[test]
fn more_hits_are_more_striking_at_any_size() {
    for mut random in seeded(3000) {
        let all = random.random_range(40..1i64 << 62) >> random.random_range(0..55) | 32;
        let mut part = || (random.random_range(1..all) >> pick(&mut random, &[0, 0, 3, 12])).max(1);
        let (valued, rows) = (Tally { weight: all, total: part() }, part());
        let ranges = Ranges::anywhere(all, pick(&mut random, &SHAPES));
        let (usual, most) = (rows as f64 * valued.confidence(), rows.min(valued.total));
        let mut last = LogP::ONE;
        for step in [0.001, 0.1, 0.5, 1.0] {
            let hits = (usual + (most as f64 - usual) * step).ceil() as i64;
            let range =
                Tally { weight: rows, total: hits.clamp(rows - (all - valued.total), most) };
            let (log_p, alone) = (ranges.log_p(range, valued), LogP::of_fixed(range, valued));
            assert!(log_p.0.is_finite() && log_p >= alone, "{range:?} {valued:?} {log_p:?}");
            assert!(log_p.0 <= last.0 * (1.0 - 1e-9), "{range:?} {valued:?} {log_p:?} {last:?}");
            assert!(log_p.0 <= alone.0 * (1.0 - 1e-9) + 3.0 * (all as f64).ln(), "{range:?}");
            last = log_p;
        }
    }
}

#[test]
fn a_fixed_part_gets_the_hypergeometric_tail() {
    let cases = [(1000, 330, 10_000, 2130), (4, 4, 10_000, 30), (50, 50, 100, 50), (7, 3, 20, 5)];
    for (n, h, all, hits) in cases {
        let ways = |h| slow_ln_choose(hits, h) + slow_ln_choose(all - hits, n - h);
        let tail: f64 = (h..=n.min(hits)).map(|h| (ways(h) - slow_ln_choose(all, n)).exp()).sum();
        let log_p =
            LogP::of_fixed(Tally { weight: n, total: h }, Tally { weight: all, total: hits });
        assert!((log_p.0 - tail.ln()).abs() < 1e-8, "{log_p:?} {tail}");
    }
}

#[test]
fn huge_counts_keep_their_precision() {
    let valued = Tally { weight: 1 << 62, total: 1 << 61 };
    let above_half = |sigmas: i64| {
        LogP::of_fixed(Tally { weight: 1 << 61, total: (1 << 60) + (sigmas << 29) }, valued).0
    };
    // A normal tail is its density over the number of sigmas.
    assert!((above_half(20) - above_half(30) - 250.0 - 1.5f64.ln()).abs() < 1e-3);
}

#[test]
fn the_shares_of_all_sets_add_up_to_at_most_one() {
    assert!((ln_choose(1000, 30) - slow_ln_choose(1000, 30)).abs() < 1e-8);
    for all in (2..40).chain([1000]) {
        let sum: f64 = (1..all).map(|k| (ln_choose(all, k) - ln_sets(k, all)).exp()).sum();
        assert!((0.7..=1.0 + 1e-9).contains(&sum), "{all}: {sum}");
    }
}

#[test]
fn levels_split_a_measure_despite_ties() {
    assert_eq!(levels(&(0..2000).collect::<Vec<_>>()), [999, 1599, 1899, 1989]);
    assert_eq!(levels(&[[0; 90].as_slice(), &[7; 10]].concat()), [0]);
    assert_eq!(levels(&[1, 5, 5, 5, 5]), [1]);
    assert!(levels(&[3, 3]).is_empty() && levels(&[]).is_empty());
    assert_eq!(LogP::least([LogP(-9.0), LogP(-1.0)]), LogP(-9.0).among(2));
}
