//! A rule's right side: how a scan reads it, and how a result names it.

use crate::mining::runtime::Result;
use crate::mining::value::{Census, Kind, Outcome};
use crate::pg::decode::OutcomeReader;
use crate::pg::decode::reader::kind_of;
use crate::pg::sql::{Condition, Demand, Literal, Sought, numbers};
use crate::pg::sys::{Column, Type};

/// A yes/no outcome that comes from one column.
#[derive(Clone)]
pub struct Target {
    pub column: Column,
    /// The expression that a scan passes to the reader.
    pub sql: String,
    pub reader: OutcomeReader,
    /// The value that the user named.
    pub sought: Option<Sought>,
    shown: Shown,
}

/// How a target is named.
#[derive(Clone)]
enum Shown {
    /// By this condition, whatever the column holds.
    As(String),
    /// By the spellings of yes that the column holds.
    Text,
    /// As equal to this number, in a type that has NaN.
    Number(String),
}

fn has_nan(base: Type) -> bool {
    kind_of(base).is_some_and(Kind::is_float)
}

impl Target {
    /// Whether a column of this type may be a target without being named.
    pub fn could_be(base: Type) -> bool {
        OutcomeReader::of(base).is_some() && !has_nan(base) || base.is_textual()
    }

    /// From the arguments `target` and `target_value`.
    pub fn new(column: Column, value: Option<String>) -> Result<Target> {
        let Some(value) = value.map(|value| Literal::read(column.base, &value)) else {
            return Ok(Target::yes_no(column));
        };
        let mut target = Target::equal_to(column.clone(), value.clone())?;
        if has_nan(column.base) && value.text != "NaN" {
            let nan = Condition::among(&column, &[Literal::read(column.base, "NaN")], false)?.sql;
            target.sql = format!(
                "CASE WHEN {} THEN '1' WHEN {nan} THEN 'NaN' \
                 WHEN {} IS NOT NULL THEN '0'::pg_catalog.float8 END",
                target.sql, column.sql
            );
            (target.reader, target.shown) =
                (OutcomeReader::Double, Shown::Number(value.shown.clone()));
        }
        target.sought = Some(Sought { column, values: vec![value], demand: Demand::OneOf });
        Ok(target)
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
        let shown = match column.base {
            Type::BOOL => Shown::As(name.clone()),
            base if base.is_textual() => Shown::Text,
            base if has_nan(base) => Shown::Number("1".into()),
            _ => Shown::As(format!("{name} = 1")),
        };
        Target { column, sql, reader, sought: None, shown }
    }

    /// A target that every row meets, so that its total counts them.
    pub fn every_row() -> Target {
        let column = Column {
            name: "rows".into(),
            sql: "true".into(),
            shown: "true".into(),
            number: 0,
            base: Type::BOOL,
            is_domain: false,
            collation: Default::default(),
        };
        Target::yes_no(column)
    }

    /// `column = value`.
    pub fn equal_to(column: Column, value: Literal) -> Result<Target> {
        let Condition { sql, shown, .. } = Condition::among(&column, &[value], false)?;
        let (reader, shown) = (OutcomeReader::Boolean, Shown::As(shown));
        Ok(Target { column, sql, reader, sought: None, shown })
    }

    /// The simplest condition that is true, false or NULL just where this target is, given what
    /// the column was seen to hold.
    pub fn shown(&self, census: &Census) -> String {
        let (name, saw_blank) = (&self.column.sql, census.saw(Outcome::BLANK));
        let text = || match self.column.base {
            Type::TEXT | Type::VARCHAR | Type::BPCHAR => name.clone(),
            _ => format!("{name}::text"),
        };
        match (&self.shown, census.only_spelling()) {
            (Shown::As(condition), _) => condition.clone(),
            (Shown::Number(hit), _) if saw_blank => format!("NULLIF({name}, 'NaN') = {hit}"),
            (Shown::Number(hit), _) => format!("{name} = {hit}"),
            (Shown::Text, _) if saw_blank => format!("{}::boolean", numbers::unless_blank(&text())),
            (Shown::Text, Some(spelling)) => format!("{} = '{spelling}'", text()),
            (Shown::Text, None) => format!("{}::boolean", text()),
        }
    }
}
