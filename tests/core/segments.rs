//! The search for segments, against trying every condition and counting row by row.

use optrules::mining::bucket::sample::{Random, random};
use optrules::mining::error::Result;
use optrules::mining::scan::batch::{Batch, Form};
use optrules::mining::scan::words::Index;
use optrules::mining::scan::{Plan, Report, Scan};
use optrules::mining::segment::column::{Candidate, Coder};
use optrules::mining::segment::condition::{Condition, MISSING, Shape, UNNAMED};
use optrules::mining::segment::digits::roundest;
use optrules::mining::segment::{Hold, Request, Segment, Study};
use optrules::mining::source::{Access, Pass, Reach, Source, Tasks};
use optrules::mining::total::{Amount, Ask, Direction, Encoding, Field, Layout, Totals};
use optrules::mining::value::outcome::Outcome;
use optrules::mining::value::{Key, Kind, float_key};
use rand::RngExt;

use crate::model::{pick, seeded};

const SHAPES: [Shape; 3] = [Shape::Between, Shape::OneSided, Shape::Cyclic];
const SENTINEL: Key = 2;
const AMPLE: usize = 64 << 20;

/// Columns of integers, which a category spells as words. Outcomes and weights come last.
#[derive(Clone)]
struct Rows {
    forms: Vec<Form>,
    columns: Vec<Vec<Option<Key>>>,
    outcomes: Vec<Key>,
    weights: Option<Vec<Key>>,
    is_measure: bool,
    has_sentinel: bool,
    workers: usize,
}

const NUMBER: Form = Form::Value(Kind::Bigint);

fn word(value: Key) -> Vec<u8> {
    format!("v{value}").into()
}

impl Source for Rows {
    fn form(&self, column: usize) -> Form {
        self.forms.get(column).copied().unwrap_or(NUMBER)
    }

    fn access(&self) -> Access {
        Access::Whole
    }

    fn scan(&self, pass: Pass, task: Tasks) -> Result<Report> {
        let (task, forms) = (task(0..pass.columns.len()), self.forms(pass.columns));
        let plan = Plan { task, forms, targets: pass.targets.len(), census: true };
        let workers = if pass.reach == Reach::All { self.workers } else { 1 };
        let mut scans: Vec<Scan> = (0..workers).map(|_| Scan::new(plan.clone()).unwrap()).collect();
        self.stream(pass, &mut |batch| {
            scans.rotate_left(1);
            scans[0].add(batch)
        })?;
        let sent = scans.into_iter().map(|scan| postcard::to_stdvec(&scan.finish()).unwrap());
        let mut reports = sent.map(|bytes| postcard::from_bytes::<Report>(&bytes).unwrap());
        let mut sum = reports.next().unwrap();
        reports.try_for_each(|report| sum.merge(report)).map(|()| sum)
    }

    fn stream(&self, pass: Pass, visit: &mut dyn FnMut(&Batch) -> Result<()>) -> Result<()> {
        for start in (0..self.outcomes.len()).step_by(500) {
            let (rows, mut batch) = (start..self.outcomes.len().min(start + 500), Batch::default());
            batch.reshape(rows.len(), pass.targets.len(), pass.columns.len());
            for outcomes in &mut batch.targets {
                *outcomes =
                    rows.clone().map(|r| Outcome::from_bool(self.outcomes[r] == 1)).collect();
            }
            for (column, &at) in batch.columns.iter_mut().zip(pass.columns) {
                let mut index = Index::default();
                for row in rows.clone() {
                    let value = match at.checked_sub(self.columns.len()) {
                        None => self.columns[at][row],
                        Some(0) => Some(self.outcomes[row]),
                        Some(_) => self.weights.as_ref().map(|weights| weights[row]),
                    };
                    column.present[row - start] = value.is_some();
                    column.keys[row - start] = match (value, self.form(at)) {
                        (Some(v), Form::Category) => index.code(&mut column.words, &word(v)) as Key,
                        _ => value.unwrap_or(-7),
                    };
                }
            }
            visit(&batch)?;
        }
        Ok(())
    }
}

impl Rows {
    fn plain(forms: &[Form], columns: Vec<Vec<Option<Key>>>, outcomes: Vec<Key>) -> Rows {
        let forms = forms.to_vec();
        Rows {
            forms,
            columns,
            outcomes,
            weights: None,
            is_measure: false,
            has_sentinel: false,
            workers: 1,
        }
    }

    /// Columns of fewer than `values` values, with NULLs. The outcome depends on the first two.
    fn random(random: &mut Random, rows: usize, columns: usize, values: Key) -> Rows {
        let forms: Vec<Form> =
            (0..columns).map(|_| pick(random, &[NUMBER, NUMBER, Form::Category])).collect();
        let mut column = |form: &Form| {
            let (nulls, values) =
                (pick(random, &[0.0, 0.15]), if *form == NUMBER { values } else { values.min(9) });
            (0..rows)
                .map(|_| (!random.random_bool(nulls)).then(|| random.random_range(0..values)))
                .collect()
        };
        let columns: Vec<Vec<Option<Key>>> = forms.iter().map(&mut column).collect();
        let is_measure = random.random_bool(0.4);
        let outcome = |row: usize| {
            let low = columns
                .iter()
                .take(2)
                .filter(|c| c[row].is_some_and(|v| v < values / 3 && v % 9 < 5));
            let hit = random.random_bool(0.2 + 0.25 * low.count() as f64);
            Key::from(hit) * if is_measure { random.random_range(-3..9) } else { 1 }
        };
        let outcomes = (0..rows).map(outcome).collect();
        let weights =
            random.random_bool(0.3).then(|| (0..rows).map(|_| random.random_range(0..4)).collect());
        let has_sentinel = random.random_bool(0.3);
        Rows { weights, is_measure, has_sentinel, ..Rows::plain(&forms, columns, outcomes) }
    }

    fn totals(&self, meets: impl Fn(usize) -> bool) -> Totals {
        let mut sums = [0; 4];
        for row in (0..self.outcomes.len()).filter(|&row| meets(row)) {
            let (weight, outcome) =
                (self.weights.as_ref().map_or(1, |w| w[row]), self.outcomes[row]);
            let more = [1, outcome * Key::from(!self.is_measure), weight, weight * outcome];
            sums = std::array::from_fn(|at| sums[at] + more[at]);
        }
        Totals {
            rows: sums[0],
            hits: sums[1],
            weight: Amount::from(sums[2]),
            total: Amount::from(sums[3]),
        }
    }

    /// The list, after checking its counts and thresholds row by row.
    fn segments(&self, request: Request, memory: usize) -> Vec<Segment> {
        let field = |after: usize| Field {
            column: self.columns.len() + after,
            encoding: Encoding::Whole(0),
        };
        let layout = Layout {
            measure: self.is_measure.then(|| field(0)),
            weight: self.weights.as_ref().map(|_| field(1)),
        };
        let sentinels = if self.has_sentinel { vec![SENTINEL] } else { Vec::new() };
        let named = |column| Candidate {
            column,
            is_named: true,
            sentinels: sentinels.clone(),
            ..Candidate::default()
        };
        let candidates: Vec<Candidate> = (0..self.columns.len()).map(named).collect();
        let (ask, spellings) = (request.ask, &|_, _: &[&[u8]]| unreachable!());
        let hold = Hold {
            source: self,
            layout,
            direction: ask.direction,
            candidates: &candidates,
            spellings,
            seed: 0,
            memory,
        };
        let study = Study::new(hold, &drop).unwrap();
        assert_eq!(study.held.is_whole, memory == AMPLE);
        let list = study.segments(request).unwrap();

        let meets = |condition: &Condition, row: usize| {
            let coder = &study.held.columns[condition.column].coder;
            match (self.columns[condition.column][row], coder) {
                (None, _) => condition.has_group(MISSING),
                (Some(value), Coder::Category(_)) => {
                    let named =
                        (0..coder.groups() as u32).find(|&g| coder.word(g) == Some(&word(value)));
                    condition.has_group(named.unwrap_or(UNNAMED))
                }
                (Some(SENTINEL), _) if self.has_sentinel => condition.has_group(1),
                (Some(value), _) => condition.has_value(value),
            }
        };
        let (population, mut covered) = (self.totals(|_| true), vec![false; self.outcomes.len()]);
        for segment in &list {
            let inside: Vec<bool> = (0..covered.len())
                .map(|row| segment.conditions.iter().all(|c| meets(c, row)))
                .collect();
            assert_eq!(segment.all, self.totals(|row| inside[row]));
            assert_eq!(segment.new, self.totals(|row| inside[row] && !covered[row]));
            assert!(ask.admits(&segment.all, &population) && ask.admits(&segment.new, &population));
            assert!(
                ask.beats(&segment.new, &population)
                    && segment.log_p.p_value() <= request.max_p_value
            );
            covered.iter_mut().zip(inside).for_each(|(covered, inside)| *covered |= inside);
        }
        list
    }

    /// The rows of every condition on a column of values under 16, as a mask of values and NULL.
    fn every_condition(&self, column: usize, shape: Shape) -> Vec<u32> {
        const NULL: u32 = 1 << 16;
        let values = self.columns[column].iter().flatten().max().map_or(0, |&most| most as u32 + 1);
        let upto = |end: u32| (1u32 << end) - 1;
        let mut masks: Vec<u32> = (0..=upto(values)).collect();
        if self.forms[column] == NUMBER {
            let spans =
                (0..=values).flat_map(|start| (start..=values).map(move |end| (start, end)));
            let spans = spans
                .filter(|&(start, end)| shape != Shape::OneSided || start == 0 || end == values);
            masks = spans.map(|(start, end)| upto(end) - upto(start)).collect();
            if shape == Shape::Cyclic {
                masks = masks.iter().flat_map(|&mask| [mask, upto(values) - mask]).collect();
            }
            if self.has_sentinel {
                masks = masks.iter().flat_map(|&mask| [mask, mask ^ 1 << SENTINEL]).collect();
            }
        }
        masks.iter().flat_map(|&mask| [mask, mask | NULL]).collect()
    }

    fn in_mask(&self, column: usize, mask: u32, row: usize) -> bool {
        mask >> self.columns[column][row].unwrap_or(16) & 1 == 1
    }

    /// The best of some answers, unless it does not beat the population.
    fn best(&self, ask: Ask, answers: impl Iterator<Item = Totals>) -> Option<Totals> {
        let all = self.totals(|_| true);
        let admitted = answers.filter(|totals| ask.admits(totals, &all));
        let best = admitted.max_by(|a, b| ask.compare(a, b, &all).then(b.weight.cmp(&a.weight)));
        let ties_with_all =
            |best: &Totals| ask.admits(&all, &all) && ask.compare(best, &all, &all).is_le();
        best.filter(|best| ask.beats(best, &all) && !ties_with_all(best))
    }
}

fn any_request(random: &mut Random, rows: &Rows, max_conditions: usize) -> Request {
    let direction = if rows.is_measure {
        pick(random, &[Direction::High, Direction::Low])
    } else {
        Direction::High
    };
    let min_support = pick(random, &[None, None, Some(0.0), Some(0.1), Some(0.35)]);
    let level = pick(random, &[None, None, None, Some(0.4), Some(0.5), Some(0.75), Some(1.0)]);
    let ask = Ask { min_support, level, direction };
    Request { ask, shape: pick(random, &SHAPES), max_conditions, max_segments: 4, max_p_value: 1.0 }
}

const DEFAULTS: Request = Request {
    ask: Ask { min_support: None, level: None, direction: Direction::High },
    shape: Shape::Between,
    max_conditions: 3,
    max_segments: 10,
    max_p_value: 0.05,
};

#[test]
fn one_condition_equals_exhaustive_search() {
    for (case, mut random) in seeded(1500).enumerate() {
        let (count, columns) = (random.random_range(1..60), random.random_range(1..4));
        let rows = Rows::random(&mut random, count, columns, 8);
        let request = any_request(&mut random, &rows, 1);
        let all = (0..columns)
            .flat_map(|c| rows.every_condition(c, request.shape).into_iter().map(move |m| (c, m)));
        let best = rows
            .best(request.ask, all.map(|(c, mask)| rows.totals(|row| rows.in_mask(c, mask, row))));
        let found = rows.segments(request, AMPLE).into_iter().next().map(|first| first.all);
        let sums = |totals: Totals| (totals.weight, totals.total);
        assert_eq!(
            found.map(sums),
            best.map(sums),
            "case {case}: {:?} {:?}",
            request.ask,
            request.shape
        );
    }
}

#[test]
fn two_conditions_nearly_always_equal_exhaustive_search() {
    let mut missed = 0;
    for mut random in seeded(200) {
        let rows = Rows::random(&mut random, 40, 2, 4);
        let request = any_request(&mut random, &rows, 2);
        let [first, second] = [0, 1].map(|column| rows.every_condition(column, request.shape));
        let pairs = first.iter().flat_map(|&a| second.iter().map(move |&b| (a, b)));
        let both = |(a, b)| rows.totals(|row| rows.in_mask(0, a, row) && rows.in_mask(1, b, row));
        let Some(best) = rows.best(request.ask, pairs.map(both)) else { continue };
        let found = rows.segments(request, AMPLE).into_iter().next();
        let order =
            found.map(|found| request.ask.compare(&found.all, &best, &rows.totals(|_| true)));
        assert!(order.is_none_or(|order| order.is_le()));
        missed += usize::from(order.is_none_or(|order| order.is_lt()));
    }
    assert!(missed <= 6, "{missed} of 200");
}

#[test]
fn a_sampled_list_is_counted_exactly_and_is_the_same_for_any_number_of_workers() {
    for (case, mut random) in seeded(16).enumerate() {
        let rows = Rows::random(&mut random, 12_000, 4, 3000);
        let max_p_value = pick(&mut random, &[0.05, 1.0]);
        let request = Request { max_p_value, ..any_request(&mut random, &rows, 2) };
        let conditions = |workers| -> Vec<Vec<Condition>> {
            let list = Rows { workers, ..rows.clone() }.segments(request, 200_000);
            list.into_iter().map(|segment| segment.conditions).collect()
        };
        assert_eq!(conditions(1), conditions(3), "case {case}");
    }
}

#[test]
fn one_range_of_a_sampled_source_is_the_optimum_over_all_rows() {
    for (case, mut random) in seeded(30).enumerate() {
        let values: Vec<Key> = (0..15_000).map(|_| random.random_range(0..1 << 40)).collect();
        let lift = pick(&mut random, &[0.0, 0.3]);
        let outcomes = values
            .iter()
            .map(|&v| random.random_bool(0.3 + lift * f64::from(v >> 37 == 3)).into())
            .collect();
        let rows = Rows::plain(&[NUMBER], vec![values.into_iter().map(Some).collect()], outcomes);
        let asks = [(None, None), (Some(0.03), None), (None, Some(0.55)), (Some(0.0), Some(0.4))];
        let (min_support, level) = pick(&mut random, &asks);
        let ask = Ask { min_support, level, ..DEFAULTS.ask };
        let request =
            Request { ask, max_conditions: 1, max_segments: 1, max_p_value: 1.0, ..DEFAULTS };
        let [whole, sampled] =
            [AMPLE, 100_000].map(|memory| rows.segments(request, memory).remove(0).all);
        assert!(ask.compare(&whole, &sampled, &rows.totals(|_| true)).is_eq(), "case {case}");
    }
}

#[test]
fn a_sample_keeps_rare_hits_rare_categories_and_common_rows() {
    let (mut random, count) = (random(1, 0), 200_000);
    let noise: Vec<_> =
        (0..count).map(|row| Some((row % 2) * random.random_range(0..1 << 40))).collect();
    let is_rare = |row: Key| row % 5000 == 1;
    let kind: Vec<_> =
        (0..count).map(|row| Some(if is_rare(row) { 9 } else { row % 2 * (row % 3) })).collect();
    let request = Request { ask: Ask { level: Some(0.9), ..DEFAULTS.ask }, ..DEFAULTS };
    for background in [0.0, 0.4] {
        let hit = |row| (is_rare(row) || row % 2 == 1 && random.random_bool(background)).into();
        let rows = Rows::plain(
            &[NUMBER, Form::Category],
            vec![noise.clone(), kind.clone()],
            (0..count).map(hit).collect(),
        );
        let first = &rows.segments(request, 500_000)[0];
        assert_eq!((first.all.rows, first.all.hits), (40, 40));
    }
    // Half the rows are one and the same.
    let outcomes = (0..count).map(|row| (row % 2 == 0 || random.random_bool(0.3)).into()).collect();
    let rows = Rows::plain(&[NUMBER, Form::Category], vec![noise, kind], outcomes);
    assert_eq!(rows.segments(DEFAULTS, 500_000)[0].all.rows / 100, count / 200);
}

#[test]
fn columns_that_matter_only_together_are_found() {
    let column = |step: Key| (0..400).map(|row| Some(row / step % 2)).collect();
    let outcomes = (0..400).map(|row| (row ^ row >> 1) & 1).collect();
    let rows = Rows::plain(
        &[NUMBER, Form::Category, NUMBER],
        vec![column(1), column(2), column(4)],
        outcomes,
    );
    let found: Vec<_> =
        rows.segments(DEFAULTS, AMPLE).iter().map(|s| (s.all.rows, s.all.hits)).collect();
    assert_eq!(found, [(100, 100), (100, 100)]);
}

#[test]
fn bounds_have_the_fewest_digits() {
    for (inner, outer, bound) in [
        (117, 3, 100),
        (3, 117, 100),
        (6, 5, 6),
        (-117, -3, -100),
        (41, -5, 0),
        (1234, 1199, 1200),
        (1199, 1200, 1199),
    ] {
        assert_eq!(roundest(Kind::Integer, inner, outer), bound);
    }
    assert_eq!(roundest(Kind::Bigint, Key::MAX, Key::MAX - 8), Key::MAX - 7);
    let infinity = f64::INFINITY;
    for (inner, outer, bound) in [
        (0.4137, 0.4071, 0.41),
        (0.3, 0.2, 0.3),
        (0.26, 0.3, 0.26),
        (0.031, 2.5, 1.0),
        (-2.5e-9, -1.0, -0.1),
        (infinity, 5.0, 1e308),
    ] {
        assert_eq!(
            roundest(Kind::Double, float_key(inner), float_key(outer)),
            float_key(bound),
            "{inner}"
        );
    }
}
