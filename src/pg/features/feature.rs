//! What a condition can be about.

use crate::mining::batch::Form;
use crate::mining::runtime::{Cause, Result};
use crate::mining::value::Kind;
use crate::pg::decode::reader::kind_of;
use crate::pg::sql::{Axis, numbers};
use crate::pg::sys::{Column, Type};

/// The cast that makes text of any string.
pub const AS_TEXT: &str = "::pg_catalog.text";

/// An expression that becomes a column of the batches.
#[derive(Clone)]
pub struct Input {
    pub sql: String,
    pub form: Form,
}

impl Input {
    /// Some tests as the bits of a `bigint`, from the lowest up. NULL is 0.
    pub fn of_flags(tests: &[String]) -> Input {
        let number = |value: i64| format!("'{value}'::pg_catalog.int8");
        let sql = tests.iter().enumerate().fold(number(0), |sum, (bit, test)| {
            let (set, clear) = (number(1 << bit), number(0));
            format!("{sum} OPERATOR(pg_catalog.|) CASE WHEN {test} THEN {set} ELSE {clear} END")
        });
        Input { sql: format!("({sql})"), form: Form::Value(Kind::Bigint) }
    }
}

/// A value that each row has.
#[derive(Clone)]
pub struct Feature {
    /// Its name in results.
    pub name: String,
    /// What a range of it compares.
    pub operand: String,
    /// That of its ranges. For a category it is text, which only a scan can show to hold numbers.
    pub kind: Kind,
    /// The column that it comes from.
    pub column: Column,
}

impl Feature {
    /// A whole column.
    pub fn of(column: Column) -> Feature {
        let (operand, kind) = match kind_of(column.base) {
            Some(kind) => (column.sql.clone(), kind),
            None => (numbers::cast(&column.sql), Kind::Text),
        };
        Feature { name: column.name.clone(), operand, kind, column }
    }

    /// The same, or an error if its type has no ranges.
    pub fn ordered(column: Column) -> Result<Feature> {
        if kind_of(column.base).is_some() || column.base.is_string() {
            return Ok(Feature::of(column));
        }
        let (name, of_type) = (&column.name, column.base.name());
        let message = format!("column \"{name}\" has type {of_type}, which cannot be an attribute");
        Err(Cause::WrongType.error(message).with_hint(
            "For a column of categories, use mine_segments. Otherwise use a view with a cast to a \
             number, money, a date, a time, a timestamp or an interval.",
        ))
    }

    /// How a scan reads its ordered values.
    pub fn input(&self) -> Input {
        let is_plain = [Type::TEXT, Type::VARCHAR, Type::BPCHAR].contains(&self.column.base);
        let cast = if self.kind == Kind::Text && !is_plain { AS_TEXT } else { "" };
        Input { sql: format!("{}{cast}", self.column.sql), form: Form::Value(self.kind) }
    }

    /// How its ranges are written, given whether some value was `rounded` on its way to a key.
    pub fn axis(&self, rounded: bool) -> Axis<'_> {
        Axis { sql: &self.operand, kind: self.kind, rounded }
    }
}
