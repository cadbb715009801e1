//! A rule's right side: how a scan reads it, and how a result names it.

use super::{Condition, Literal};
use crate::mining::error::Result;
use crate::mining::value::outcome::{Census, Outcome};
use crate::pg::reader::OutcomeReader;
use crate::pg::sys::catalog::Column;
use crate::pg::sys::types::Type;

/// A yes/no outcome that comes from one column.
#[derive(Clone)]
pub struct Target {
    pub column: Column,
    /// The expression that a scan passes to the reader.
    pub sql: String,
    pub reader: OutcomeReader,
    /// The condition to show, where it does not depend on what the column holds.
    shown: Option<String>,
}

impl Target {
    /// Whether a column of this type can say yes and no.
    pub fn could_be(base: Type) -> bool {
        OutcomeReader::of(base).is_some() || base.is_textual()
    }

    /// A column that says yes or no itself. A scan finds out whether it does.
    pub fn yes_no(column: Column) -> Target {
        let name = &column.sql;
        let (sql, reader) = match OutcomeReader::of(column.base) {
            Some(reader) => (name.clone(), reader),
            None if column.base.is_textual() => {
                (format!("{name}::pg_catalog.text"), OutcomeReader::Text)
            }
            // Every value of any other type is neither 0 nor 1.
            None => (format!("CASE WHEN {name} IS NOT NULL THEN 2 END"), OutcomeReader::Integer),
        };
        let shown = match reader {
            OutcomeReader::Boolean => Some(name.clone()),
            OutcomeReader::Text | OutcomeReader::Padded => None,
            _ => Some(format!("{name} = 1")),
        };
        Target { column, sql, reader, shown }
    }

    /// `column = value`.
    pub fn equal_to(column: Column, value: Literal) -> Result<Target> {
        let Condition { sql, shown } = Condition::among(&column, &[value], false)?;
        Ok(Target { column, sql, reader: OutcomeReader::Boolean, shown: Some(shown) })
    }

    /// The simplest condition that is true, false or NULL just where this target is, given what
    /// the column was seen to hold.
    pub fn shown(&self, census: &Census) -> String {
        if let Some(shown) = &self.shown {
            return shown.clone();
        }
        let name = &self.column.sql;
        let text = match self.column.base {
            Type::TEXT | Type::VARCHAR | Type::BPCHAR => name.clone(),
            _ => format!("{name}::text"),
        };
        match census.only_spelling() {
            _ if census.saw(Outcome::BLANK) => {
                format!(r"NULLIF(btrim({text}, E' \t\n\013\f\r'), '')::boolean")
            }
            Some(spelling) => format!("{text} = '{spelling}'"),
            None => format!("{text}::boolean"),
        }
    }
}
