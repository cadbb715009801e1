//! The search for segments, against trying every condition and counting row by row.

mod rows;
mod sums;

use optrules::mining::batch::Form;
use optrules::mining::bucket::Random;
use optrules::mining::bucket::sample::random;
use optrules::mining::condition::{Shape, Subset};
use optrules::mining::objective::Question;
use optrules::mining::segment::Request;
use optrules::mining::stats::Direction;
use optrules::mining::value::digits::roundest;
use optrules::mining::value::key::float_key;
use optrules::mining::value::{Key, Kind};
use rand::RngExt;

use self::rows::{AMPLE, NUMBER, Rows};
use self::sums::Sums;
use crate::model::{pick, seeded};

const SHAPES: [Shape; 3] = [Shape::Between, Shape::OneSided, Shape::Cyclic];

fn any_request(random: &mut Random, rows: &mut Rows, max_conditions: usize) -> Request {
    let direction = if rows.is_measure {
        pick(random, &[Direction::High, Direction::Low])
    } else {
        Direction::High
    };
    let min_support = pick(random, &[None, None, Some(0.0), Some(0.1), Some(0.35)]);
    let level = pick(random, &[None, None, None, Some(0.4), Some(0.5), Some(0.75), Some(1.0)]);
    let question = Question { min_support, level, direction };
    rows.shape = pick(random, &SHAPES);
    Request { question, max_conditions, max_segments: 4, max_p_value: 1.0 }
}

const DEFAULTS: Request = Request {
    question: Question { min_support: None, level: None, direction: Direction::High },
    max_conditions: 3,
    max_segments: 10,
    max_p_value: 0.05,
};

#[test]
fn one_condition_equals_exhaustive_search() {
    for (case, mut random) in seeded(1500).enumerate() {
        let (count, columns) = (random.random_range(1..60), random.random_range(1..4));
        let mut rows = Rows::random(&mut random, count, columns, 8);
        let request = any_request(&mut random, &mut rows, 1);
        let all = (0..columns)
            .flat_map(|c| rows.every_condition(c, rows.shape).into_iter().map(move |m| (c, m)));
        let answers = all.map(|(c, mask)| rows.sums(|row| rows.in_mask(c, mask, row)));
        let best = rows.judge(request.question).best(answers);
        let found = rows.segments(request, AMPLE).first().map(|first| Sums::from(&first.all));
        let sums = |sums: Sums| (sums.weight, sums.total);
        assert_eq!(
            found.map(sums),
            best.map(sums),
            "case {case}: {:?} {:?}",
            request.question,
            rows.shape
        );
    }
}

#[test]
fn two_conditions_nearly_always_equal_exhaustive_search() {
    let mut missed = 0;
    for mut random in seeded(200) {
        let mut rows = Rows::random(&mut random, 40, 2, 4);
        let request = any_request(&mut random, &mut rows, 2);
        let [first, second] = [0, 1].map(|column| rows.every_condition(column, rows.shape));
        let pairs = first.iter().flat_map(|&a| second.iter().map(move |&b| (a, b)));
        let both = |(a, b)| rows.sums(|row| rows.in_mask(0, a, row) && rows.in_mask(1, b, row));
        let judge = rows.judge(request.question);
        let Some(best) = judge.best(pairs.map(both)) else { continue };
        let found = rows.segments(request, AMPLE).into_iter().next();
        let order = found.map(|found| judge.order(Sums::from(&found.all), best));
        assert!(order.is_none_or(|order| order.is_le()));
        missed += usize::from(order.is_none_or(|order| order.is_lt()));
    }
    assert!(missed <= 6, "{missed} of 200");
}

#[test]
fn a_sampled_list_is_counted_exactly_and_is_the_same_for_any_number_of_workers() {
    for (case, mut random) in seeded(16).enumerate() {
        let mut rows = Rows::random(&mut random, 12_000, 4, 3000);
        let max_p_value = pick(&mut random, &[0.05, 1.0]);
        let request = Request { max_p_value, ..any_request(&mut random, &mut rows, 2) };
        let conditions = |workers| -> Vec<Vec<Subset>> {
            let mut rows = rows.clone();
            rows.workers = workers;
            let list = rows.segments(request, 200_000);
            list.into_iter().map(|segment| segment.conditions).collect()
        };
        assert_eq!(conditions(1), conditions(3), "case {case}");
    }
}

#[test]
fn one_range_of_a_sampled_source_is_the_optimum_over_all_rows() {
    for (case, mut random) in seeded(80).enumerate() {
        let values: Vec<Key> = (0..15_000).map(|_| random.random_range(0..1 << 40)).collect();
        let lift = pick(&mut random, &[0.0, 0.3]);
        let outcomes = values
            .iter()
            .map(|&v| random.random_bool(0.3 + lift * f64::from(v >> 37 == 3)).into())
            .collect();
        let mut rows =
            Rows::plain(&[NUMBER], vec![values.into_iter().map(Some).collect()], outcomes);
        let asks = [(None, None), (Some(0.03), None), (None, Some(0.55)), (Some(0.0), Some(0.4))];
        let asks = [&asks[..], &[(Some(0.3), Some(0.28))]].concat();
        let (min_support, level) = pick(&mut random, &asks);
        rows.shape = pick(&mut random, &[Shape::Between, Shape::OneSided]);
        let question = Question { min_support, level, ..DEFAULTS.question };
        let request = Request { question, max_conditions: 1, max_segments: 1, max_p_value: 1.0 };
        let [whole, sampled] = [AMPLE, 100_000].map(|memory| rows.segments(request, memory).pop());
        assert_eq!(whole.is_some(), sampled.is_some(), "case {case}");
        let Some((whole, sampled)) = whole.zip(sampled) else { continue };
        let order = rows.judge(question).order(Sums::from(&whole.all), Sums::from(&sampled.all));
        assert!(order.is_eq(), "case {case}");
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
    let request =
        Request { question: Question { level: Some(0.9), ..DEFAULTS.question }, ..DEFAULTS };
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

/// In how many of some tables a segment is found. Their columns are numbers and categories with
/// few values and many. `outcome` is told whether a row is among the quarter where the first is 0.
fn tables_with_a_segment(
    tables: i64,
    is_measure: bool,
    outcome: impl Fn(&mut Random, bool) -> Key,
) -> usize {
    let has_segment = |mut random: Random| {
        let forms = [NUMBER, NUMBER, NUMBER, Form::Category, Form::Category];
        let count = pick(&mut random, &[300, 600, 1200]);
        let mut columns: Vec<Vec<Option<Key>>> = [4, 30, 1 << 40, 3, 25]
            .map(|values| (0..count).map(|_| Some(random.random_range(0..values))).collect())
            .into();
        columns[1].iter_mut().step_by(7).for_each(|value| *value = None);
        let outcomes = columns[0].iter().map(|&x| outcome(&mut random, x == Some(0))).collect();
        let mut rows = Rows::plain(&forms, columns, outcomes);
        rows.is_measure = is_measure;
        let directions = [Direction::High, Direction::Low];
        let question = Question {
            min_support: pick(&mut random, &[None, None, Some(0.01), Some(0.1)]),
            level: None,
            direction: pick(&mut random, &directions[..1 + usize::from(is_measure)]),
        };
        rows.shape = pick(&mut random, &SHAPES);
        let request = Request { question, ..DEFAULTS };
        !rows.segments(request, AMPLE).is_empty()
    };
    seeded(tables).map(has_segment).filter(|&found| found).count()
}

#[test]
fn yes_no_noise_gives_a_segment_in_at_most_one_table_of_twenty() {
    for rate in [0.02, 0.5] {
        let alarms = tables_with_a_segment(100, false, |random, _| random.random_bool(rate).into());
        assert!(alarms <= 5, "{alarms} of 100 at a rate of {rate}");
    }
    let planted = |random: &mut Random, is_in| random.random_bool(if is_in { 0.6 } else { 0.2 });
    assert!(tables_with_a_segment(20, false, |random, is_in| planted(random, is_in).into()) >= 18);
}

#[test]
fn noise_with_a_heavy_tail_gives_a_segment_in_at_most_one_table_of_twenty() {
    // Each turns a uniform number into a value.
    let pareto: fn(f64) -> f64 = |u| 100.0 / u.powf(1.0 / 1.1);
    let cauchy = |u: f64| 100.0 * (std::f64::consts::PI * u).tan();
    let spikes = |u: f64| if u < 0.01 { 1e3 / u } else { 0.0 };
    for (name, tail) in [("Pareto", pareto), ("Cauchy", cauchy), ("spikes", spikes)] {
        let noise = |random: &mut Random, _| tail(random.random_range(1e-9..1.0)) as Key;
        let alarms = tables_with_a_segment(100, true, noise);
        assert!(alarms <= 5, "{alarms} of 100 for {name}");
    }
    // An exponential measure, which is higher by its deviation in the planted rows.
    let shifted = |random: &mut Random, is_in| {
        (100.0 * (f64::from(is_in) - random.random_range(1e-9..1.0f64).ln())) as Key
    };
    assert!(tables_with_a_segment(20, true, shifted) >= 18);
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
