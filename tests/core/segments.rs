//! The search for segments, against trying every condition and counting row by row.

mod rows;

use optrules::mining::bucket::sample::{Random, random};
use optrules::mining::scan::batch::Form;
use optrules::mining::segment::Request;
use optrules::mining::segment::condition::{Condition, Shape};
use optrules::mining::segment::digits::roundest;
use optrules::mining::total::{Ask, Direction, Totals};
use optrules::mining::value::{Key, Kind, float_key};
use rand::RngExt;

use self::rows::{AMPLE, NUMBER, Rows};
use crate::model::{pick, seeded};

const SHAPES: [Shape; 3] = [Shape::Between, Shape::OneSided, Shape::Cyclic];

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
        let rows = Rows::plain(&[NUMBER], vec![values.into_iter().map(Some).collect()], outcomes);
        let asks = [(None, None), (Some(0.03), None), (None, Some(0.55)), (Some(0.0), Some(0.4))];
        let asks = [&asks[..], &[(Some(0.3), Some(0.28))]].concat();
        let (min_support, level) = pick(&mut random, &asks);
        let shape = pick(&mut random, &[Shape::Between, Shape::OneSided]);
        let ask = Ask { min_support, level, ..DEFAULTS.ask };
        let request = Request { ask, shape, max_conditions: 1, max_segments: 1, max_p_value: 1.0 };
        let [whole, sampled] = [AMPLE, 100_000].map(|memory| rows.segments(request, memory).pop());
        assert_eq!(whole.is_some(), sampled.is_some(), "case {case}");
        let Some((whole, sampled)) = whole.zip(sampled) else { continue };
        let order = ask.compare(&whole.all, &sampled.all, &rows.totals(|_| true));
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
