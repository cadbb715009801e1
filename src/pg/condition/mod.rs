//! SQL conditions: those that scans run, and those that results show.
//!
//! Names and values from users get here only through the server's own quoting.

pub mod given;
pub mod range;
pub mod target;

use super::sys::catalog::Column;
use super::sys::datum::Value;
use super::sys::types::Type;
use super::sys::{settings, text};
use crate::mining::error::{Cause, Result};
use crate::mining::host;

/// One condition in two spellings that mean the same.
#[derive(Clone)]
pub struct Condition {
    /// For scans. It names the schema of every type and operator, so `search_path` has no say.
    pub sql: String,
    /// For people.
    pub shown: String,
}

impl Condition {
    /// A condition that is shown as it is run.
    fn plain(sql: String) -> Condition {
        Condition { shown: sql.clone(), sql }
    }

    /// `column IN (values)`, or with `negated`, `NOT IN`. There is at least one value.
    pub fn among(column: &Column, values: &[Literal], negated: bool) -> Result<Condition> {
        let equals = equality(column)?;
        let base = column.base.sql();
        let left =
            if column.is_domain { format!("{}::{base}", column.sql) } else { column.sql.clone() };
        // An enum needs no cast, and the caller may have no right to name its schema.
        let is_enum = column.base.is_enum();
        let cast = if is_enum { String::new() } else { format!("::{base}") };
        let test = |value: &Literal| format!("{left} {equals} {}{cast}", value.quoted);
        let sql = match values {
            [_, _, ..] if !is_enum && column.base.has_array_type() => {
                let items: Vec<&str> = values.iter().map(|value| value.quoted.as_str()).collect();
                format!("{left} {equals} ANY (ARRAY[{}]::{base}[])", items.join(", "))
            }
            _ => values.iter().map(test).collect::<Vec<_>>().join(" OR "),
        };

        let sql = format!("{}({sql})", if negated { "NOT " } else { "" });
        if !is_enum && !column.base.is_built_in() || column.base.names_objects() {
            // Off the search path, a plain = could be another operator, or none. And it would read
            // an object's name as a number.
            return Ok(Condition::plain(sql));
        }

        // Only a domain over an enum has no operators of its own to fall back on.
        let left = if is_enum { &left } else { &column.sql };
        let items: Vec<&str> = values.iter().map(|value| value.shown.as_str()).collect();
        let shown = match (items.as_slice(), negated) {
            ([only], false) => format!("{left} = {only}"),
            ([only], true) => format!("{left} <> {only}"),
            (_, false) => format!("{left} IN ({})", items.join(", ")),
            (_, true) => format!("{left} NOT IN ({})", items.join(", ")),
        };
        Ok(Condition { sql, shown })
    }
}

/// The operator that compares a column's values, or an error.
pub fn equality(column: &Column) -> Result<String> {
    column.base.equality().ok_or_else(|| {
        let (name, of_type) = (&column.name, column.base.name());
        Cause::WrongType
            .error(format!("column \"{name}\" has type {of_type}, which has no equality"))
    })
}

/// All of some conditions, as SQL for a scan.
pub fn all_of(conditions: &[Condition]) -> String {
    let parts: Vec<&str> = conditions.iter().map(|condition| condition.sql.as_str()).collect();
    if parts.is_empty() { "true".into() } else { parts.join(" AND ") }
}

/// A value of a column's type, written so that no setting changes its meaning.
#[derive(Clone)]
pub struct Literal {
    quoted: String,
    shown: String,
}

impl Literal {
    /// Reads a user's text in a type, under the user's settings.
    pub fn read(base: Type, text: &str) -> Literal {
        Literal::of(base, base.read(text))
    }

    /// Writes a value.
    pub fn of(base: Type, value: Value) -> Literal {
        host::tick();
        let portable = [
            (c"DateStyle", c"ISO"),
            (c"IntervalStyle", c"iso_8601"),
            (c"TimeZone", c"UTC"),
            (c"extra_float_digits", c"1"),
            (c"search_path", c"pg_catalog"),
        ];
        let text = match base {
            Type::BOOL => value.bool().to_string(),
            Type::TEXT | Type::VARCHAR => value.text(),
            _ => settings::with_settings(&portable, || base.write(value)),
        };
        let quoted = text::quote_literal(&text);
        let bare = match base {
            Type::BOOL | Type::INT2 | Type::INT4 | Type::INT8 => true,
            Type::NUMERIC | Type::FLOAT8 => text.ends_with(|c: char| c.is_ascii_digit()),
            _ => false,
        };
        Literal { shown: if bare { text } else { quoted.clone() }, quoted }
    }
}
