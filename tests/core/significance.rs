//! The p-value, against every arrangement of a small table and against direct arithmetic.

use optrules::mining::optimize::Shape;
use optrules::mining::significance::LogP;
use optrules::mining::tally::Tally;

use crate::model::*;

#[test]
fn even_the_most_striking_range_is_small_no_more_often_than_it_says() {
    const ROWS: i64 = 18;
    for (hits, shape) in [2, 5, 9, 14].into_iter().flat_map(|hits| SHAPES.map(|s| (hits, s))) {
        let valued = Tally { rows: ROWS, hits };
        let smallest = |arrangement: u32| {
            let rows: Vec<Row> = (0..ROWS).map(|key| (key, arrangement >> key & 1 == 1)).collect();
            let ranges = all_ranges(&finest(&rows), shape);
            ranges
                .iter()
                .map(|r| LogP::of_range(r.tally, valued, shape).p_value())
                .fold(1.0, f64::min)
        };
        let arrangements = (0..1u32 << ROWS).filter(|bits| i64::from(bits.count_ones()) == hits);
        let mut p_values: Vec<f64> = arrangements.map(smallest).collect();
        p_values.sort_by(f64::total_cmp);
        assert!(p_values[0] < 0.3);
        for (rank, &p_value) in p_values.iter().enumerate() {
            assert!((rank + 1) as f64 / p_values.len() as f64 <= p_value * (1.0 + 1e-9));
        }
    }
}

#[test]
fn the_p_value_is_the_documented_formula() {
    let ln_choose =
        |n: i64, k: i64| (0..k).map(|i| ((n - i) as f64 / (i + 1) as f64).ln()).sum::<f64>();
    let cases = [
        (1000, 330, 10_000, 2130),
        (4, 4, 10_000, 30),
        (50, 50, 100, 50),
        (9000, 2000, 10_000, 2000),
    ];
    for (n, h, all, hits) in cases {
        let chance = ln_choose(hits, h) + ln_choose(all - hits, n - h) - ln_choose(all, n);
        let expected = chance + ((all * h) as f64).ln();
        let (range, valued) = (Tally { rows: n, hits: h }, Tally { rows: all, hits });
        assert!((LogP::of_range(range, valued, Shape::Between).0 - expected).abs() < 1e-6);
    }
}

#[test]
fn huge_counts_keep_their_precision() {
    let valued = Tally { rows: 1 << 62, hits: 1 << 61 };
    let above_half = |sigmas: i64| {
        let range = Tally { rows: 1 << 61, hits: (1 << 60) + (sigmas << 29) };
        LogP::of_range(range, valued, Shape::Between).0
    };
    assert_eq!(above_half(3), 0.0);
    // A normal density falls by half the difference of the squares.
    assert!((above_half(20) - above_half(30) - 250.0).abs() < 1e-3);
}
