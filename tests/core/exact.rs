//! The exact search, and the proof of optimality, against one bucket for each value.

use optrules::mining::accumulate::{RowPicker, Selected, Selection};
use optrules::mining::bucket::Random;
use optrules::mining::optimize::{Goal, RangeGoal, bound};
use optrules::mining::range::{Limits, Rereader, Sorted, exact};
use optrules::mining::runtime::{Cause, Result};
use optrules::mining::stats::tally::total;
use optrules::mining::stats::{Bucket, Tally};
use optrules::mining::value::{Key, Outcome};
use rand::RngExt;

use crate::model::Optimizer;
use crate::model::*;

#[derive(Default)]
struct Table {
    rows: Vec<Row>,
    counts: usize,
    fetches: usize,
    sorts: usize,
}

impl Table {
    fn population(&self) -> Tally {
        self.rows.iter().map(|&(_, hit)| Tally::one(hit)).sum()
    }

    fn select(&self, selection: Selection) -> Selected {
        let mut selector = RowPicker::new(selection);
        self.rows.iter().for_each(|&(key, hit)| selector.add(&[key], &[Outcome::from_bool(hit)]));
        selector.take()
    }

    fn solve(
        &mut self,
        goal: RangeGoal,
        buckets: Vec<Bucket>,
        limits: Limits,
    ) -> Result<Vec<Bucket>> {
        let (population, mut ranges) = (total(&buckets), Vec::new());
        exact::solve(goal, buckets, population, self, limits, &mut |range| ranges.push(range))?;
        Ok(ranges)
    }
}

impl Rereader for Table {
    fn count(&mut self, cuts: &[Key]) -> Result<(Vec<Bucket>, Tally)> {
        self.counts += 1;
        Ok((count(&self.rows, cuts), self.population()))
    }

    fn fetch(&mut self, selection: Selection) -> Result<(Selected, Tally)> {
        self.fetches += 1;
        Ok((self.select(selection), self.population()))
    }

    fn sort(&mut self, selection: Selection) -> Result<Sorted> {
        self.sorts += 1;
        let sorted = self.select(selection).0.map(|mut keys| -> Box<dyn Iterator<Item = Key>> {
            keys.sort_unstable();
            Box::new(keys.into_iter())
        });
        Ok(sorted)
    }
}

fn any_question(random: &mut Random) -> Optimizer {
    let shape = pick(random, &SHAPES);
    let share = threshold(random, &[0.05, 0.1, 0.25, 1.0 / 3.0, 0.5, 0.6]);
    match random.random_range(0..3) {
        0 => Optimizer::Support { min_confidence: share, shape },
        1 => Optimizer::Confidence { min_support: share, shape },
        _ => Optimizer::Gain { min_confidence: share, max_ranges: pick(random, &[1, 1, 2, 3, 20]) },
    }
}

/// How good an answer is. Ties score the same.
fn score(goal: RangeGoal, ranges: &[Bucket]) -> (i128, u64, i64) {
    let first = ranges[0].tally;
    match goal.goal {
        Goal::Support { .. } => (0, 0, first.weight),
        Goal::Confidence { .. } => (0, first.confidence().to_bits(), first.weight),
        Goal::Gain { rate, .. } => (rate.gain(total(ranges)), 0, 0),
    }
}

#[test]
fn every_route_finds_the_optimum_over_raw_values() {
    let (mut table, mut proved, mut unproved) = (Table::default(), 0, 0);
    for mut random in seeded(40_000) {
        let rows = pick(&mut random, &[4, 12, 40, 300]);
        table.rows = planted_rows(&mut random, rows);
        let buckets = count(&table.rows, &random_cuts(&mut random, &table.rows, rows / 3));
        let question = any_question(&mut random);
        let goal = question.goal(rows as i64);
        let expected = goal.ranges(&finest(&table.rows));

        let approximate = goal.ranges(&buckets);
        if let Some(first) = approximate.first() {
            if bound::is_proved(goal, &buckets, first.tally) {
                assert_eq!(score(goal, &approximate), score(goal, &expected), "{question:?}");
                proved += usize::from(!buckets.iter().all(Bucket::is_single_valued));
            } else {
                unproved += 1;
            }
        }

        let fetched_rows = pick(&mut random, &[0, 10, 1000]);
        let limits = Limits { fetched_rows, new_buckets: pick(&mut random, &[0, 60]), disk: DISK };
        assert_eq!(table.solve(goal, buckets, limits).unwrap(), expected, "{question:?}");
    }
    let routes = [table.counts, table.fetches, table.sorts, proved, unproved];
    assert!(routes.iter().all(|&times| times > 1000), "{routes:?}");
}

#[test]
fn a_planted_range_leaves_few_buckets_open() {
    let mut random = seeded(1).next().unwrap();
    let rate = |key| if (400_000..500_000).contains(&key) { 0.6 } else { 0.2 };
    let rows: Vec<Row> = (0..1_000_000).map(|key| (key, random.random_bool(rate(key)))).collect();
    let buckets = count(&rows, &(1..10_000).map(|cut| cut * 100).collect::<Vec<_>>());
    for question in [
        Optimizer::Support { min_confidence: 0.55, shape: SHAPES[0] },
        Optimizer::Confidence { min_support: 0.05, shape: SHAPES[0] },
        Optimizer::Gain { min_confidence: 0.4, max_ranges: 1 },
    ] {
        let open = bound::open_buckets(question.goal(1_000_000), &buckets);
        let open = open.iter().filter(|&&open| open).count();
        assert!(open < 1000, "{open} of 10,000 buckets are open for {question:?}");
    }
}

#[test]
fn a_source_that_changes_between_scans_is_an_error() {
    let rows: Vec<Row> = (0..100).map(|key| (key, key % 2 == 0)).collect();
    let goal = Optimizer::Support { min_confidence: 1.0, shape: SHAPES[0] }.goal(100);
    let changes: [fn(&mut Vec<Row>); 3] =
        [|rows| rows.push((7, true)), |rows| rows[3].0 = 80, |rows| rows[99].0 = 500];
    for change in changes {
        for (fetched_rows, new_buckets) in [(1000, 0), (0, 1000), (0, 0)] {
            let mut table = Table { rows: rows.clone(), ..Table::default() };
            change(&mut table.rows);
            let limits = Limits { fetched_rows, new_buckets, disk: DISK };
            let error = table.solve(goal, count(&rows, &[50]), limits).unwrap_err();
            assert_eq!(error.cause(), Cause::UnstableSource);
        }
    }
}
