//! The columns that can be a measure or a weight, and how a scan reads them.

use super::Input;
use crate::mining::batch::Form;
use crate::mining::runtime::{Cause, Result};
use crate::mining::stats::Encoding;
use crate::mining::value::Kind;
use crate::mining::value::decimal::money_places;
use crate::pg::decode::reader::kind_of;
use crate::pg::sys::{Column, Type};

/// A column of numbers to add up.
#[derive(Clone)]
pub struct Measure {
    pub column: Column,
    input: Input,
    pub(crate) encoding: Encoding,
}

impl Measure {
    /// The column, if its type can hold numbers.
    pub(crate) fn of(column: &Column) -> Option<Measure> {
        let mut sql = column.sql.clone();
        let (form, encoding) = match (kind_of(column.base), column.base) {
            (Some(kind @ (Kind::Smallint | Kind::Integer | Kind::Bigint)), _) => {
                (Form::Value(kind), Encoding::Whole(0))
            }
            (Some(kind @ (Kind::Real | Kind::Double)), _) => (Form::Value(kind), Encoding::Float),
            (Some(Kind::Money), _) => (Form::Value(Kind::Money), Encoding::Whole(money_places())),
            (_, Type::INTERVAL) => (Form::Category, Encoding::Interval),
            (_, Type::NUMERIC) => (Form::Category, Encoding::Numeric),
            (_, Type::TEXT | Type::VARCHAR | Type::BPCHAR) => (Form::Category, Encoding::Text),
            (_, base) if base.is_string() => {
                sql.push_str("::pg_catalog.text");
                (Form::Category, Encoding::Text)
            }
            _ => return None,
        };
        Some(Measure { column: column.clone(), input: Input::new(sql, form), encoding })
    }

    /// What to read, so that rows have their value even if they are not `all_admitted`.
    pub(crate) fn input(&self, all_admitted: bool) -> Input {
        if all_admitted || self.input.form != Form::Value(Kind::Real) {
            return self.input.clone();
        }
        Input::new(format!("{}::pg_catalog.float8", self.input.sql), Form::Value(Kind::Double))
    }

    /// The column in the `role` of measure or weight, or an error.
    pub(crate) fn new(column: Column, role: &str) -> Result<Measure> {
        Measure::of(&column).ok_or_else(|| {
            let (name, of_type) = (&column.name, column.base.name());
            let hint = match (role, column.base) {
                ("measure", Type::BOOL) => {
                    "For a yes/no target, use optimized_confidence or mine_segments.".into()
                }
                _ => format!(
                    "A {role} has a number type, money or interval, or is text that holds numbers."
                ),
            };
            Cause::WrongType
                .error(format!("column \"{name}\" has type {of_type}, which cannot be a {role}"))
                .with_hint(hint)
        })
    }
}
