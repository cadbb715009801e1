//! The argument `read_as`: how to read a column, where its type does not say.

use std::collections::BTreeMap;

use serde_json::Value as Json;

use super::{AS_TEXT, Columns};
use crate::mining::runtime::error::excerpt;
use crate::mining::runtime::{Cause, Error, Result};
use crate::mining::value::format::{Convention, DecimalMark, FieldOrder, Format};
use crate::mining::value::{CalendarPart, Kind};
use crate::pg::decode::reader::kind_of;
use crate::pg::sql::list;
use crate::pg::sys::contexts::briefly;
use crate::pg::sys::{Call, Column, Type};

const NAME: &str = "read_as";

/// Each convention, by its name.
pub const CONVENTIONS: [(&str, Convention); 4] = [
    ("decimal point", Convention::Decimal(DecimalMark::Point)),
    ("decimal comma", Convention::Decimal(DecimalMark::Comma)),
    ("day first", Convention::First(FieldOrder::Day)),
    ("month first", Convention::First(FieldOrder::Month)),
];

/// How to read a column.
#[derive(Clone, Default)]
pub struct ReadAs {
    /// As names that have no order.
    pub is_category: bool,
    /// As values that wrap round.
    pub is_cyclic: bool,
    /// The one that its text follows.
    pub convention: Option<Convention>,
    /// The one that a comparison found in more rows than the search will see.
    pub found: Option<Convention>,
    /// The only parts to search, where `None` is the value itself. Empty if the user named none.
    pub parts: Vec<Option<CalendarPart>>,
}

impl ReadAs {
    /// Takes one word, if it is known and fits a column and the earlier words.
    fn add(&mut self, word: &str, column: &Column) -> Option<()> {
        let (kind, is_text) = (kind_of(column.base), column.base.is_string());
        let part = CalendarPart::ALL.into_iter().find(|part| part.name() == word);
        match (word, part) {
            ("category", _) => self.is_category = true,
            ("cyclic", _) => self.is_cyclic = true,
            ("value", _) => self.parts.push(None),
            (_, Some(_)) if is_text || kind.is_some_and(Kind::is_temporal) => self.parts.push(part),
            _ => {
                let (_, convention) = CONVENTIONS.into_iter().find(|known| known.0 == word)?;
                // A column that has been given its type since needs none.
                let fits = is_text
                    || column.base.is_json()
                    || kind.is_some_and(|kind| {
                        kind.is_temporal() == matches!(convention, Convention::First(_))
                    });
                (fits && self.convention.replace(convention).is_none()).then_some(())?;
            }
        }
        Some(())
    }

    /// Whether a part, or with `None` the value itself, is to be searched.
    pub fn wants(&self, part: Option<CalendarPart>) -> bool {
        if self.parts.is_empty() {
            !self.is_category || part.is_none()
        } else {
            self.parts.contains(&part)
        }
    }
}

/// The readings that were asked for, by the quoted names of their columns.
#[derive(Default)]
pub struct Readings {
    by_column: BTreeMap<String, ReadAs>,
    /// Whether the function has the argument, so that a hint may offer it.
    pub are_offered: bool,
}

/// The error for a part that a column does not have.
pub fn lacks(name: &str, part: CalendarPart) -> Error {
    let holds = match part {
        CalendarPart::Hour => "dates with a time of day",
        CalendarPart::Weekday => "whole dates",
        CalendarPart::Month => "dates",
    };
    Cause::InvalidArgument.error(format!(
        "column \"{name}\" cannot be read as \"{}\": it does not hold {holds}",
        part.name()
    ))
}

fn malformed(message: String) -> Error {
    Cause::InvalidArgument.error(message).with_hint(
        r#"Write it like {"shop": "category", "hour": "cyclic", "price": "decimal comma", "sold": "day first", "created": ["hour", "weekday"]}."#,
    )
}

impl Readings {
    pub fn read(call: Call, columns: &mut Columns) -> Result<Readings> {
        let mut readings = Readings { are_offered: call.has(NAME), ..Readings::default() };
        let argument = readings.are_offered.then(|| call.value(NAME, Some(Type::JSONB)));
        let Some(argument) = argument.flatten() else { return Ok(readings) };
        list::check_size(argument, NAME, list::COPIES)?;
        let json = briefly(|| Type::JSONB.write(argument));
        let pairs: Option<BTreeMap<String, Json>> = serde_json::from_str(&json).map_err(|_| {
            malformed(format!("{NAME} must be a JSON object, not {}", excerpt(&json)))
        })?;
        for (name, wanted) in pairs.into_iter().flatten() {
            let (column, mut reading) = (columns.named(&name)?, ReadAs::default());
            let words = wanted.as_array().map_or(std::slice::from_ref(&wanted), Vec::as_slice);
            let fits = words
                .iter()
                .all(|word| word.as_str().and_then(|word| reading.add(word, &column)).is_some());
            if !fits || words.is_empty() || reading.is_category && words.len() > 1 {
                let wanted = excerpt(&wanted.to_string());
                return Err(malformed(format!("column \"{name}\" cannot be read as {wanted}")));
            }
            readings.by_column.insert(column.sql, reading);
        }
        Ok(readings)
    }

    /// Whether the column that `sql` reads as text is said to hold numbers or dates.
    pub fn is_of_values(&self, sql: &str) -> bool {
        let reading = self.by_column.get(sql.trim_end_matches(AS_TEXT));
        reading.is_some_and(|reading| {
            reading.convention.is_some() || reading.parts.iter().any(Option::is_some)
        })
    }

    /// Notes the format that a column was found to have.
    pub fn learn(&mut self, column: &Column, format: &Format) {
        self.by_column.entry(column.sql.clone()).or_default().found = Convention::of(format);
    }

    /// That of a column.
    pub fn of(&self, column: &Column) -> ReadAs {
        self.by_column.get(&column.sql).cloned().unwrap_or_default()
    }
}
