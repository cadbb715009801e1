//! The hour, the weekday and the month of a point in time.

use chrono::{Datelike, Month, NaiveDate};
use serde::{Deserialize, Serialize};

use super::{Key, MICROS_PER_DAY};

/// The number of 2000-01-01, if that of 0001-01-01 is 1.
pub(super) const DAYS_TO_2000: i32 = 730_120;
/// The calendar repeats after 400 years.
const DAYS_PER_CYCLE: Key = 146_097;

/// A part of a date or a timestamp. Its values wrap round.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[allow(missing_docs)]
pub enum CalendarPart {
    Hour,
    Weekday,
    Month,
}

impl CalendarPart {
    /// Each in turn.
    pub const ALL: [CalendarPart; 3] =
        [CalendarPart::Hour, CalendarPart::Weekday, CalendarPart::Month];

    /// What users call it.
    pub fn name(self) -> &'static str {
        ["hour", "weekday", "month"][self as usize]
    }

    /// Its first value and its last. As in ISO 8601, Monday is 1.
    pub fn ends(self) -> [Key; 2] {
        [[0, 23], [1, 7], [1, 12]][self as usize]
    }

    /// Its value on a day from 2000-01-01, so many microseconds after that began.
    #[inline]
    pub fn of(self, day: Key, micros: Key) -> Key {
        let day = day + micros.div_euclid(MICROS_PER_DAY);
        match self {
            CalendarPart::Hour => micros.rem_euclid(MICROS_PER_DAY) / (MICROS_PER_DAY / 24),
            CalendarPart::Weekday => (day + 5).rem_euclid(7) + 1,
            CalendarPart::Month => {
                let alike = day.rem_euclid(DAYS_PER_CYCLE) as i32 + DAYS_TO_2000;
                NaiveDate::from_num_days_from_ce_opt(alike).map_or(0, |date| date.month().into())
            }
        }
    }

    /// A value in words.
    pub fn label(self, value: Key) -> String {
        const DAYS: [&str; 7] =
            ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
        let name = u8::try_from(value).ok().and_then(|value| match self {
            CalendarPart::Hour => None,
            CalendarPart::Weekday => DAYS.get(usize::from(value).checked_sub(1)?).copied(),
            CalendarPart::Month => Month::try_from(value).ok().map(|month| month.name()),
        });
        name.map_or_else(|| value.to_string(), String::from)
    }
}
