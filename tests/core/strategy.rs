//! The spool, and the strategies that run on it, against a table in memory.

use std::cell::Cell;
use std::collections::BTreeSet;

use optrules::mining::batch::{Batch, Dictionary, Form, Index, Vector};
use optrules::mining::bucket::{Bucketing, Random};
use optrules::mining::range::all_pairs::search::run_job;
use optrules::mining::range::{Mined, Miner, NoPairs, Pair, PairTarget, Roles, Split, Thresholds};
use optrules::mining::runtime::{Result, WorkerPool};
use optrules::mining::scan::{Access, Pass, Reach, Report, Source, Spool, Tasks};
use optrules::mining::stats::Tally;
use optrules::mining::value::{Key, Kind, Outcome};
use rand::RngExt;

use crate::model::Optimizer;
use crate::model::*;

const INTEGERS: Form = Form::Value(Kind::Bigint);

fn random_batch(random: &mut Random, columns: usize, targets: usize) -> Batch {
    let (rows, full) = (pick(random, &[1, 7, 300]), pick(random, &[1.0, 0.8]));
    let mut batch = Batch::default();
    batch.reshape(rows, targets, columns);
    batch.admitted.fill_with(|| random.random_bool(full));
    for Vector { keys, present, .. } in &mut batch.columns {
        keys.fill_with(|| random.random_range(-20..20));
        present.fill_with(|| random.random_bool(full));
    }
    for outcomes in &mut batch.targets {
        outcomes.fill_with(|| Outcome::from_nullable(random.random_bool(full), random.random()));
    }
    batch
}

/// The rows of one pair that can be in a range, and its population.
fn pair_rows(batches: &[Batch], column: usize, target: usize) -> (Vec<Row>, Tally) {
    let (mut rows, mut population) = (Vec::new(), Tally::default());
    for batch in batches {
        for (row, outcome) in batch.targets[target].iter().enumerate().filter(|(_, o)| o.is_known())
        {
            population += Tally::one(outcome.is_hit());
            let key = batch.columns[column].get(row).filter(|_| batch.admitted[row]);
            rows.extend(key.map(|key| (key, outcome.is_hit())));
        }
    }
    (rows, population)
}

#[test]
fn equal_words_and_no_others_share_a_code() {
    let mut random = seeded(1).next().unwrap();
    let (mut index, mut words, mut seen) =
        (Index::default(), Dictionary::default(), BTreeSet::new());
    for _ in 0..50_000 {
        let mut word = vec![0; random.random_range(0..40)];
        if !word.is_empty() {
            let at = random.random_range(0..word.len());
            word[at] = random.random_range(0..3);
        }
        let code = index.code(&mut words, &word);
        assert_eq!(words.get(code), word);
        seen.insert(word);
    }
    assert_eq!(words.len(), seen.len());
}

#[test]
fn a_spool_gives_back_any_part_of_its_batches_whatever_the_memory() {
    for mut random in seeded(200) {
        let mut batches: Vec<Batch> = (0..5).map(|_| random_batch(&mut random, 3, 2)).collect();
        for batch in &mut batches {
            let spread = pick(&mut random, &[1, 300, -70_000, 1 << 58]);
            batch.columns[2].keys.iter_mut().for_each(|key| *key *= spread);
            (batch.columns[2].rounded, batch.columns[2].nan) = random.random();
            (0..3).for_each(|len| batch.columns[0].words.push(&vec![b'a'; len]));
        }
        let bytes = pick(&mut random, &[0, 5000, 1 << 30]);
        let kept = Spool::of_batches(vec![INTEGERS; 3], 2, batches.clone(), budget(bytes));
        let mut expected = batches.iter();
        let visit = &mut |batch: &Batch| {
            let original = expected.next().unwrap();
            assert_eq!(
                (&batch.admitted, &batch.targets[0]),
                (&original.admitted, &original.targets[1])
            );
            for (ours, theirs) in batch.columns.iter().zip([2, 0].map(|at| &original.columns[at])) {
                assert_eq!(
                    (&ours.keys, &ours.present, &ours.words),
                    (&theirs.keys, &theirs.present, &theirs.words)
                );
                assert_eq!((ours.rounded, ours.nan), (theirs.rounded, theirs.nan));
            }
            Ok(())
        };
        kept.stream(Pass { columns: &[2, 0], targets: &[1], reach: Reach::All }, visit).unwrap();
        assert!(expected.next().is_none());
    }
}

/// A source that must be read only once, and counts its readings.
struct Once(Spool, Cell<usize>);

impl Source for Once {
    fn form(&self, column: usize) -> Form {
        self.0.form(column)
    }

    fn access(&self) -> Access {
        Access::Once
    }

    fn scan(&self, pass: Pass, task: Tasks) -> Result<Report> {
        self.1.update(|readings| readings + 1);
        self.0.scan(pass, task)
    }

    fn stream(&self, pass: Pass, visit: &mut dyn FnMut(&Batch) -> Result<()>) -> Result<()> {
        self.1.update(|readings| readings + 1);
        self.0.stream(pass, visit)
    }
}

#[test]
fn an_exact_search_reads_its_source_once_and_finds_the_optimum_or_the_nearest_range() {
    let (mut found, mut empty) = (0, 0);
    for mut random in seeded(60) {
        let mut batches: Vec<Batch> = (0..150).map(|_| random_batch(&mut random, 1, 1)).collect();
        let values: Key = pick(&mut random, &[30, 1500, 1 << 40]);
        batches
            .iter_mut()
            .for_each(|b| b.columns[0].keys.fill_with(|| random.random_range(0..values)));
        let (rows, population) = pair_rows(&batches, 0, 0);
        let budget = budget(pick(&mut random, &[0, 100_000, 1 << 30]));
        let source = Once(Spool::of_batches(vec![INTEGERS], 1, batches, budget), Cell::new(0));
        let pair = Pair::count(&source, Kind::Bigint, 1, None, budget, &|_| Ok(())).unwrap();
        assert_eq!(pair.population(), population);

        let (shape, min_confidence) =
            (pick(&mut random, &SHAPES), pick(&mut random, &[0.505, 0.9]));
        let goal = Optimizer::Support { min_confidence, shape }.goal(population.weight);
        let mut ranges = Vec::new();
        let nearest = pair.solve(goal, &mut |range, _| ranges.push(range)).unwrap();
        assert_eq!((&ranges, source.1.get()), (&goal.ranges(&finest(&rows)), 1));
        if ranges.is_empty() {
            let best = Optimizer::Confidence { min_support: 0.0, shape }.goal(population.weight);
            assert_eq!(nearest.unwrap().tally, best.ranges(&finest(&rows))[0].tally);
        }
        *(if ranges.is_empty() { &mut empty } else { &mut found }) += 1;
    }
    assert!(found > 10 && empty > 10, "{found} found, {empty} empty");
}

const THRESHOLDS: Thresholds = Thresholds { min_confidence: 0.55, min_support: 0.1 };

/// Helpers that are this process, and the jobs that they got.
struct Pretenders(usize, Cell<usize>);

impl WorkerPool for Pretenders {
    fn helpers(&self) -> usize {
        self.0
    }

    fn share(
        &self,
        jobs: Vec<Vec<u8>>,
        room: usize,
        meanwhile: &mut dyn FnMut(),
    ) -> Result<Vec<Vec<u8>>> {
        meanwhile();
        self.1.update(|count| count + jobs.len());
        jobs.iter()
            .map(|job| run_job(job).inspect(|result| assert!(result.len() <= room)))
            .collect()
    }
}

#[test]
fn helpers_change_no_rule() {
    let mut random = seeded(1).next().unwrap();
    let mut batches: Vec<Batch> = (0..15).map(|_| random_batch(&mut random, 20, 40)).collect();
    for column in batches.iter_mut().flat_map(|batch| &mut batch.columns) {
        column.keys.fill_with(|| random.random());
    }
    let kept = Spool::of_batches(vec![INTEGERS; 20], 40, batches, budget(1 << 30));
    let [alone, helped] = [0, 3].map(|helpers| {
        let pool = Pretenders(helpers, Cell::new(0));
        let Mined::Rules(rules, _) = mine_with(&pool, &kept, [20, 40], 1 << 30, None) else {
            panic!("no rules")
        };
        assert_eq!(pool.1.get(), 5 * helpers);
        Vec::from_iter(rules.iter().map(|r| (r.attribute, r.target, r.question, r.range, r.log_p)))
    });
    assert_eq!(alone, helped);
}

fn mine(kept: &Spool, size: [usize; 2], bytes: usize, split: Option<Split>) -> Mined {
    mine_with(&Pretenders(0, Cell::new(0)), kept, size, bytes, split)
}

/// The targets are the table's columns from 100 on.
fn mine_with(
    pool: &dyn WorkerPool,
    kept: &Spool,
    [columns, targets]: [usize; 2],
    bytes: usize,
    split: Option<Split>,
) -> Mined {
    let attributes = (0..columns).map(|at| at as i16);
    let targets =
        (0..targets).map(|position| PairTarget { column: 100 + position as i16, position });
    let mut roles = Roles::new((attributes.collect(), false), (targets.collect(), split.is_some()));
    let (bucketing, split) =
        (Bucketing { buckets: 1000, seed: 0 }, split.unwrap_or(&|_| unreachable!()));
    let miner = Miner {
        source: kept,
        thresholds: THRESHOLDS,
        pool,
        bucketing,
        bytes,
        split,
        progress: &drop,
    };
    miner.mine(&mut roles).unwrap()
}

#[test]
fn all_pairs_have_the_rules_of_each_pair_whatever_the_memory() {
    for mut random in seeded(40) {
        let size = [pick(&mut random, &[1, 5]), pick(&mut random, &[1, 3, 40])];
        let batches: Vec<Batch> =
            (0..12).map(|_| random_batch(&mut random, size[0], size[1])).collect();
        let kept =
            Spool::of_batches(vec![INTEGERS; size[0]], size[1], batches.clone(), budget(1 << 30));
        let mut expected = BTreeSet::new();
        for (column, target) in (0..size[0]).flat_map(|c| (0..size[1]).map(move |t| (c, t))) {
            let (rows, population) = pair_rows(&batches, column, target);
            for (at, goal) in THRESHOLDS.goals(population).into_iter().enumerate() {
                let best = goal.ranges(&finest(&rows));
                expected.extend(
                    best.first().map(|r| (column, target, at, r.tally.weight, r.tally.total)),
                );
            }
        }
        for bytes in [1, 40_000, 1 << 30] {
            let Mined::Rules(rules, _) = mine(&kept, size, bytes, None) else { panic!("no rules") };
            let tallies = rules.iter().map(|r| {
                (r.attribute, r.target, r.question, r.range.tally.weight, r.range.tally.total)
            });
            assert_eq!(BTreeSet::from_iter(tallies), expected);
        }
    }
}

#[test]
fn a_target_that_is_not_yes_no_is_dropped_or_if_named_split_by_value() {
    let mut batch = Batch::default();
    batch.reshape(30, 1, 2);
    batch.targets[0].fill(Outcome::INVALID);
    batch.columns.iter_mut().for_each(|column| column.present.fill(true));
    batch.columns[0].keys = (0..30).collect();
    batch.columns[1].keys = (0..30).map(|row| row / 10).collect();
    ["a", "A", "b"].iter().for_each(|word| batch.columns[1].words.push(word.as_bytes()));
    let kept = Spool::of_batches(vec![INTEGERS, Form::Category], 1, [batch], budget(1 << 20));
    assert!(matches!(mine(&kept, [1, 1], 1 << 20, None), Mined::NoPairs(NoPairs::NoTarget)));

    let values = [vec![b"a".to_vec(), b"A".to_vec()], vec![b"b".to_vec()]];
    let split = |_| Ok(values.iter().map(|words| kept.add_target(1, words.clone())).collect());
    let Mined::Rules(rules, _) = mine(&kept, [1, 1], 1 << 20, Some(&split)) else {
        panic!("no rules")
    };
    let confident = rules.iter().filter(|rule| rule.question == 1);
    let ranges = confident.map(|rule| (rule.target, rule.range.bounds.low, rule.range.bounds.high));
    assert_eq!(BTreeSet::from_iter(ranges), BTreeSet::from([(1, 0, 19), (2, 20, 29)]));
}
