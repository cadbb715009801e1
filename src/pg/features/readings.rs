//! The argument `read_as`: how to read a column, where its type does not say.

use std::collections::BTreeMap;

use serde_json::Value as Json;

use super::Columns;
use crate::mining::runtime::error::excerpt;
use crate::mining::runtime::{Cause, Result};
use crate::pg::sql::list;
use crate::pg::sys::contexts::briefly;
use crate::pg::sys::{Call, Column, Type};

/// A way to read a column.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ReadAs {
    /// As its type says.
    Value,
    /// As names that have no order.
    Category,
    /// As values that wrap round.
    Cyclic,
}

/// The readings that were asked for, by the numbers of their columns.
#[derive(Default)]
pub struct Readings(BTreeMap<i16, ReadAs>);

impl Readings {
    pub fn read(call: Call, columns: &mut Columns) -> Result<Readings> {
        const NAME: &str = "read_as";
        const SPELLINGS: [&str; 4] = ["decimal comma", "decimal point", "day first", "month first"];
        const PARTS: [&str; 4] = ["value", "hour", "weekday", "month"];
        let argument = call.has(NAME).then(|| call.value(NAME, Some(Type::JSONB)));
        let Some(argument) = argument.flatten() else { return Ok(Readings::default()) };
        list::check_size(argument, NAME, list::COPIES)?;
        let json = briefly(|| Type::JSONB.write(argument));
        let refuse = |cause: Cause, message: String| {
            cause.error(message).with_hint(r#"Write it like {"shop": "category", "hour": "cyclic"}. For any other reading, use a view or a query."#)
        };
        let pairs: Option<BTreeMap<String, Json>> = serde_json::from_str(&json).map_err(|_| {
            refuse(
                Cause::InvalidArgument,
                format!("{NAME} must be a JSON object, not {}", excerpt(&json)),
            )
        })?;
        let is_among = |words: [&str; 4], word: &Json| words.iter().any(|known| word == known);
        let mut readings = Readings::default();
        for (name, wanted) in pairs.into_iter().flatten() {
            let column = columns.named(&name)?;
            let cannot = |cause| {
                refuse(
                    cause,
                    format!("column \"{name}\" cannot be read as {}", excerpt(&wanted.to_string())),
                )
            };
            let reading = match &wanted {
                word if word == "category" => ReadAs::Category,
                word if word == "cyclic" => ReadAs::Cyclic,
                Json::Array(parts) if parts[..] == ["value"] => ReadAs::Value,
                Json::Array(parts)
                    if !parts.is_empty() && parts.iter().all(|part| is_among(PARTS, part)) =>
                {
                    return Err(cannot(Cause::Unsupported));
                }
                word if is_among(SPELLINGS, word) => return Err(cannot(Cause::Unsupported)),
                _ => return Err(cannot(Cause::InvalidArgument)),
            };
            readings.0.insert(column.number, reading);
        }
        Ok(readings)
    }

    /// That of a column.
    pub fn of(&self, column: &Column) -> ReadAs {
        self.0.get(&column.number).copied().unwrap_or(ReadAs::Value)
    }
}
