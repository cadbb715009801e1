//! Keys, decimals and the decoding of `numeric`.

use optrules::mining::bucket::Random;
use optrules::mining::value::key::{float_key, interval_key};
use optrules::mining::value::{Decoded, Floor, Key, Kind, TextContent, numeric, text};
use rand::RngExt;

use crate::model::*;

/// The key of a value of `kind`, often an extreme one.
pub fn any_key(random: &mut Random, kind: Kind) -> Key {
    let (first, last) = kind.finite().into_inner();
    let (below, above) = kind.infinities().unwrap_or((first, last));
    if random.random_bool(0.2) {
        return pick(random, &[below, first, 0, last, above]);
    }
    let float = match kind {
        Kind::Real => f32::from_bits(random.random()).into(),
        Kind::Double | Kind::Numeric | Kind::Text => f64::from_bits(random.random()),
        _ => return random.random_range(first..=last) >> pick(random, &[0, 10, 30]),
    };
    float_key(if float.is_nan() { -0.0 } else { float })
}

#[test]
fn decimals_read_back_and_previous_values_are_values() {
    let kinds =
        [&Kind::STORED[..], &[Kind::Time, Kind::Interval, Kind::Money, Kind::Text]].concat();
    for mut random in seeded(50_000) {
        let kind = pick(&mut random, &kinds);
        let key = any_key(&mut random, kind);
        assert!(kind.holds(key));
        assert_eq!(kind.floor(&kind.decimal(key)), Some(Floor::At(key)), "{kind:?} {key}");
        assert!(kind.previous(key).is_none_or(|previous| previous < key && kind.holds(previous)));
    }
}

#[test]
fn numbers_between_values_fall_to_the_lower_one() {
    assert_eq!(Kind::Integer.floor("18.5"), Some(Floor::Above(18)));
    assert_eq!(Kind::Integer.floor("-0.0000001"), Some(Floor::Above(-1)));
    assert_eq!(Kind::Smallint.floor("40000"), Some(Floor::Above(32767)));
    assert_eq!(Kind::Smallint.floor("-40000"), Some(Floor::BelowAll));
    assert_eq!(Kind::Date.floor("946684800"), Some(Floor::At(0)));
    assert_eq!(Kind::Date.floor("946684799"), Some(Floor::Above(-1)));
    assert_eq!(Kind::Double.floor("NaN"), None);
    assert_eq!(float_key(-0.0), float_key(0.0));
}

#[test]
fn numeric_decodes_to_the_double_that_its_text_parses_to() {
    for mut random in seeded(300_000) {
        let len = pick(&mut random, &[1, 2, 3, 4, 4, 5, 5, 6, 9, 10, 30]);
        let mut digits: Vec<u16> = (0..len).map(|_| random.random_range(0..10_000)).collect();
        digits[0] = (digits[0] / pick(&mut random, &[1, 100, 1000])).max(1);
        digits[len - 1] = pick(&mut random, &[digits[len - 1].max(1), 5000, 1200]);
        let reach = pick(&mut random, &[3, 10, 90]);
        let (weight, negative): (i16, bool) = (random.random_range(-reach..reach), random.random());
        let header = match (-64..64).contains(&weight) {
            true => vec![0x8000 | u16::from(negative) << 13 | weight as u16 & 0x7F],
            false => vec![u16::from(negative) << 14, weight as u16],
        };
        let bytes: Vec<u8> = header.iter().chain(&digits).flat_map(|w| w.to_ne_bytes()).collect();

        let all_digits: String = digits.iter().map(|digit| format!("{digit:04}")).collect();
        let text = format!("{}0.{all_digits}e{}", if negative { "-" } else { "" }, 4 * weight + 4);
        let decoded = numeric::decode(&bytes).unwrap();
        assert_eq!(decoded.value, text.parse::<f64>().unwrap(), "{text}");
        if !decoded.rounded {
            let shortest = format!("{:e}", decoded.value.abs()).replace('.', "");
            assert_eq!(shortest.split('e').next().unwrap(), all_digits.trim_matches('0'), "{text}");
        }
    }
}

#[test]
fn text_is_a_plain_number_or_missing_or_neither() {
    let numbers = [
        (" 25.5\r", 25.5, false),
        ("+2E2", 200.0, false),
        ("-.5", -0.5, false),
        ("007.", 7.0, false),
        ("0.000e5", 0.0, false),
        ("1.50000000000000000000", 1.5, false),
        ("9007199254740991", 9007199254740991.0, false),
        ("9007199254740993", 9007199254740992.0, true),
        ("0.10000000000000001", 0.1, true),
        ("1e-999", 0.0, true),
        ("1e999", f64::INFINITY, true),
        ("-Infinity", f64::NEG_INFINITY, false),
    ];
    for (given, value, rounded) in numbers {
        let expected = TextContent::Number(Decoded { value, rounded });
        assert_eq!(text::read(given.as_bytes()), expected, "{given}");
    }
    for given in ["", " \t\x0B", "NaN", " nan "] {
        assert_eq!(text::read(given.as_bytes()), TextContent::Missing, "{given}");
    }
    for given in ["8.9%", "1,234", "1 2", ".", "-", "1e", "-nan", "1_000", "0x1F", "1e99999", "٣"]
    {
        assert_eq!(text::read(given.as_bytes()), TextContent::Other, "{given}");
    }
}

#[test]
fn an_interval_counts_seconds_with_months_of_30_days() {
    let seconds = |micros: i64, days: i32, months: i32| {
        let stored = [&micros.to_ne_bytes()[..], &days.to_ne_bytes(), &months.to_ne_bytes()];
        Kind::Interval.decimal(interval_key(&stored.concat()).unwrap())
    };
    assert_eq!(seconds(1_500_000, -29, 1), "86401.5");
    assert_eq!(seconds(0, 0, i32::MIN), "-Infinity");
    assert_eq!(Kind::Money.decimal(-1250), "-12.5");
}
