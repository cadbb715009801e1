//! SQL conditions: those that scans run, and those that results show.
//!
//! Names and values from users get here only through the server's own quoting.

pub mod given;
mod literal;
pub mod numbers;
pub mod range;
pub mod target;

pub use self::literal::Literal;
use super::sys::catalog::Column;
use super::sys::types::{Comparison, Type};
use crate::mining::error::{Cause, Result};

/// One condition in two spellings that mean the same.
#[derive(Clone)]
pub struct Condition {
    /// For scans. It names the schema of every type and operator, so `search_path` has no say.
    pub sql: String,
    /// For people.
    pub shown: String,
    /// The values in it that a user typed.
    pub sought: Option<Sought>,
}

/// Values that a user expects a column to hold. One that it does not is likely a slip.
#[derive(Clone)]
pub struct Sought {
    pub column: Column,
    pub values: Vec<Literal>,
    pub demand: Demand,
}

/// What a condition asks of a row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Demand {
    /// To have one of the values.
    OneOf,
    /// That, or NULL.
    OneOfOrNull,
    /// To have none of them.
    NoneOf,
}

/// The left side of a comparison.
struct Operand<'a> {
    column: &'a Column,
    /// The type in which it compares.
    base: Type,
    sql: String,
    shown: String,
}

impl Condition {
    fn new(sql: String, shown: String) -> Condition {
        Condition { sql, shown, sought: None }
    }

    /// A condition that is shown as it is run.
    fn plain(sql: String) -> Condition {
        Condition::new(sql.clone(), sql)
    }

    /// `column IN (values)`, or with `negated`, `NOT IN`. There is at least one value.
    pub fn among(column: &Column, values: &[Literal], negated: bool) -> Result<Condition> {
        Operand::of(column).among(values, negated)
    }
}

impl<'a> Operand<'a> {
    /// A column in its own type.
    fn of(column: &'a Column) -> Operand<'a> {
        let (name, base) = (&column.sql, column.base);
        let sql = if column.is_domain { format!("{name}::{}", base.sql()) } else { name.clone() };
        // Only a domain over an enum has no operators of its own to fall back on.
        let shown = if base.is_enum() { sql.clone() } else { name.clone() };
        Operand { column, base, sql, shown }
    }

    /// A column of integers, or of text that holds numbers, as `numeric`.
    fn numeric(column: &'a Column) -> Operand<'a> {
        let name = &column.sql;
        let (sql, shown) = match column.base.is_string() {
            true => (numbers::cast_for_scans(name), numbers::cast(name)),
            false => (format!("{name}::pg_catalog.numeric"), name.clone()),
        };
        Operand { column, base: Type::NUMERIC, sql, shown }
    }

    fn operator(&self, comparison: Comparison) -> Result<String> {
        self.base.operator(comparison).ok_or_else(|| {
            let (name, of_type) = (&self.column.name, self.base.name());
            let lacks = if comparison == Comparison::Equal { "equality" } else { "order" };
            Cause::WrongType
                .error(format!("column \"{name}\" has type {of_type}, which has no {lacks}"))
        })
    }

    fn test(&self, operator: &str, value: &Literal) -> String {
        // An enum needs no cast, and the caller may have no right to name its schema.
        let cast =
            if self.base.is_enum() { String::new() } else { format!("::{}", self.base.sql()) };
        format!("{} {operator} {}{cast}", self.sql, value.quoted)
    }

    /// A condition that is shown as the operand and then `rest`, where that means the same.
    fn condition(&self, sql: String, rest: String) -> Condition {
        if !self.base.is_enum() && !self.base.is_built_in() || self.base.names_objects() {
            // Off the search path, a plain = could be another operator, or none. And it would read
            // an object's name as a number.
            return Condition::plain(sql);
        }
        Condition::new(sql, format!("{} {rest}", self.shown))
    }

    fn compare(&self, comparison: Comparison, value: &Literal) -> Result<Condition> {
        let sql = format!("({})", self.test(&self.operator(comparison)?, value));
        Ok(self.condition(sql, format!("{} {}", comparison.symbol(), value.shown)))
    }

    fn among(&self, values: &[Literal], negated: bool) -> Result<Condition> {
        let equals = self.operator(Comparison::Equal)?;
        let sql = match values {
            [_, _, ..] if !self.base.is_enum() && self.base.has_array_type() => {
                let items = Vec::from_iter(values.iter().map(|value| value.quoted.as_str()));
                let (left, base) = (&self.sql, self.base.sql());
                format!("{left} {equals} ANY (ARRAY[{}]::{base}[])", items.join(", "))
            }
            _ => Vec::from_iter(values.iter().map(|value| self.test(&equals, value))).join(" OR "),
        };
        let items = Vec::from_iter(values.iter().map(|value| value.shown.as_str()));
        let rest = match (items.as_slice(), negated) {
            ([only], false) => format!("= {only}"),
            ([only], true) => format!("<> {only}"),
            (_, false) => format!("IN ({})", items.join(", ")),
            (_, true) => format!("NOT IN ({})", items.join(", ")),
        };
        Ok(self.condition(format!("{}({sql})", if negated { "NOT " } else { "" }), rest))
    }
}

/// The operator that compares a column's values, or an error.
pub fn equality(column: &Column) -> Result<String> {
    Operand::of(column).operator(Comparison::Equal)
}

/// All of some conditions, as SQL for a scan.
pub fn all_of(conditions: &[Condition]) -> String {
    let parts: Vec<&str> = conditions.iter().map(|condition| condition.sql.as_str()).collect();
    if parts.is_empty() { "true".into() } else { parts.join(" AND ") }
}
