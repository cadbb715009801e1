//! One date, time or both, in the ISO spelling or a common local one.

use std::ops::RangeInclusive;

use chrono::{Datelike, Month, NaiveDate};
use serde::{Deserialize, Serialize};

use crate::mining::value::calendar::DAYS_TO_2000;
use crate::mining::value::{Key, Kind, MICROS_PER_DAY};

const SECOND: Key = 1_000_000;

/// Each is a template of `to_date`. A slash stands for any of `/.-`, and beside a month's name a dash
/// stands for a comma or a space too.
const TEMPLATES: [&str; 19] = [
    "YYYY-MM-DD",
    "YYYY/MM/DD",
    "DD/MM/YYYY",
    "MM/DD/YYYY",
    "DD/MM/YY",
    "MM/DD/YY",
    "YY-MM-DD",
    "YY/MM/DD",
    "DD-Mon-YYYY",
    "DD-Month-YYYY",
    "Mon-DD-YYYY",
    "Month-DD-YYYY",
    "DD-Mon-YY",
    "YY-Mon-DD",
    "Mon-YYYY",
    "Month-YYYY",
    "YYYY-MM",
    "MM/YYYY",
    "",
];

/// The fields of a date, in their order. A time of day alone has the pattern of none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pattern(u8);

/// Which field comes first, in a date that could be read in another order.
#[derive(Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum FieldOrder {
    Day,
    Month,
    Year,
}

impl Pattern {
    /// That of ISO 8601.
    pub const ISO: Pattern = Pattern(0);

    /// Each, with the bit that stands for it.
    pub(super) fn all() -> impl Iterator<Item = (Pattern, u32)> {
        (0..TEMPLATES.len() as u8).map(|at| (Pattern(at), 1 << at))
    }

    /// The one with this template.
    pub fn named(template: &str) -> Option<Pattern> {
        Pattern::all().map(|item| item.0).find(|pattern| pattern.template() == template)
    }

    /// What `to_date` calls it.
    pub fn template(self) -> &'static str {
        TEMPLATES.get(usize::from(self.0)).unwrap_or(&"")
    }

    /// The fields of that.
    pub fn fields(self) -> impl Iterator<Item = &'static str> {
        self.template().split_terminator(['-', '/'])
    }

    /// Its order, unless no other would fit the same text.
    pub fn order(self) -> Option<FieldOrder> {
        match self.template().get(..5)? {
            "DD/MM" => Some(FieldOrder::Day),
            "MM/DD" => Some(FieldOrder::Month),
            "YY-MM" | "YY/MM" | "YY-Mo" => Some(FieldOrder::Year),
            "DD-Mo" if self.lacks_century() => Some(FieldOrder::Day),
            _ => None,
        }
    }

    /// Whether its years have two digits. As in `to_date`, those are 1970 to 2069.
    pub fn lacks_century(self) -> bool {
        self.fields().any(|field| field == "YY")
    }
}

/// How a column writes dates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct DateFormat {
    pub pattern: Pattern,
    /// A date, a time or a timestamp. With a time zone, the pattern is ISO's.
    pub kind: Kind,
}

/// What is left to read.
struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn run(&mut self, test: impl Fn(&u8) -> bool) -> &'a [u8] {
        let run;
        (run, self.0) = self.0.split_at(self.0.iter().take_while(|byte| test(byte)).count());
        run
    }

    /// Takes the first of some words that comes next, in any case.
    fn one_of(&mut self, words: &[&str]) -> Option<usize> {
        let is_next = |word: &&str| {
            self.0.get(..word.len()).is_some_and(|next| next.eq_ignore_ascii_case(word.as_bytes()))
        };
        let at = words.iter().position(is_next)?;
        self.0 = &self.0[words[at].len()..];
        Some(at)
    }

    fn number(&mut self, digits: RangeInclusive<usize>, most: Key) -> Option<Key> {
        number(self.run(u8::is_ascii_digit), digits).filter(|&value| value <= most)
    }

    /// A time of day, in microseconds.
    fn time(&mut self) -> Option<Key> {
        let hour = self.number(1..=2, 23)?;
        self.one_of(&[":"])?;
        let mut micros = self.number(2..=2, 59)? * 60 * SECOND;
        if self.one_of(&[":"]).is_some() {
            micros += self.number(2..=2, 59)? * SECOND;
            if self.one_of(&["."]).is_some() {
                let digits = self.run(u8::is_ascii_digit);
                let fraction = number(digits, 1..=9)? as f64 / 10f64.powi(digits.len() as i32);
                micros += (fraction * 1e6).round_ties_even() as Key;
            }
        }
        let hour = match self.one_of(&["am", "pm", " am", " pm"]) {
            Some(half) if (1..=12).contains(&hour) => hour % 12 + 12 * (half as Key % 2),
            Some(_) => return None,
            None => hour,
        };
        Some(hour * 3600 * SECOND + micros)
    }

    /// How far a time zone is ahead of UTC, in microseconds.
    fn zone(&mut self) -> Option<Key> {
        let sign = match self.one_of(&["+", "-", " +", " -", "Z", " UTC"])? {
            4.. => return Some(0),
            sign => [1, -1][sign % 2],
        };
        let (hours, minutes) = self.run(u8::is_ascii_digit).split_at_checked(2)?;
        let minutes = match minutes {
            [] if self.one_of(&[":"]).is_some() => self.number(2..=2, 59)?,
            [] => 0,
            _ => number(minutes, 2..=2).filter(|&minutes| minutes < 60)?,
        };
        Some(
            sign * (number(hours, 2..=2).filter(|&hours| hours < 16)? * 60 + minutes) * 60 * SECOND,
        )
    }
}

fn number(digits: &[u8], count: RangeInclusive<usize>) -> Option<Key> {
    (count.contains(&digits.len()) && digits.iter().all(u8::is_ascii_digit))
        .then(|| digits.iter().fold(0, |sum, digit| sum * 10 + Key::from(digit - b'0')))
}

/// A date or a time, taken apart.
#[derive(Default)]
pub(super) struct WrittenDate<'a> {
    fields: [&'a [u8]; 3],
    /// What comes before the second field and the third.
    separators: [&'a [u8]; 2],
    time: Option<Key>,
    zone: Option<Key>,
}

impl<'a> WrittenDate<'a> {
    /// For text without white space around it.
    pub fn split(text: &'a [u8]) -> Option<WrittenDate<'a>> {
        let (mut rest, mut date) = (Cursor(text), WrittenDate::default());
        if !text.iter().take(3).any(|&byte| byte == b':') {
            for at in 0..3 {
                if at > 0 {
                    date.separators[at - 1] = rest.run(|byte| b"-/., ".contains(byte));
                }
                let is_name = rest.0.first().is_some_and(u8::is_ascii_alphabetic);
                date.fields[at] =
                    rest.run(if is_name { u8::is_ascii_alphabetic } else { u8::is_ascii_digit });
            }
            if rest.0.is_empty() {
                return (!date.fields[1].is_empty()).then_some(date);
            }
            rest.one_of(&["T", ", ", "  ", " "]).filter(|_| !date.fields[2].is_empty())?;
        }
        date.time = Some(rest.time()?);
        date.zone = if rest.0.is_empty() { None } else { Some(rest.zone()?) };
        // The server takes no half of the day in the middle of an ISO timestamp.
        let has = |letters: &[u8]| {
            date.fields.iter().all(|field| field.iter().all(u8::is_ascii_digit))
                && text.iter().any(|byte| letters.contains(byte))
        };
        (rest.0.is_empty() && !(has(b"Mm") && (has(b"Tt") || date.zone.is_some()))).then_some(date)
    }

    /// Whether its last field is likelier a day than a year of two digits.
    pub fn ends_late(&self) -> bool {
        matches!(self.fields[2], b"30" | b"31")
    }

    /// The least type that holds it.
    pub fn kind(&self) -> Kind {
        match (self.fields[0], self.time, self.zone) {
            (_, _, Some(_)) => Kind::Timestamptz,
            ([], ..) => Kind::Time,
            (_, Some(_), _) => Kind::Timestamp,
            _ => Kind::Date,
        }
    }

    /// Its day, counted from 2000-01-01, if it fits a pattern.
    pub fn day(&self, pattern: Pattern) -> Option<Key> {
        let count = self.fields.iter().take_while(|field| !field.is_empty()).count();
        let template = pattern.template();
        if pattern.fields().count() != count || self.zone.is_some() && pattern != Pattern::ISO {
            return None;
        }
        // With points, short fields are those of a version.
        let is_strict = count < 3 || self.separators[0] == b"." && pattern.lacks_century();
        let digits = || if is_strict { 2..=2 } else { 1..=2 };
        let [mut year, mut month, mut day] = [2000, 1, 1];
        for (field, text) in pattern.fields().zip(self.fields) {
            match field {
                "YYYY" => year = number(text, 4..=4)?,
                "YY" => year = 1970 + (number(text, 2..=2)? + 30) % 100,
                "MM" => month = number(text, digits())?,
                "DD" => day = number(text, digits())?,
                _ => {
                    let named: Month = str::from_utf8(text).ok()?.parse().ok()?;
                    let letters = if field == "Mon" { 3 } else { named.name().len() };
                    month = (text.len() == letters).then_some(named.number_from_month())?.into();
                }
            }
        }
        let (used, unused) = self.separators.split_at(count.saturating_sub(1));
        let fits = |separator: &&[u8]| match separator {
            [_] | [b',' | b'.', b' '] if template.contains("Mon") => true,
            [b'.'] => count == 3 && template.contains('/'),
            [b'/'] => template.contains('/'),
            _ => *separator == b"-",
        };
        // Two fields alone are often a code.
        let years = if count == 2 { 1900..=2100 } else { 1..=9999 };
        if !used.iter().all(fits) || unused.iter().any(|s| !s.is_empty()) || !years.contains(&year)
        {
            return None;
        }
        let date = NaiveDate::from_ymd_opt(year as i32, month as u32, day as u32)?;
        Some((date.num_days_from_ce() - DAYS_TO_2000).into())
    }

    /// Its key, if it fits a format.
    pub fn key(&self, DateFormat { pattern, kind }: DateFormat) -> Option<Key> {
        let (day, own) = (self.day(pattern)?, self.kind());
        let micros = day * MICROS_PER_DAY + self.time.unwrap_or(0) - self.zone.unwrap_or(0);
        (own == kind || (own, kind) == (Kind::Date, Kind::Timestamp))
            .then_some(if kind == Kind::Date { day } else { micros })
    }
}
