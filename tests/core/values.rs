//! Keys, decimals and the decoding of `numeric`.

use optrules::mining::bucket::sample::Random;
use optrules::mining::value::{Floor, Key, Kind, float_key, numeric};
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
        Kind::Double | Kind::Numeric => f64::from_bits(random.random()),
        _ => return random.random_range(first..=last) >> pick(random, &[0, 10, 30]),
    };
    float_key(if float.is_nan() { -0.0 } else { float })
}

#[test]
fn decimals_read_back_and_previous_values_are_values() {
    for mut random in seeded(50_000) {
        let kind = pick(&mut random, &Kind::ALL);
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
