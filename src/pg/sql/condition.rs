//! SQL conditions: those that scans run, and those that results show.
//!
//! Names and values from users get here only through the server's own quoting.

use std::collections::BTreeSet;

use super::{List, Literal, list, numbers};
use crate::mining::runtime::{Cause, Result};
use crate::pg::sys::text::quote_literal;
use crate::pg::sys::{Column, Comparison, Type};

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
    /// Of a long list, only the first ones.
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
pub struct Operand<'a> {
    column: &'a Column,
    /// The type in which it compares.
    pub(crate) base: Type,
    sql: String,
    shown: String,
}

impl Condition {
    fn new(sql: String, shown: String) -> Condition {
        Condition { sql, shown, sought: None }
    }

    /// A condition that is shown as it is run.
    pub(crate) fn plain(sql: String) -> Condition {
        Condition::new(sql.clone(), sql)
    }

    /// That a column is not NULL.
    pub fn is_known(column: &Column) -> Condition {
        // For a row, IS NOT NULL would look at the fields.
        Condition::plain(match column.base.is_composite() {
            true => format!("{} IS DISTINCT FROM NULL", column.sql),
            false => format!("{} IS NOT NULL", column.sql),
        })
    }

    /// `column IN (values)`, or with `negated`, `NOT IN`. There is at least one value.
    pub fn among(column: &Column, values: &[Literal], negated: bool) -> Result<Condition> {
        Operand::of(column).among(&values.iter().collect(), negated)
    }
}

impl<'a> Operand<'a> {
    /// A column in its own type.
    pub(crate) fn of(column: &'a Column) -> Operand<'a> {
        let (name, base) = (&column.sql, column.base);
        let sql = if column.is_domain { format!("{name}::{}", base.sql()) } else { name.clone() };
        // Only a domain over an enum has no operators of its own to fall back on.
        let shown = if base.is_enum() { sql.clone() } else { column.shown.clone() };
        Operand { column, base, sql, shown }
    }

    /// A column of integers, or of text that holds numbers, as `numeric`.
    pub(crate) fn numeric(column: &'a Column) -> Operand<'a> {
        let name = &column.sql;
        let (sql, shown) = match column.base.is_string() {
            true => (numbers::cast_for_scans(name), numbers::cast(&column.shown)),
            false => (format!("{name}::pg_catalog.numeric"), column.shown.clone()),
        };
        Operand { column, base: Type::NUMERIC, sql, shown }
    }

    /// The test that it is NULL.
    pub(crate) fn is_null(&self) -> String {
        // For a row, IS NULL would look at the fields.
        let test = if self.base.is_composite() { "IS NOT DISTINCT FROM" } else { "IS" };
        format!("({} {test} NULL)", self.sql)
    }

    fn operator(&self, comparison: Comparison) -> Result<String> {
        self.base.operator(comparison).ok_or_else(|| {
            let (name, of_type) = (&self.column.name, self.base.name());
            let lacks = if comparison == Comparison::Equal { "equality" } else { "order" };
            Cause::WrongType
                .error(format!("column \"{name}\" has type {of_type}, which has no {lacks}"))
        })
    }

    fn test(&self, operator: &str, quoted: &str) -> String {
        // An enum needs no cast, and the caller may have no right to name its schema.
        let cast =
            if self.base.is_enum() { String::new() } else { format!("::{}", self.base.sql()) };
        format!("{} {operator} {quoted}{cast}", self.sql)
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

    pub(crate) fn compare(&self, comparison: Comparison, value: &Literal) -> Result<Condition> {
        let sql = format!("({})", self.test(&self.operator(comparison)?, &value.quoted));
        Ok(self.condition(sql, format!("{} {}", comparison.symbol(), value.shown)))
    }

    pub(crate) fn among(&self, values: &List, negated: bool) -> Result<Condition> {
        /// The server takes a kilobyte for each value that is an expression of its own.
        const MOST_EXPRESSIONS: usize = 1000;
        /// The planner takes hundreds of bytes for each value that it sees. It does not look into a CASE.
        const MOST_ESTIMATED: usize = 20_000;
        const BYTES_PER_TEST: usize = 4096;
        let equals = self.operator(Comparison::Equal)?;
        let sql = if values.len() > 1 && !self.base.is_enum() && self.base.has_array_type() {
            let array = match values.len() {
                ..=MOST_EXPRESSIONS => {
                    format!(
                        "ARRAY[{}]",
                        Vec::from_iter(values.texts().map(quote_literal)).join(", ")
                    )
                }
                _ => quote_literal(&values.array(self.base.delimiter())),
            };
            format!("{} {equals} ANY ({array}::{}[])", self.sql, self.base.sql())
        } else {
            let mut seen = BTreeSet::new();
            let distinct = Vec::from_iter(values.texts().filter(|&text| seen.insert(text)));
            let what = format!("the list for column \"{}\"", self.column.name);
            list::charge(&what, distinct.len() * BYTES_PER_TEST)?;
            let test = |text| self.test(&equals, &quote_literal(text));
            Vec::from_iter(distinct.into_iter().map(test)).join(" OR ")
        };
        let shown = &values.shown;
        let rest = match (values.len(), negated) {
            (1, false) => format!("= {shown}"),
            (1, true) => format!("<> {shown}"),
            (_, false) => format!("IN ({shown})"),
            (_, true) => format!("NOT IN ({shown})"),
        };
        let mut sql = format!("{}({sql})", if negated { "NOT " } else { "" });
        if values.len() > MOST_ESTIMATED {
            sql = format!("(CASE WHEN {sql} THEN true ELSE false END)");
        }
        Ok(self.condition(sql, rest))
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
