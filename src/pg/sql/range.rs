//! A range of values as SQL that selects exactly the counted rows, and can use an index.

use crate::mining::optimize::RangeShape;
use crate::mining::value::key::key_float;
use crate::mining::value::{Bounds, Key, Kind, MICROS_PER_DAY, numeric};
use crate::pg::sys::Comparison;
use crate::pg::sys::text::civil_date;

/// The least and the greatest interval.
const INTERVAL_ENDS: [&str; 2] = match cfg!(any(feature = "pg15", feature = "pg16")) {
    true => [
        "-2147483648 mons -2147483648 days -9223372036854775808 microseconds",
        "2147483647 mons 2147483647 days 9223372036854775807 microseconds",
    ],
    false => ["-infinity", "infinity"],
};

/// A column, with what it takes to write a range of it.
#[derive(Clone, Copy)]
pub struct Axis<'a> {
    /// What is compared: the quoted name, or for text the number in it.
    pub sql: &'a str,
    pub kind: Kind,
    /// Whether some `numeric` value was rounded on its way to a key.
    pub rounded: bool,
}

/// Where a range ends.
#[derive(Clone, Copy)]
pub struct End {
    pub key: Key,
    /// Whether it takes in every number that rounds to the key. One in a gap between values need not.
    pub is_rounded: bool,
}

/// A value in a condition.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Term {
    /// Its key. A category has none.
    pub key: Key,
    /// A category's text, or a decimal that the key may round.
    pub text: Option<String>,
}

impl Term {
    fn sql(&self, kind: Kind) -> String {
        match (&self.text, self.text.as_deref().and_then(vast_interval)) {
            (_, Some(interval)) if kind == Kind::Interval => format!("INTERVAL '{interval}'"),
            (Some(decimal), _) => decimal.clone(),
            (None, _) => literal(kind, self.key),
        }
    }
}

impl Axis<'_> {
    /// The condition for the values within `bounds`.
    pub fn predicate(self, Bounds { low, high }: Bounds, shape: RangeShape) -> String {
        let ends = [(low, RangeShape::AtMost), (high, RangeShape::AtLeast)];
        let mut tests = self.tests(ends.map(|(key, open)| (shape != open).then(|| self.at(key))));
        // PostgreSQL sorts NaN above everything.
        if shape == RangeShape::AtLeast && self.kind.is_float() {
            tests.push(format!("{} <> 'NaN'", self.sql));
        }
        tests.join(" AND ")
    }

    /// The end of a range that a value of the column has.
    pub fn at(self, key: Key) -> End {
        End { key, is_rounded: self.rounded }
    }

    /// A test for each end that is closed, or one for both.
    pub fn tests(self, [low, high]: [Option<End>; 2]) -> Vec<String> {
        let wraps = low.zip(high).is_some_and(|(low, high)| low.key > high.key);
        let edges = [low.map(|end| self.edge(end, false)), high.map(|end| self.edge(end, true))];
        self.edge_tests(edges, wraps)
    }

    /// The same, from their [edges](Axis::edge).
    pub(super) fn edge_tests(
        self,
        edges: [Option<(Comparison, Term)>; 2],
        wraps: bool,
    ) -> Vec<String> {
        let name = self.sql;
        match edges.map(|edge| edge.map(|(test, value)| (test.symbol(), value.sql(self.kind)))) {
            [Some((">=", low)), Some(("<=", high))] if !wraps => {
                vec![format!("{name} BETWEEN {low} AND {high}")]
            }
            ends => {
                ends.iter().flatten().map(|(op, value)| format!("{name} {op} {value}")).collect()
            }
        }
    }

    /// The test that the column has one of some values, or none of them, unless there are none.
    pub fn among(self, values: &[Term], is_negated: bool) -> Option<String> {
        let [one, many] = if is_negated { ["<>", "NOT IN"] } else { ["=", "IN"] };
        match &Vec::from_iter(values.iter().map(|value| value.sql(self.kind)))[..] {
            [] => None,
            [only] => Some(format!("{} {one} {only}", self.sql)),
            all => Some(format!("{} {many} ({})", self.sql, all.join(", "))),
        }
    }

    /// Whether `bounds` hold just one value of the column, which `=` can name.
    pub fn is_one_value(self, Bounds { low, high }: Bounds) -> bool {
        let is_vast = self.kind == Kind::Interval && !self.kind.finite().contains(&low);
        low == high && !self.rounded && !is_vast
    }

    /// How the values within one end compare, and with what.
    pub(super) fn edge(self, End { key, is_rounded }: End, upper: bool) -> (Comparison, Term) {
        let [strict, inclusive] = match upper {
            true => [Comparison::Less, Comparison::AtMost],
            false => [Comparison::Greater, Comparison::AtLeast],
        };
        // An infinite key stands for every interval beyond the finite ones.
        if self.kind == Kind::Interval && key == if upper { Key::MIN } else { Key::MAX } {
            return (strict, Term { key: if upper { key + 1 } else { key - 1 }, text: None });
        }
        // A rounded key stands for every number that rounds to it, so the end moves out to them.
        match is_rounded.then(|| numeric::rounding_edge(key_float(key), upper)).flatten() {
            Some((edge, is_in)) => {
                (if is_in { inclusive } else { strict }, Term { key, text: Some(edge) })
            }
            None => (inclusive, Term { key, text: None }),
        }
    }
}

/// The value of a key as SQL.
pub fn literal(kind: Kind, key: Key) -> String {
    let text = text(kind, key);
    match kind {
        // A literal of money would be read by the locale's rules.
        Kind::Money if key < 0 => format!("({text})::money"),
        Kind::Money => format!("{text}::money"),
        _ if kind.is_temporal() || matches!(kind, Kind::Time | Kind::Interval) => {
            format!("{} '{text}'", kind.name().to_uppercase())
        }
        // A bare 0.1 would be compared as a double, which the real 0.1 is not.
        Kind::Real => format!("REAL '{text}'"),
        _ if !kind.finite().contains(&key) => format!("'{text}'"),
        _ => text,
    }
}

/// The value of a key as text that reads the same under any `DateStyle`, `IntervalStyle` and
/// `TimeZone`.
pub fn text(kind: Kind, key: Key) -> String {
    match kind {
        Kind::Time => clock(key),
        Kind::Interval => duration(key),
        _ if kind.is_temporal() => instant(kind, key),
        _ => kind.decimal(key),
    }
}

fn duration(key: Key) -> String {
    let (days, rest) = (key / MICROS_PER_DAY, key % MICROS_PER_DAY);
    let time = format!("{}{}", if rest < 0 { "-" } else { "" }, clock(rest.abs()));
    let whole_days = format!("{days} day{}", if days == 1 { "" } else { "s" });
    match (days, rest) {
        _ if !Kind::Interval.finite().contains(&key) => INTERVAL_ENDS[usize::from(key > 0)].into(),
        (0, _) => time,
        (_, 0) => whole_days,
        _ => format!("{whole_days} {time}"),
    }
}

/// The text of an interval of so many `seconds`, if there is one and it is too long for a finite key.
pub fn vast_interval(seconds: &str) -> Option<String> {
    let (whole, fraction) = seconds.split_once('.').unwrap_or((seconds, ""));
    let fraction = Some(fraction.trim_end_matches('0')).filter(|digits| digits.len() <= 6)?;
    let micros: i128 = format!("{whole}{fraction:0<6}").parse().ok()?;
    let (day, most) =
        (i128::from(MICROS_PER_DAY), |n: i128| n.clamp(i32::MIN.into(), i32::MAX.into()));
    let months = most(micros / day / 30);
    let days = most(micros / day - 30 * months);
    let rest = i64::try_from(micros - (30 * months + days) * day).ok()?;
    let is_vast = !Key::try_from(micros).is_ok_and(|key| Kind::Interval.finite().contains(&key));
    is_vast.then(|| format!("{months:+} mons {days:+} days {rest:+} microseconds"))
}

fn instant(kind: Kind, key: Key) -> String {
    if !kind.finite().contains(&key) {
        return kind.decimal(key).to_lowercase();
    }
    let (day, time) = match kind {
        Kind::Date => (key, String::new()),
        _ => {
            (key.div_euclid(MICROS_PER_DAY), format!(" {}", clock(key.rem_euclid(MICROS_PER_DAY))))
        }
    };
    let [year, month, day] = civil_date(day as i32);
    let zone = if kind == Kind::Timestamptz { "+00" } else { "" };
    let (year, era) = if year > 0 { (year, "") } else { (1 - year, " BC") };
    format!("{year:04}-{month:02}-{day:02}{time}{zone}{era}")
}

fn clock(micros: i64) -> String {
    let seconds = micros / 1_000_000;
    let fraction = format!(".{:06}", micros % 1_000_000);
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    format!("{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}
