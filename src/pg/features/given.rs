//! The arguments `given`, `among` and `sentinels`: conditions on the values of columns.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use serde_json::value::RawValue;

use super::{Columns, Feature};
use crate::mining::runtime::error::excerpt;
use crate::mining::runtime::{Cause, Error, Result, host};
use crate::mining::value::format::{DateFormat, Format, Sniffed, Verdict};
use crate::mining::value::{Floor, Kind};
use crate::pg::decode::reader::kind_of;
use crate::pg::sql::{Condition, Demand, List, Literal, Operand, Sought, list, range};
use crate::pg::sys::contexts::briefly;
use crate::pg::sys::{Call, Column, Comparison, Type, Value};

/// The keys of an object of comparisons, in the order in which they are shown.
const TESTS: [(&str, Comparing); 7] = [
    ("=", Comparing::Among),
    (">", Comparing::Order(Comparison::Greater)),
    (">=", Comparing::Order(Comparison::AtLeast)),
    ("<", Comparing::Order(Comparison::Less)),
    ("<=", Comparing::Order(Comparison::AtMost)),
    ("<>", Comparing::NotAmong),
    ("!=", Comparing::NotAmong),
];

#[derive(Clone, Copy)]
enum Comparing {
    Among,
    NotAmong,
    Order(Comparison),
}

/// A JSON object. Raw values keep every digit of a number.
type Object<'a> = BTreeMap<String, &'a RawValue>;

/// The conditions of an argument such as `given` or `among`.
#[derive(Default)]
pub struct Given {
    /// Each, and for a comparison of text what it takes to write it anew once the format is known.
    pub entries: Vec<(Condition, Option<TextComparison>)>,
    /// The numbers of the columns that it names.
    pub columns: Vec<i16>,
}

/// A comparison of a column of text with a number or a date.
pub struct TextComparison {
    pub column: Column,
    comparison: Comparison,
    bound: String,
    /// Whether the bound is a JSON number, and so cannot be meant as text.
    pub is_number: bool,
}

impl Given {
    /// Reads the argument `name`.
    pub fn read(call: Call, name: &str, columns: &mut Columns) -> Result<Given> {
        let (argument, mut given) = (call.value(name, Some(Type::JSONB)), Given::default());
        let Some(argument) = argument else { return Ok(given) };
        list::check_size(argument, name, list::COPIES)?;
        let json = briefly(|| Type::JSONB.write(argument));
        let pairs: Option<Object> = serde_json::from_str(&json).map_err(|_| {
            malformed(format!("{name} must be a JSON object, not {}", excerpt(&json)))
        })?;
        for (column, wanted) in pairs.iter().flatten() {
            let entry = ColumnEntry { argument: name, column: columns.named(column)? };
            given.columns.push(entry.column.number);
            for (test, wanted) in entry.tests(wanted)? {
                given.entries.push(briefly(|| match test {
                    Comparing::Among => Ok((entry.among(wanted)?, None)),
                    Comparing::NotAmong => Ok((entry.not_among(wanted)?, None)),
                    Comparing::Order(comparison) => entry.compare(comparison, wanted),
                })?);
            }
        }
        Ok(given)
    }

    /// Those that no format can change.
    pub fn settled(&self) -> Vec<Condition> {
        self.entries.iter().filter(|entry| entry.1.is_none()).map(|entry| entry.0.clone()).collect()
    }
}

impl TextComparison {
    /// The comparison of the values in a format, if the bound is one of them, or a plain one.
    pub fn in_format(&self, format: Format) -> Result<Option<Condition>> {
        let (mut sniffed, bound) = (Sniffed::default(), self.bound.as_bytes());
        sniffed.add([bound]);
        let own = match sniffed.verdict(None) {
            Verdict::Written(own) => vec![own],
            Verdict::Ambiguous(all, _) => all,
            _ => Vec::new(),
        };
        let (mut plain, mut format) = (Vec::new(), format);
        let text = match &mut format {
            Format::Number(_) if self.is_number => self.bound.clone(),
            Format::Number(column) => {
                // Another unit, as in 50k, would be another number.
                let is_alike = |own: &Format| match own {
                    Format::Number(own) => {
                        column.has_affix(&own.symbols) && column.has_affix(&own.unit)
                    }
                    Format::Date(_) => false,
                };
                if !own.iter().all(is_alike) || format.read(bound, &mut plain).is_none() {
                    return Ok(None);
                }
                String::from_utf8_lossy(&plain).into_owned()
            }
            Format::Date(_) if self.is_number => {
                let (name, bound) = (&self.column.name, excerpt(&self.bound));
                return Err(malformed(format!(
                    "column \"{name}\" holds dates or times, and {bound} is none"
                )));
            }
            Format::Date(column) => {
                let fits = |date: &DateFormat| {
                    (own.len() == 1 || date.pattern.order() == column.pattern.order())
                        && date.kind.is_temporal() == column.kind.is_temporal()
                };
                let dates = own.iter().filter_map(|own| {
                    if let Format::Date(date) = own { Some(*date) } else { None }
                });
                let read = dates.filter(fits).find_map(|date| {
                    Some((date.kind, Format::Date(date).read(bound, &mut plain)?.0))
                });
                let Some((kind, key)) = read else { return Ok(None) };
                if column.kind == Kind::Date && kind != Kind::Date {
                    column.kind = Kind::Timestamp;
                }
                range::text(kind, key)
            }
        };
        let read = Feature::of(self.column.clone()).in_format(format).column;
        Operand::of(&read).compare(self.comparison, &Literal::read(read.base, &text)).map(Some)
    }

    /// The message that it is a comparison of text after all, in a column of numbers or dates.
    pub fn as_text(&self) -> String {
        format!(
            "\"{}\" is no value of column \"{}\", so they are compared as text",
            excerpt(&self.bound),
            self.column.name
        )
    }
}

fn malformed(message: String) -> Error {
    Cause::InvalidArgument.error(message).with_hint(
        r#"Write it like {"job": ["student", "retired"], "email": null, "age": {">": 30, "<=": 45}}. The comparisons are =, <>, <, <=, > and >=."#,
    )
}

/// What an argument says about one column.
struct ColumnEntry<'a> {
    argument: &'a str,
    column: Column,
}

impl ColumnEntry<'_> {
    fn misplaced(&self, json: &RawValue, expected: &str) -> Error {
        let (argument, json, name) = (self.argument, excerpt(json.get()), &self.column.name);
        malformed(format!(
            "{argument} has {json} for column \"{name}\", where {expected} should be"
        ))
    }

    fn tests<'j>(&self, wanted: &'j RawValue) -> Result<Vec<(Comparing, &'j RawValue)>> {
        let Ok(object) = serde_json::from_str::<Object>(wanted.get()) else {
            return Ok(vec![(Comparing::Among, wanted)]);
        };
        let known = TESTS.iter().filter_map(|(key, test)| Some((*test, *object.get(*key)?)));
        let known = Vec::from_iter(known);
        if known.is_empty() || known.len() < object.len() {
            return Err(self.misplaced(wanted, "a value or a comparison"));
        }
        Ok(known)
    }

    /// The text of a string, a number or a boolean.
    fn text(&self, json: &RawValue) -> Result<String> {
        match json.get() {
            raw if raw == "null" || raw.starts_with(['{', '[']) => {
                Err(self.misplaced(json, "a value"))
            }
            raw => Ok(serde_json::from_str(raw).unwrap_or_else(|_| raw.into())),
        }
    }

    /// One value or a list of them, and whether NULL is there too.
    fn values(&self, wanted: &RawValue) -> Result<(List, bool)> {
        let all: Vec<&RawValue> = serde_json::from_str(wanted.get()).unwrap_or(vec![wanted]);
        let known = all.iter().filter(|item| item.get() != "null");
        let literal = |text: String| briefly(|| Literal::read(self.column.base, &text));
        let values: List = known.map(|item| self.text(item).map(literal)).collect::<Result<_>>()?;
        let has_null = values.len() < all.len();
        Ok((values, has_null))
    }

    fn seeking(&self, values: List, demand: Demand) -> Result<Condition> {
        let condition = Operand::of(&self.column).among(&values, demand == Demand::NoneOf)?;
        Ok(Condition {
            sought: Some(Sought { column: self.column.clone(), values: values.first, demand }),
            ..condition
        })
    }

    fn among(&self, wanted: &RawValue) -> Result<Condition> {
        let is_null = format!("{} IS NULL", self.column.sql);
        match self.values(wanted)? {
            (values, or_null) if values.first.is_empty() => {
                Ok(Condition::plain(if or_null { is_null } else { "false".into() }))
            }
            (values, false) => self.seeking(values, Demand::OneOf),
            (values, true) => {
                let Condition { sql, shown, sought } = self.seeking(values, Demand::OneOfOrNull)?;
                let [sql, shown] = [sql, shown].map(|test| format!("({test} OR {is_null})"));
                Ok(Condition { sql, shown, sought })
            }
        }
    }

    /// As in SQL, NULL is not unequal to any value.
    fn not_among(&self, wanted: &RawValue) -> Result<Condition> {
        match self.values(wanted)? {
            (values, _) if !values.first.is_empty() => self.seeking(values, Demand::NoneOf),
            (_, true) => Ok(Condition::plain(format!("{} IS NOT NULL", self.column.sql))),
            (_, false) => Ok(Condition::plain("true".into())),
        }
    }

    fn compare(
        &self,
        comparison: Comparison,
        bound: &RawValue,
    ) -> Result<(Condition, Option<TextComparison>)> {
        let (text, base) = (self.text(bound)?, self.column.base);
        let as_numeric = match kind_of(base) {
            // A bound need not be a value of the type.
            Some(kind @ (Kind::Smallint | Kind::Integer | Kind::Bigint)) => {
                !text.parse().is_ok_and(|key| kind.holds(key))
            }
            // As text, 9 would come after 10.
            _ => base.is_string() && bound.get().starts_with(|c| matches!(c, '-' | '0'..='9')),
        };
        let operand = if as_numeric { Operand::numeric } else { Operand::of }(&self.column);
        let condition = operand.compare(comparison, &Literal::read(operand.base, &text))?;
        let may_be_written = base.is_string() && text.contains(|c: char| c.is_ascii_digit());
        let (column, is_number) = (self.column.clone(), as_numeric);
        Ok((
            condition,
            may_be_written.then_some(TextComparison { column, comparison, bound: text, is_number }),
        ))
    }
}

/// The condition that leaves out `sentinels`, unless none of them is a value of the column's type.
pub fn sentinels(argument: Option<Value>, attribute: &Feature) -> Result<Option<Condition>> {
    /// A longer list is rid of its repeats.
    const MOST_AS_GIVEN: usize = 1000;
    const BYTES_PER_CODE: usize = 140;
    let Some(argument) = argument else { return Ok(None) };
    list::check_size(argument, "sentinels", 8)?;
    let (mut codes, mut seen) = (argument.array().1, FxHashSet::default());
    if codes.len() > MOST_AS_GIVEN {
        codes.retain(|code| {
            host::tick();
            host::fallibly(2 * size_of::<&[u8]>() * seen.len(), || seen.try_reserve(1));
            code.is_some_and(|code| seen.insert(code.bytes()))
        });
    }
    drop(seen);
    list::charge("the argument sentinels", codes.len() * BYTES_PER_CODE)?;
    let Feature { column, kind, .. } = attribute;
    let operand = if *kind == Kind::Text { Operand::numeric(column) } else { Operand::of(column) };
    let literal = |code: Value| match kind.floor(&Type::NUMERIC.write(code))? {
        _ if operand.base == Type::NUMERIC => Some(Literal::of(operand.base, code)),
        Floor::At(key) if *kind == Kind::Money => {
            Some(Literal::of(operand.base, Type::MONEY.spelling().value(&key.to_le_bytes())))
        }
        Floor::At(key) => Some(Literal::read(operand.base, &range::text(*kind, key))),
        _ if *kind == Kind::Interval => range::vast_interval(&Type::NUMERIC.write(code))
            .map(|t| Literal::read(operand.base, &t)),
        _ => None,
    }; // NULL and NaN are in no range as it is.
    let codes = codes.into_iter().flatten().inspect(|_| host::tick());
    let values: List = codes.filter_map(|code| briefly(|| literal(code))).collect();
    (values.len() > 0).then(|| briefly(|| operand.among(&values, true))).transpose()
}
