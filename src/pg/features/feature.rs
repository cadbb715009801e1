//! What a condition can be about.

use crate::mining::batch::{Conversion, Form, Product};
use crate::mining::runtime::{Cause, Result};
use crate::mining::value::format::Format;
use crate::mining::value::{CalendarPart, Kind};
use crate::pg::decode::reader::kind_of;
use crate::pg::sql::{Axis, Derivation, Selector, numbers};
use crate::pg::sys::{Column, Type, zone};

/// The cast that makes text of any string.
pub const AS_TEXT: &str = "::pg_catalog.text";

/// An expression that becomes a column of the batches.
#[derive(Clone)]
pub struct Input {
    pub sql: String,
    pub form: Form,
    /// What the core then makes of it.
    pub conversion: Option<Conversion>,
}

impl Input {
    pub fn new(sql: String, form: Form) -> Input {
        Input { sql, form, conversion: None }
    }

    /// Some tests as the bits of a `bigint`, from the lowest up. NULL is 0.
    pub fn of_flags(tests: &[String]) -> Input {
        let number = |value: i64| format!("'{value}'::pg_catalog.int8");
        let sql = tests.iter().enumerate().fold(number(0), |sum, (bit, test)| {
            let (set, clear) = (number(1 << bit), number(0));
            format!("{sum} OPERATOR(pg_catalog.|) CASE WHEN {test} THEN {set} ELSE {clear} END")
        });
        Input::new(format!("({sql})"), Form::Value(Kind::Bigint))
    }
}

/// A value that each row has: a column, or a part of one.
#[derive(Clone)]
pub struct Feature {
    /// Its name in results.
    pub name: String,
    /// What a range of it compares.
    pub operand: String,
    /// That of its ranges. For a category it is text, which only a scan can show to hold numbers.
    pub kind: Kind,
    /// The value, as if it were a column.
    pub column: Column,
    /// The source's own column, and the way from that to the value.
    pub parent: Column,
    pub derivation: Derivation,
}

impl Feature {
    /// A whole column.
    pub fn of(column: Column) -> Feature {
        Feature::derived(column, Derivation::default())
    }

    /// What a derivation makes of a column.
    pub fn derived(parent: Column, derivation: Derivation) -> Feature {
        let column = derivation.apply(&parent);
        let (operand, kind) = match kind_of(column.base) {
            Some(kind) => (column.shown.clone(), kind),
            None => (numbers::cast(&column.shown), Kind::Text),
        };
        Feature { name: column.name.clone(), operand, kind, column, parent, derivation }
    }

    /// A whole column, or an error if its type has no ranges.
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

    /// The values in its text.
    pub fn in_format(&self, format: Format) -> Feature {
        Feature::derived(
            self.parent.clone(),
            Derivation { format: Some(format), ..self.derivation.clone() },
        )
    }

    /// A part of its dates, if they have that.
    pub fn part(&self, part: CalendarPart) -> Option<Feature> {
        let is_month = match self.derivation.format {
            Some(Format::Date(format)) => format.pattern.fields().count() == 2,
            _ => false,
        };
        let has_it = self.kind.is_temporal()
            && match part {
                CalendarPart::Hour => self.kind != Kind::Date,
                CalendarPart::Weekday => !is_month,
                CalendarPart::Month => true,
            };
        has_it.then(|| {
            let calendar = Some((part, (self.kind == Kind::Timestamptz).then(zone::of_session)));
            Feature::derived(
                self.parent.clone(),
                Derivation { calendar, ..self.derivation.clone() },
            )
        })
    }

    /// The steps of its derivation that the core takes, unless there are none.
    pub fn conversion(&self) -> Option<Conversion> {
        let Derivation { format, calendar, .. } = self.derivation.clone();
        let product = calendar.map(|(part, zone)| Product::Part(part, zone));
        (format.is_some() || product.is_some())
            .then(|| Conversion { format, product: product.unwrap_or(Product::Keys) })
    }

    /// How a scan reads the ordered values of a whole column.
    pub fn input(&self) -> Input {
        let Column { sql, base, .. } = &self.parent;
        let is_plain = [Type::TEXT, Type::VARCHAR, Type::BPCHAR].contains(base);
        let cast = if base.is_string() && !is_plain { AS_TEXT } else { "" };
        let form =
            if self.derivation.format.is_some() { Form::Category } else { Form::Value(self.kind) };
        Input { sql: format!("{sql}{cast}"), form, conversion: self.conversion() }
    }

    /// How its ranges are written, given whether some value was `rounded` on its way to a key.
    pub fn axis(&self, rounded: bool) -> Axis<'_> {
        Axis { sql: &self.operand, kind: self.kind, rounded }
    }

    /// The condition on it that selects no row, as a category or with an `axis`.
    pub fn selector<'a>(&'a self, axis: Option<Axis<'a>>) -> Selector<'a> {
        Selector::of(&self.column, &self.parent.name, &self.derivation, axis)
    }
}
