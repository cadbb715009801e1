//! The roundest bound in a gap between two values.

use super::key::key_float;
use super::{Floor, Key, Kind};

/// A day, an hour, ten minutes and so on, in microseconds.
const TIME_STEPS: [i128; 11] = [
    86_400_000_000,
    3_600_000_000,
    600_000_000,
    60_000_000,
    10_000_000,
    1_000_000,
    100_000,
    10_000,
    1_000,
    100,
    10,
];

/// The bound to write for a range that ends at `inner`, where the next value is `outer`. In a column
/// that `is_rounded`, a key stands for numbers on both sides of its decimal, so it is the last choice.
pub fn bound(kind: Kind, is_rounded: bool, inner: Key, outer: Key) -> Key {
    const MINUS_ZERO: Key = -1;
    let step = outer.cmp(&inner) as Key;
    let beyond = inner + if inner + step == MINUS_ZERO { 2 * step } else { step };
    roundest(kind, if is_rounded && beyond != outer { beyond } else { inner }, outer)
}

/// The value with the fewest digits from `inner` towards `outer`, which is left out. Of equally
/// short ones it is the nearest to `inner`.
pub fn roundest(kind: Kind, inner: Key, outer: Key) -> Key {
    let is_up = outer > inner;
    let is_within = |&key: &Key| {
        kind.finite().contains(&key)
            && if is_up { (inner..outer).contains(&key) } else { key > outer && key <= inner }
    };
    let multiple = |value: i128, step: i128| {
        if is_up { -(-value).div_euclid(step) } else { value.div_euclid(step) }
    };
    let on_step = |step: i128| Key::try_from(multiple(inner.into(), step) * step).ok();
    let found = if kind == Kind::Date {
        None
    } else if kind.is_temporal() || matches!(kind, Kind::Time | Kind::Interval) {
        TIME_STEPS.into_iter().filter_map(on_step).find(is_within)
    } else if !kind.is_float() {
        (0..=19).rev().filter_map(|power| on_step(10i128.pow(power))).find(is_within)
    } else {
        let (digits, exponent) = decimal(kind, inner);
        let rounded = |dropped: u32| {
            let (digits, exponent) =
                (multiple(digits, 10i128.pow(dropped.min(30))), exponent + dropped as i32);
            match kind.floor(&format!("{digits}e{exponent}")) {
                Some(Floor::At(key)) => Some(key),
                _ => None,
            }
        };
        let length = digits.unsigned_abs().checked_ilog10().unwrap_or(0) + 1;
        // Whole numbers come before fractions of as few digits.
        let most = length.max(exponent.min(0).unsigned_abs());
        [0].into_iter().chain((0..=most).rev().filter_map(rounded)).find(is_within)
    };
    found.unwrap_or(inner)
}

/// The digits and the exponent of a float's shortest decimal. An infinity is the last finite value.
fn decimal(kind: Kind, key: Key) -> (i128, i32) {
    let value = key_float(key.clamp(*kind.finite().start(), *kind.finite().end()));
    let text =
        if kind == Kind::Real { format!("{:e}", value as f32) } else { format!("{value:e}") };
    let (mantissa, exponent) = text.split_once('e').unwrap_or_default();
    let places = mantissa.split_once('.').map_or(0, |(_, fraction)| fraction.len() as i32);
    (mantissa.replace('.', "").parse().unwrap_or(0), exponent.parse().unwrap_or(0) - places)
}
