//! Values of every supported type as 64-bit keys that sort as the values do.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

/// A value's stand-in. Integers and `money` are their own keys. Dates count days from 2000-01-01,
/// and timestamps, times and intervals count microseconds. The other types use [`float_key`].
pub type Key = i64;

/// The step from one day to the next, in the keys of timestamps, times and intervals.
pub const MICROS_PER_DAY: Key = 86_400_000_000;

/// The type of a value. The numbers are part of the binary format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Kind {
    Smallint = 1,
    Integer = 2,
    Bigint = 3,
    Real = 4,
    Double = 5,
    Numeric = 6,
    Date = 7,
    Timestamp = 8,
    Timestamptz = 9,
    Time = 10,
    Interval = 11,
    Money = 12,
    /// Text that holds numbers.
    Text = 13,
}

/// The key of a double that is not NaN. Both zeros get the same key.
#[inline]
pub fn float_key(value: f64) -> Key {
    flip_negative((value + 0.0).to_bits() as i64)
}

/// The inverse of [`float_key`].
pub fn key_float(key: Key) -> f64 {
    f64::from_bits(flip_negative(key) as u64)
}

/// The key of an `interval` as it is stored. A month has 30 days, as in the server's comparisons.
/// Past 292,000 years, an interval counts as infinite.
#[inline]
pub fn interval_key(stored: &[u8]) -> Option<Key> {
    let (micros, rest) = stored.split_first_chunk()?;
    let (days, months) = rest.split_first_chunk()?;
    let [days, months] = [days, months.first_chunk()?].map(|n| i128::from(i32::from_ne_bytes(*n)));
    let key = (days + 30 * months) * i128::from(MICROS_PER_DAY);
    let key = key + i128::from(i64::from_ne_bytes(*micros));
    Some(key.clamp(Key::MIN.into(), Key::MAX.into()) as Key)
}

#[inline]
fn flip_negative(bits: i64) -> i64 {
    bits ^ ((bits >> 63) & i64::MAX)
}

impl Kind {
    /// The kinds that a summary can hold.
    pub const STORED: [Kind; 9] = [
        Kind::Smallint,
        Kind::Integer,
        Kind::Bigint,
        Kind::Real,
        Kind::Double,
        Kind::Numeric,
        Kind::Date,
        Kind::Timestamp,
        Kind::Timestamptz,
    ];

    /// The SQL name, which is also the name in the text format.
    pub fn name(self) -> &'static str {
        match self {
            Kind::Smallint => "smallint",
            Kind::Integer => "integer",
            Kind::Bigint => "bigint",
            Kind::Real => "real",
            Kind::Double => "double precision",
            Kind::Numeric => "numeric",
            Kind::Date => "date",
            Kind::Timestamp => "timestamp",
            Kind::Timestamptz => "timestamptz",
            Kind::Time => "time",
            Kind::Interval => "interval",
            Kind::Money => "money",
            Kind::Text => "text",
        }
    }

    /// Whether keys come from [`float_key`]. These are also the types that have NaN.
    pub fn is_float(self) -> bool {
        matches!(self, Kind::Real | Kind::Double | Kind::Numeric | Kind::Text)
    }

    /// Whether values are dates or timestamps.
    pub fn is_temporal(self) -> bool {
        matches!(self, Kind::Date | Kind::Timestamp | Kind::Timestamptz)
    }

    /// The keys of minus and plus infinity, for the types that have them.
    pub fn infinities(self) -> Option<(Key, Key)> {
        match self {
            Kind::Smallint | Kind::Integer | Kind::Bigint | Kind::Time | Kind::Money => None,
            Kind::Date => Some((i32::MIN.into(), i32::MAX.into())),
            Kind::Timestamp | Kind::Timestamptz | Kind::Interval => Some((Key::MIN, Key::MAX)),
            _ => Some((float_key(f64::NEG_INFINITY), float_key(f64::INFINITY))),
        }
    }

    /// The keys from the smallest to the largest finite value.
    pub fn finite(self) -> RangeInclusive<Key> {
        match self {
            Kind::Smallint => i16::MIN.into()..=i16::MAX.into(),
            Kind::Integer => i32::MIN.into()..=i32::MAX.into(),
            Kind::Bigint | Kind::Money => Key::MIN..=Key::MAX,
            Kind::Time => 0..=MICROS_PER_DAY,
            Kind::Interval => Key::MIN + 1..=Key::MAX - 1,
            Kind::Real => float_key(f32::MIN.into())..=float_key(f32::MAX.into()),
            Kind::Double | Kind::Numeric | Kind::Text => float_key(f64::MIN)..=float_key(f64::MAX),
            // From 4714-11-24 BC to 5874897-12-31, and to the end of 294276.
            Kind::Date => -2_451_545..=2_145_031_948,
            Kind::Timestamp | Kind::Timestamptz => {
                -211_813_488_000_000_000..=9_223_371_331_199_999_999
            }
        }
    }

    /// Whether some value of this type has this key.
    pub fn holds(self, key: Key) -> bool {
        if !self.finite().contains(&key) {
            return self.infinities().is_some_and(|(below, above)| key == below || key == above);
        }
        match self {
            Kind::Real => float_key((key_float(key) as f32).into()) == key,
            Kind::Double | Kind::Numeric | Kind::Text => float_key(key_float(key)) == key,
            _ => true,
        }
    }

    /// The key of the next smaller value, if there is one.
    pub fn previous(self, key: Key) -> Option<Key> {
        let finite = self.finite();
        if key <= *finite.start() {
            return self.infinities().map(|(below, _)| below).filter(|&below| below < key);
        }
        Some(match self {
            Kind::Real => float_key((key_float(key) as f32).next_down().into()),
            Kind::Double | Kind::Numeric | Kind::Text => float_key(key_float(key).next_down()),
            _ => (key - 1).min(*finite.end()),
        })
    }
}
