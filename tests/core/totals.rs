//! Exact totals, and optimized averages against exhaustive search.

use std::cell::Cell;
use std::cmp::Reverse;

use num_bigint::BigInt;
use optrules::mining::batch::{Batch, Form, Vector};
use optrules::mining::bucket::Random;
use optrules::mining::exact::Amount;
use optrules::mining::objective::Question;
use optrules::mining::optimize::RangeShape;
use optrules::mining::range::average::search;
use optrules::mining::range::{AverageRequest, AverageResult};
use optrules::mining::runtime::{Cause, Result, codec};
use optrules::mining::scan::{Access, Pass, Report, Source, Spool, Tasks};
use optrules::mining::stats::threshold::min_weight;
use optrules::mining::stats::{
    Direction, Encoding, NumberColumn, OutcomeLayout, OutcomeValues, Scale, Seen, Tally, Totals,
};
use optrules::mining::value::key::float_key;
use optrules::mining::value::{Bounds, Key, Kind};
use rand::RngExt;
use rand::seq::SliceRandom;

use crate::model::*;

/// Numbers as text, and how a column holds them. Blank is NULL.
#[derive(Clone, Debug)]
struct Numbers(Encoding, Vec<String>);

impl Numbers {
    fn of(encoding: Encoding, texts: &[&str]) -> Numbers {
        Numbers(encoding, texts.iter().map(|&text| text.into()).collect())
    }

    fn form(&self) -> Form {
        match self.0 {
            Encoding::Whole(_) => Form::Value(Kind::Bigint),
            Encoding::Float => Form::Value(Kind::Double),
            _ => Form::Category,
        }
    }

    fn column(&self, rows: &[usize]) -> Vector {
        let mut column = Vector::default();
        for (code, text) in rows.iter().map(|&row| &self.1[row]).enumerate() {
            column.present.push(!text.is_empty());
            column.keys.push(match self.0 {
                Encoding::Whole(_) => text.parse().unwrap_or(0),
                Encoding::Float => float_key(text.parse().unwrap_or(0.0)),
                _ => {
                    column.words.push(text.as_bytes());
                    code as Key
                }
            });
        }
        column
    }
}

/// An attribute, a measure and perhaps a weight.
#[derive(Debug)]
struct Table(Vec<Numbers>);

impl Table {
    fn layout(&self) -> OutcomeLayout {
        let field = |column: usize| Some(NumberColumn { column, encoding: self.0.get(column)?.0 });
        OutcomeLayout { measure: field(1), weight: field(2), ..OutcomeLayout::default() }
    }

    fn rows(&self) -> Vec<usize> {
        (0..self.0[0].1.len()).collect()
    }

    fn batch(&self, rows: &[usize]) -> Batch {
        let columns = self.0.iter().map(|numbers| numbers.column(rows)).collect();
        Batch { admitted: vec![true; rows.len()], targets: Vec::new(), columns }
    }

    fn seen(&self, rows: &[usize]) -> Seen {
        let mut entries = OutcomeValues::new(self.layout());
        entries.read(&self.batch(rows));
        entries.finish()
    }

    fn source(&self) -> Counted {
        let (forms, rows) = (self.0.iter().map(Numbers::form).collect(), self.rows());
        let batches = rows.chunks(37).map(|rows| self.batch(rows));
        let kept = Spool::of_batches(forms, 0, batches, budget(1 << 30));
        Counted { kept, scans: Cell::new(0), streams: Cell::new(0) }
    }

    fn request(&self, question: Question, shape: RangeShape, buckets: usize) -> AverageRequest {
        AverageRequest { attribute: 0, layout: self.layout(), question, shape, seed: 0, buckets }
    }

    fn optimize(&self, question: Question) -> AverageResult {
        let request = self.request(question, RangeShape::Between, AverageRequest::BUCKETS);
        search::optimize(&self.source(), request, budget(1 << 30)).unwrap()
    }

    /// Every range of a shape, from left to right.
    fn ranges(&self, shape: RangeShape) -> Vec<(Bounds, Totals)> {
        let (batch, mut entries) = (self.batch(&self.rows()), OutcomeValues::new(self.layout()));
        entries.read(&batch);
        let mut values = std::collections::BTreeMap::<Key, Totals>::new();
        for row in self.rows().into_iter().filter(|&row| entries.known()[row]) {
            if let Some(key) = batch.columns[0].get(row) {
                entries.add_to(values.entry(key).or_default(), row);
            }
        }
        let mut ranges = Vec::new();
        for &low in values.keys().take(if shape == RangeShape::AtMost { 1 } else { usize::MAX }) {
            let mut totals = Totals::default();
            for (&high, more) in values.range(low..) {
                totals += more;
                if shape != RangeShape::AtLeast || values.keys().last() == Some(&high) {
                    ranges.push((Bounds { low, high }, totals.clone()));
                }
            }
        }
        ranges
    }
}

/// A source that counts its passes.
struct Counted {
    kept: Spool,
    scans: Cell<usize>,
    streams: Cell<usize>,
}

impl Source for Counted {
    fn form(&self, column: usize) -> Form {
        self.kept.form(column)
    }

    fn access(&self) -> Access {
        self.kept.access()
    }

    fn scan(&self, pass: Pass, task: Tasks) -> Result<Report> {
        self.scans.set(self.scans.get() + 1);
        codec::decode(&codec::encode(&self.kept.scan(pass, task)?))
    }

    fn stream(&self, pass: Pass, visit: &mut dyn FnMut(&Batch) -> Result<()>) -> Result<()> {
        self.streams.set(self.streams.get() + 1);
        self.kept.stream(pass, visit)
    }
}

const MEASURES: [(Encoding, &[&str]); 10] = [
    (Encoding::Whole(0), &["0", "1"]),
    (Encoding::Whole(0), &["-3", "-1", "0", "2", "2", "5", ""]),
    (Encoding::Whole(2), &["-150", "1", "10", "70", "100000000"]),
    (Encoding::Whole(0), &["9223372036854775807", "9223372036854775806", "-9223372036854775808"]),
    (Encoding::Float, &["0.1", "0.7", "0.7", "-0.3", "0", ""]),
    (Encoding::Float, &["1e20", "-1e20", "1", "1.0000000000000002", "3e-9"]),
    (Encoding::Float, &["-1.7e308", "5e-324", "1", "2", "1e-200", "1.7e308"]),
    (Encoding::Float, &["1e-170", "3e-170", "-2e-170"]),
    (Encoding::Text, &["0.28", "0.1", "-12.5", "3e2", " "]),
    (Encoding::Text, &["1e40", "10000000000000000000000000000000000000000.01", "-1e400", "7"]),
];

const WEIGHTS: [(Encoding, &[&str]); 4] = [
    (Encoding::Whole(0), &["0", "0", "1", "2"]),
    (Encoding::Whole(0), &["1", "3", "9223372036854775807", ""]),
    (Encoding::Float, &["0", "0.25", "0.1", "1.5", "1e9"]),
    (Encoding::Text, &["0", "0.75", "1.1", "40"]),
];

fn random_table(random: &mut Random, rows: usize) -> Table {
    let values = pick(random, &[3, 12, 30]);
    let key = |random: &mut Random| match random.random_range(0..20) {
        0 => String::new(),
        _ => random.random_range(-2..values).to_string(),
    };
    let mut columns = vec![Numbers(Encoding::Whole(0), (0..rows).map(|_| key(random)).collect())];
    let kinds = [pick(random, &MEASURES), pick(random, &WEIGHTS)];
    for (encoding, texts) in kinds.into_iter().take(random.random_range(1..=2)) {
        columns.push(Numbers(encoding, (0..rows).map(|_| pick(random, texts).into()).collect()));
    }
    if random.random_bool(0.25) {
        let noise = |_| (random.random::<f64>() + random.random::<f64>() - 0.7).to_string();
        columns[1] = Numbers(Encoding::Float, (0..rows).map(noise).collect());
    }
    Table(columns)
}

/// Thresholds that some range often meets exactly, or misses by the least amount.
fn random_ask(random: &mut Random, ranges: &[(Bounds, Totals)], population: &Totals) -> Question {
    let mut figure = |of: &dyn Fn(&Totals) -> f64| {
        let some = ranges.get(random.random_range(0..=ranges.len()));
        let exact = some.map_or(0.0, |(_, totals)| of(totals));
        let near = pick(random, &[exact, exact, exact.next_up(), exact.next_down(), 0.5]);
        Some(near).filter(|near| near.is_finite() && random.random())
    };
    let min_support = figure(&|totals| totals.support(population)).map(|s| s.clamp(0.0, 1.0));
    let level = figure(&Totals::average);
    Question { min_support, level, direction: pick(random, &[Direction::High, Direction::Low]) }
}

#[test]
fn every_route_finds_the_best_average_over_raw_values() {
    let (mut answers, mut routes) = (0, [0; 4]);
    for (case, mut random) in seeded(8000).enumerate() {
        // Only rows that overflow the memory, in buckets with room to split, are counted again.
        let (rows, buckets, bytes): (&[_], &[_], &[_]) = match case {
            ..6000 => (&[1, 5, 20, 80], &[1, 9, 24, 120], &[20, 600, 4000, 1 << 20]),
            _ => (&[120], &[12, 16, 24], &[200, 400, 600]),
        };
        let rows = pick(&mut random, rows);
        let (table, shape) = (random_table(&mut random, rows), pick(&mut random, &SHAPES));
        let (population, mut ranges) = (table.seen(&table.rows()).population, table.ranges(shape));
        let question = random_ask(&mut random, &ranges, &population);
        let source = table.source();
        let request = table.request(question, shape, pick(&mut random, buckets));
        let budget = budget(pick(&mut random, bytes));
        let survey = search::optimize(&source, request, budget).unwrap();
        assert_eq!(survey.seen.population, population);
        routes[if source.streams.get() > 0 { 3 } else { (source.scans.get() - 2).min(2) }] += 1;

        let is_free = question.min_support.is_none() && question.level.is_none();
        ranges.retain(|(_, t)| {
            question.admits(t, &population) && (!is_free || question.beats(t, &population))
        });
        let simplicity =
            |(bounds, t): &(Bounds, Totals)| Reverse((t.weight.clone(), t.rows, bounds.low));
        let expected = ranges.iter().max_by(|a, b| {
            question
                .compare(&a.1, &b.1, &population)
                .then_with(|| simplicity(a).cmp(&simplicity(b)))
        });
        let context = || format!("{question:?} {shape:?} {table:?}");
        assert_eq!(survey.best.is_some(), expected.is_some(), "{}", context());
        let Some((best, expected)) = survey.best.zip(expected) else { continue };
        let found = (best.bounds, best.totals);
        assert!(ranges.contains(&found), "{}", context());
        // A level stands for any number that is shown as it, so only a plain one fixes the gain.
        let is_plain = question.level.is_none_or(|level| level == 0.5 || level == 0.0);
        if best.optimal && (question.min_support.is_none() || is_plain) {
            assert_eq!(&found, expected, "{}", context());
            answers += 1;
        }
    }
    assert!(answers > 3000 && routes.iter().all(|&times| times > 20), "{answers} {routes:?}");
}

fn numbered(measure: Numbers) -> Table {
    let keys = (0..measure.1.len()).map(|key| key.to_string()).collect();
    Table(vec![Numbers(Encoding::Whole(0), keys), measure])
}

#[test]
fn a_planted_shift_is_found_with_one_more_pass_in_little_memory() {
    let mut random = seeded(1).next().unwrap();
    let mut value = |row| {
        let noise: f64 = (0..4).map(|_| random.random::<f64>()).sum();
        (1000.0 + noise + f64::from(u8::from((80_000..100_000).contains(&row)))).to_string()
    };
    let table = numbered(Numbers(Encoding::Float, (0..200_000).map(&mut value).collect()));
    let source = table.source();
    for (min_support, level) in [(None, None), (Some(0.05), None), (None, Some(1002.9))] {
        source.scans.set(0);
        let request =
            table.request(Question { min_support, level, ..Question::default() }, SHAPES[0], 4096);
        let best = search::optimize(&source, request, budget(4 << 20)).unwrap().best.unwrap();
        assert!(best.bounds.low > 77_000 && best.bounds.high < 103_000 && best.log_p.0 < -1000.0);
        assert_eq!((source.scans.get(), source.streams.get()), (3, 0));
    }
}

#[test]
fn a_towering_row_leaves_few_rows_to_reread() {
    let mut random = seeded(1).next().unwrap();
    let mut value = |row| if row == 30_000 { 1_000_000_000 } else { random.random_range(0..100) };
    let values = (0..50_000).map(|row| value(row).to_string()).collect();
    let table = numbered(Numbers(Encoding::Whole(0), values));
    let (source, request) = (table.source(), table.request(Question::default(), SHAPES[0], 1024));
    let best = search::optimize(&source, request, budget(100_000)).unwrap().best.unwrap();
    assert_eq!(best.bounds, Bounds::at(30_000));
    assert_eq!((source.scans.get(), source.streams.get()), (3, 0));
}

#[test]
fn numbers_too_far_apart_to_compare_still_add_up_exactly() {
    let table = numbered(Numbers::of(Encoding::Text, &["1", "1e2000", "1e-2000", "-5"]));
    let question = Question { min_support: Some(0.75), ..Question::default() };
    let best = table.optimize(question).best.unwrap();
    assert!(!best.optimal);
    let zeros = "0".repeat(1999);
    assert_eq!(best.totals.total.decimal(), format!("1{zeros}1.{zeros}1"));
}

#[test]
fn sums_do_not_depend_on_order_or_on_how_rows_are_split() {
    for mut random in seeded(1000) {
        let table = random_table(&mut random, 30);
        let (mut rows, mut merged) = (table.rows(), Seen::default());
        rows.shuffle(&mut random);
        for part in rows.chunks(random.random_range(1..9)) {
            merged.merge(codec::decode(&codec::encode(&table.seen(part))).unwrap());
        }
        assert_eq!(merged, table.seen(&table.rows()));
    }
}

#[test]
fn arithmetic_agrees_with_big_integers_and_with_doubles() {
    for mut random in seeded(3000) {
        let [a, b, c] = [(); 3].map(|()| random.random::<i64>() >> random.random_range(0..64));
        let [x, y, z] = [a, b, c].map(Amount::from);
        let [a, b, c] = [a, b, c].map(BigInt::from);
        let (ours, theirs) = (&(&(&x * &y) * &z) - &(&x * &x), &a * &b * &c - &a * &a);
        assert_eq!(ours.decimal(), theirs.to_string());
        assert_eq!(ours.nearest(), theirs.to_string().parse::<f64>().unwrap());

        // The machine rounds each single operation on doubles to the nearest.
        let [p, q] = [(); 2].map(|()| f64::from_bits(random.random::<u64>() % f64::MAX.to_bits()));
        let [x, y] = [-p, q].map(Amount::of_float);
        assert_eq!([(&x + &y).nearest(), (&x * &y).nearest(), x.over(&y)], [q - p, -p * q, -p / q]);
        assert_eq!(x.decimal().parse(), Ok(-p));
    }
}

#[test]
fn totals_are_shown_exactly_unless_they_come_from_floats() {
    let cases: [(Encoding, &[&str], &str); 6] = [
        (Encoding::Whole(0), &["9223372036854775807"; 3], "27670116110564327421"),
        (Encoding::Whole(2), &["-5", "1", ""], "-0.04"),
        (Encoding::Float, &["1e100", "0.1", "-1e100", "0.2"], "0.30000000000000004"),
        (Encoding::Text, &["+.5", "2.", " 2e2\t", "-1E-3", " "], "202.499"),
        (Encoding::Text, &["1e30", "0.10"], "1000000000000000000000000000000.1"),
        (Encoding::Text, &["1e3", "-1000.0"], "0"),
    ];
    for (encoding, texts, total) in cases {
        let table = numbered(Numbers::of(encoding, texts));
        assert_eq!(table.layout().shown(&table.seen(&table.rows()).population.total), total);
    }
}

#[test]
fn a_bad_measure_or_weight_is_an_error_that_names_its_column() {
    let cases = [
        (Encoding::Float, "-inf", "1", "measure column \"y\" holds an infinite value"),
        (Encoding::Float, "1", "inf", "weight column \"w\" holds an infinite value"),
        (Encoding::Float, "1", "-0.5", "weight column \"w\" holds the negative value -0.5"),
        (Encoding::Text, "1", "-1e-400", "weight column \"w\" holds the negative value -0.000"),
        (Encoding::Text, "8.9%", "1", "measure column \"y\" holds \"8.9%\", which is not"),
        (Encoding::Text, "inf", "1", "measure column \"y\" holds an infinite value"),
    ];
    for (encoding, measure, weight, message) in cases {
        let mut table = numbered(Numbers::of(encoding, &["2", measure]));
        table.0.push(Numbers::of(encoding, &["-0", weight]));
        let error = table
            .optimize(Question::default())
            .seen
            .check("y", "w", Default::default())
            .unwrap_err();
        let cause = if measure == "8.9%" { Cause::WrongType } else { Cause::InvalidArgument };
        assert_eq!(error.cause(), cause);
        assert!(error.message().starts_with(message), "{}", error.message());
    }
}

#[test]
fn a_scale_puts_thresholds_exactly_where_the_shown_figures_do() {
    let mut exact = 0;
    for mut random in seeded(1500) {
        let table = random_table(&mut random, 8);
        let (seen, ranges) = (table.seen(&table.rows()), table.ranges(RangeShape::Between));
        let question = random_ask(&mut random, &ranges, &seen.population);
        let scale = Scale::new(&seen, question.direction);
        if !scale.is_exact() {
            continue;
        }
        exact += 1;
        let min_weight =
            min_weight(question.min_support.unwrap_or(0.0), scale.tally(&seen.population).weight);
        let rate = question.level.map(|level| scale.threshold(level));
        let passes =
            |tally: Tally| tally.weight >= min_weight && rate.is_none_or(|r| r.gain(tally) >= 0);
        for (_, totals) in &ranges {
            assert_eq!(passes(scale.tally(totals)), question.admits(totals, &seen.population));
        }
    }
    assert!(exact > 300, "{exact}");
}
