//! One condition of a segment, as SQL, as JSON and in words.

use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};

use super::{Axis, Condition, End, Literal, Term, range};
use crate::mining::plot::Clause;
use crate::mining::runtime::Result;
use crate::mining::value::{Bounds, Key, Kind};
use crate::pg::sys::{Column, Type};

/// The rows whose value is in a range but not excluded, or is listed, or is missing.
pub struct Selector<'a> {
    pub column: &'a Column,
    /// How ordered values are written. A category has none.
    pub axis: Option<Axis<'a>>,
    /// Each end that is closed. It wraps round if they are in the wrong order. With no end it holds
    /// every value, of a category too.
    pub range: Option<[Option<End>; 2]>,
    pub excluded: Vec<Term>,
    pub listed: Vec<Term>,
    /// Whether NULL and NaN meet it.
    pub null: bool,
    /// Whether the column may hold NaN.
    pub has_nan: bool,
}

/// An item of `conditions`. Numbers stay as they are written, so that no digit is lost.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Stored {
    pub attribute: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub low: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub high: Option<Box<RawValue>>,
    #[serde(rename = "in", skip_serializing_if = "Vec::is_empty")]
    pub listed: Vec<Box<RawValue>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub not_in: Vec<Box<RawValue>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub null: Option<bool>,
}

impl Selector<'_> {
    /// The condition for people, which is safe to join to others by AND.
    pub fn sql(&self) -> Result<String> {
        let (name, mut choices) = match self.axis {
            Some(axis) => (axis.sql.into(), self.ordered_choices(axis)),
            // For a row, IS NULL would look at the fields.
            None if self.column.base.is_composite() => {
                (format!("{}::text", self.column.sql), self.named_choices()?)
            }
            None => (self.column.sql.clone(), self.named_choices()?),
        };
        choices.extend(self.null.then(|| vec![format!("{name} IS NULL")]));
        let has_several = choices.len() > 1;
        let joined = |tests: Vec<String>| match tests.len() {
            0 => format!("{name} IS NOT NULL"),
            2.. if has_several => format!("({})", tests.join(" AND ")),
            _ => tests.join(" AND "),
        };
        let sql = Vec::from_iter(choices.into_iter().map(joined)).join(" OR ");
        Ok(if has_several { format!("({sql})") } else { sql })
    }

    /// Alternatives, each a list of tests that must all hold.
    fn named_choices(&self) -> Result<Vec<Vec<String>>> {
        let (column, is_negated) = (self.column, self.range.is_some());
        let terms = if is_negated { &self.excluded } else { &self.listed };
        let test = match &Vec::from_iter(terms.iter().flat_map(|term| &term.text))[..] {
            [] => return Ok(Vec::from_iter(is_negated.then(Vec::new))),
            [only] if column.base == Type::BOOL => {
                format!(
                    "{}{}",
                    if (*only == "true") == is_negated { "NOT " } else { "" },
                    column.sql
                )
            }
            texts => {
                let values =
                    Vec::from_iter(texts.iter().map(|text| Literal::read(column.base, text)));
                Condition::among(column, &values, is_negated)?.shown
            }
        };
        Ok(vec![vec![test]])
    }

    /// The same for ordered values.
    fn ordered_choices(&self, axis: Axis) -> Vec<Vec<String>> {
        let (mut choices, mut listed, mut takes_nan) = (Vec::new(), self.listed.clone(), false);
        match self.range {
            Some([Some(End { key, .. }), Some(high)])
                if axis.is_one_value(Bounds { low: key, high: high.key }) =>
            {
                listed
                    .insert(listed.partition_point(|term| term.key < key), Term { key, text: None })
            }
            Some(ends @ [low, high]) => {
                let (tests, wraps) =
                    (axis.tests(ends), low.zip(high).is_some_and(|(l, h)| l.key > h.key));
                // NaN counts as missing, but PostgreSQL sorts it above everything.
                takes_nan = self.has_nan && (high.is_none() || wraps);
                let mut exceptions = Vec::from_iter(axis.among(&self.excluded, true));
                exceptions
                    .extend((takes_nan && !self.null).then(|| format!("{} <> 'NaN'", axis.sql)));
                choices = match (wraps, exceptions.is_empty()) {
                    (true, true) => tests.into_iter().map(|test| vec![test]).collect(),
                    (true, false) => {
                        vec![[vec![format!("({})", tests.join(" OR "))], exceptions].concat()]
                    }
                    (false, _) => vec![[tests, exceptions].concat()],
                };
            }
            None => {}
        }
        choices.extend(axis.among(&listed, false).map(|test| vec![test]));
        if self.has_nan && self.null && !takes_nan {
            choices.push(vec![format!("{} = 'NaN'", axis.sql)]);
        }
        choices
    }

    /// The condition for programs.
    pub fn stored(&self) -> Stored {
        let raw = |json: String| RawValue::from_string(json).unwrap_or_default();
        let term = |term: &Term| match (&term.text, self.axis) {
            (None, Some(axis)) => json_of(axis.kind, term.key),
            (text, None) if self.column.base != Type::BOOL => {
                to_raw_value(text).unwrap_or_default()
            }
            (text, _) => raw(text.clone().unwrap_or_default()),
        };
        let [low, high] =
            self.range.unwrap_or_default().map(|end| Some(json_of(self.axis?.kind, end?.key)));
        let [listed, not_in] =
            [&self.listed, &self.excluded].map(|terms| Vec::from_iter(terms.iter().map(term)));
        let is_bare = low.is_none() && high.is_none() && listed.is_empty() && not_in.is_empty();
        let null = (self.null || is_bare).then_some(self.null);
        Stored { attribute: self.column.name.clone(), low, high, listed, not_in, null }
    }

    /// The condition in words.
    pub fn clause(&self) -> Clause {
        let kind = self.axis.map_or(Kind::Text, |axis| axis.kind);
        let text = |term: &Term| term.text.clone().unwrap_or_else(|| range::text(kind, term.key));
        let mut clause = Clause {
            column: self.column.name.clone(),
            range: self.range.map(|ends| ends.map(|end| Some(range::text(kind, end?.key)))),
            is_temporal: kind.is_temporal(),
            values: self.listed.iter().map(text).collect(),
            excluded: self.excluded.iter().map(text).collect(),
            null: self.null,
        };
        if let ([only], Type::BOOL) = (&clause.excluded[..], self.column.base) {
            let values = vec![(only != "true").to_string()];
            clause = Clause { range: None, values, excluded: Vec::new(), ..clause };
        }
        clause
    }
}

/// The conjunction of some selectors as SQL.
pub fn predicate(selectors: &[Selector]) -> Result<String> {
    Ok(selectors.iter().map(Selector::sql).collect::<Result<Vec<_>>>()?.join(" AND "))
}

/// The same in plain words.
pub fn description(selectors: &[Selector]) -> String {
    let clauses = Vec::from_iter(selectors.iter().map(|selector| selector.clause().text()));
    clauses.join(if clauses.iter().any(|clause| clause.contains(',')) { ", and " } else { " and " })
}

/// The description and the predicate of the rows that meet none of some predicates.
pub fn rest(predicates: &[String]) -> (&'static str, String) {
    let each = Vec::from_iter(predicates.iter().map(|predicate| format!("({predicate})")));
    match &each[..] {
        [] => ("all rows", "true".into()),
        [only] => ("the rest", format!("{only} IS NOT TRUE")),
        _ => ("the rest", format!("({}) IS NOT TRUE", each.join(" OR "))),
    }
}

/// The conjunction of some selectors as `conditions`.
pub fn conditions(selectors: &[Selector]) -> String {
    serde_json::to_string(&Vec::from_iter(selectors.iter().map(Selector::stored)))
        .unwrap_or_default()
}

/// A number, or ISO text for a date or a timestamp. An infinity is text too.
fn json_of(kind: Kind, key: Key) -> Box<RawValue> {
    match kind.finite().contains(&key) {
        true if kind == Kind::Date => to_raw_value(&range::text(kind, key)),
        true if kind.is_temporal() => {
            to_raw_value(&range::text(kind, key).replacen(' ', "T", 1).replace("+00", "+00:00"))
        }
        true => RawValue::from_string(kind.decimal(key)),
        false => to_raw_value(&kind.decimal(key)),
    }
    .unwrap_or_default()
}
