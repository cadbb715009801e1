//! One condition of a segment, as SQL, as JSON and in words.

use serde_json::value::{RawValue, to_raw_value};

use super::stored::{Stored, StoredEnd, StoredReading};
use super::{Axis, Condition, Derivation, End, Inner, Literal, Term, range};
use crate::mining::plot::Clause;
use crate::mining::plot::report::words::visible;
use crate::mining::runtime::Result;
use crate::mining::value::{Bounds, CalendarPart, Key, Kind};
use crate::pg::sys::{Column, Comparison, Type};

/// The rows whose value is in a range but not excluded, or is listed, or is missing.
pub struct Selector<'a> {
    pub column: &'a Column,
    /// The name of the source's own column, and the way from that to this one.
    pub attribute: &'a str,
    pub derivation: &'a Derivation,
    /// How ordered values are written. A category has none.
    pub axis: Option<Axis<'a>>,
    /// Each end that is closed. It wraps round if they are in the wrong order. With no end it holds
    /// every value, of a category too.
    pub range: Option<[Option<End>; 2]>,
    /// The decimal of each end that has more digits than its key.
    pub exact_ends: [Option<String>; 2],
    /// Whether the ends are known to be in the wrong order, which their keys may not tell.
    pub crosses: bool,
    pub excluded: Vec<Term>,
    pub listed: Vec<Term>,
    /// Whether NULL and NaN meet it.
    pub null: bool,
    /// Whether the column may hold NaN.
    pub has_nan: bool,
}

/// The ordered types whose categories are not just their digits.
const SPELLED: [Type; 9] = [
    Type::FLOAT4,
    Type::FLOAT8,
    Type::NUMERIC,
    Type::MONEY,
    Type::DATE,
    Type::TIME,
    Type::TIMESTAMP,
    Type::TIMESTAMPTZ,
    Type::INTERVAL,
];

impl<'a> Selector<'a> {
    /// The one that selects no row.
    pub fn of(
        column: &'a Column,
        attribute: &'a str,
        derivation: &'a Derivation,
        axis: Option<Axis<'a>>,
    ) -> Selector<'a> {
        let (range, exact_ends, crosses, excluded, listed, null, has_nan) = Default::default();
        Selector {
            column,
            attribute,
            derivation,
            axis,
            range,
            exact_ends,
            crosses,
            excluded,
            listed,
            null,
            has_nan,
        }
    }

    /// Whether its range wraps round.
    pub(super) fn wraps(&self) -> bool {
        matches!(self.range, Some([Some(low), Some(high)]) if low.key > high.key || self.crosses)
    }

    /// For each end that is closed, how the values within it compare, and with what.
    pub(super) fn edges(&self, axis: Axis) -> [Option<(Comparison, Term)>; 2] {
        [0, 1].map(|side| {
            let (comparison, value) = axis.edge(self.range?[side]?, side == 1);
            Some((comparison, Term { text: self.exact_ends[side].clone().or(value.text), ..value }))
        })
    }

    /// The condition for people, which is safe to join to others by AND.
    pub fn sql(&self) -> Result<String> {
        let (name, mut choices) = match self.axis {
            Some(axis) => (axis.sql.into(), self.ordered_choices(axis)),
            // For a row, IS NULL would look at the fields.
            None if self.column.base.is_composite() => {
                (format!("{}::text", self.column.shown), self.named_choices()?)
            }
            None => (self.column.shown.clone(), self.named_choices()?),
        };
        choices.extend(self.null.then(|| vec![format!("{name} IS NULL")]));
        let has_several = choices.len() > 1;
        let joined = |tests: Vec<String>| match tests.len() {
            0 => format!("{name} IS NOT NULL"),
            2.. if has_several => format!("({})", tests.join(" AND ")),
            _ => tests.join(" AND "),
        };
        let sql = Vec::from_iter(choices.into_iter().map(joined)).join(" OR ");
        Ok(match sql {
            sql if sql.is_empty() => "false".into(),
            sql if has_several => format!("({sql})"),
            sql => sql,
        })
    }

    /// Alternatives, each a list of tests that must all hold.
    fn named_choices(&self) -> Result<Vec<Vec<String>>> {
        let others = self.range.map(|_| self.named(&self.excluded, true)).transpose()?;
        let listed = self.named(&self.listed, false)?;
        Ok(others.into_iter().chain(listed.map(Some)).map(Vec::from_iter).collect())
    }

    /// The test that a category is one of some values, or none of them, unless there are none.
    fn named(&self, terms: &[Term], is_negated: bool) -> Result<Option<String>> {
        let column = self.column;
        let test = match &Vec::from_iter(terms.iter().flat_map(|term| &term.text))[..] {
            [] => return Ok(None),
            [only] if column.base == Type::BOOL => {
                format!(
                    "{}{}",
                    if (*only == "true") == is_negated { "NOT " } else { "" },
                    column.shown
                )
            }
            texts => {
                let values =
                    Vec::from_iter(texts.iter().map(|text| Literal::read(column.base, text)));
                Condition::among(column, &values, is_negated)?.shown
            }
        };
        Ok(Some(test))
    }

    fn calendar_part(&self) -> Option<CalendarPart> {
        self.derivation.calendar.as_ref().map(|calendar| calendar.0)
    }

    /// Whether its values are few and have names, so that a list says more than a range.
    fn is_named_part(&self) -> bool {
        self.calendar_part().is_some_and(|part| part != CalendarPart::Hour)
    }

    /// The values of a part of a date that its range holds, from the low end on.
    fn calendar_values(&self) -> Vec<Term> {
        let (Some(part), Some(ends)) = (self.calendar_part(), self.range) else {
            return Vec::new();
        };
        let ([first, last], [low, high]) = (part.ends(), ends.map(|end| end.map(|end| end.key)));
        let (low, high) = (low.unwrap_or(first).max(first), high.unwrap_or(last).min(last));
        let keys = if self.wraps() {
            Vec::from_iter((low..=last).chain(first..=high))
        } else {
            (low..=high).collect()
        };
        let terms = keys.into_iter().map(|key| Term { key, text: None });
        terms.filter(|term| !self.excluded.contains(term)).collect()
    }

    /// The same for ordered values.
    fn ordered_choices(&self, axis: Axis) -> Vec<Vec<String>> {
        let (mut choices, mut listed, mut takes_nan) = (Vec::new(), self.listed.clone(), false);
        match self.range {
            Some(_) if self.is_named_part() => {
                listed.splice(..0, self.calendar_values()).for_each(drop)
            }
            Some([Some(End { key, .. }), Some(high)])
                if axis.is_one_value(Bounds { low: key, high: high.key })
                    && self.excluded.is_empty()
                    && !self.crosses =>
            {
                listed
                    .insert(listed.partition_point(|term| term.key < key), Term { key, text: None })
            }
            Some([_, high]) => {
                let wraps = self.wraps();
                let tests = axis.edge_tests(self.edges(axis), wraps);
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
        let is_spelled = SPELLED.contains(&self.column.base);
        let term = |term: &Term| match (&term.text, self.axis) {
            (None, Some(axis)) => json_of(axis.kind, term.key),
            // No setting may change what the text means.
            (Some(text), None) if is_spelled => {
                to_raw_value(&Literal::read(self.column.base, text).text).unwrap_or_default()
            }
            (text, None) if self.column.base != Type::BOOL => {
                to_raw_value(text).unwrap_or_default()
            }
            (text, _) => raw(text.clone().unwrap_or_default()),
        };
        let [low, high] =
            self.range.unwrap_or_default().map(|end| Some(json_of(self.axis?.kind, end?.key)));
        let [listed, mut not_in] = [&self.listed, &self.excluded]
            .map(|terms| (!terms.is_empty()).then(|| Vec::from_iter(terms.iter().map(term))));
        let is_open = self.range.is_some() && low.is_none() && high.is_none() && not_in.is_none();
        if is_open && (self.null || listed.is_some()) {
            not_in = Some(Vec::new());
        }
        let null = (self.null || is_open && not_in.is_none()).then_some(self.null);
        let ends = self.range.unwrap_or_default().into_iter().zip(StoredEnd::BOTH);
        let rounded = ends.filter_map(|(end, side)| end?.is_rounded.then_some(side)).collect();
        let attribute = self.attribute.into();
        let mut stored =
            Stored { attribute, low, high, listed, not_in, null, rounded, ..Stored::default() };
        stored.read_as = match self.axis {
            Some(axis) if axis.kind == Kind::Text && !stored.has_order() => {
                Some(StoredReading::Number)
            }
            None if is_spelled => Some(StoredReading::Category),
            _ => None,
        };
        stored.set_derivation(self.derivation);
        stored
    }

    /// The condition in words.
    pub fn clause(&self) -> Clause {
        let kind = self.axis.map_or(Kind::Text, |axis| axis.kind);
        let text = |term: &Term| term.text.clone().unwrap_or_else(|| range::text(kind, term.key));
        let end = |ends: [Option<End>; 2], side: usize| {
            self.exact_ends[side].clone().or(ends[side].map(|end| range::text(kind, end.key)))
        };
        let mut clause = Clause {
            column: self.column.name.clone(),
            range: self.range.map(|ends| [0, 1].map(|side| end(ends, side))),
            is_temporal: kind.is_temporal(),
            values: self.listed.iter().map(text).collect(),
            excluded: self.excluded.iter().map(text).collect(),
            null: self.null,
            statement: None,
        };
        if let ([only], [], Type::BOOL) = (&clause.excluded[..], &self.listed[..], self.column.base)
        {
            let values = vec![(only != "true").to_string()];
            clause = Clause { range: None, values, excluded: Vec::new(), ..clause };
        }
        if let (Some(part), false) =
            (self.calendar_part(), matches!(self.range, Some([None, None])))
        {
            let label = |term: &Term| part.label(term.key);
            let (within, listed) = (self.calendar_values(), self.listed.iter());
            (clause.range, clause.excluded) = (None, Vec::new());
            let is_left_out =
                |key: &Key| within.iter().chain(&self.listed).all(|term| term.key != *key);
            let left_out = Vec::from_iter((part.ends()[0]..=part.ends()[1]).filter(is_left_out));
            clause.values = match &within[..] {
                _ if left_out.len() == 1 => {
                    clause.excluded.push(part.label(left_out[0]));
                    Vec::new()
                }
                [first, _, .., last] if self.excluded.is_empty() => {
                    clause.range = Some([first, last].map(|end| Some(label(end))));
                    listed.map(label).collect()
                }
                _ => within.iter().chain(listed).map(label).collect(),
            };
        }
        if let (Some(Inner::Element(text)), [only], None) =
            (&self.derivation.inner, &clause.values[..], &clause.range)
        {
            let verb = if only == "true" { "has" } else { "lacks" };
            let missing = if self.null { ", or is missing" } else { "" };
            clause.statement =
                Some(format!("{} {verb} {}{missing}", self.attribute, visible(text)));
        }
        let is_open = matches!(clause.range, None | Some([None, None]));
        // An infinite time has no hour either.
        let is_finite = self.calendar_part().is_none() || self.derivation.format.is_some();
        if is_open && is_finite && clause.values.is_empty() && clause.excluded.is_empty() {
            clause.column = self.derivation.holder(self.attribute);
        }
        clause
    }
}

/// The conjunction of some selectors as SQL.
pub fn predicate(selectors: &[Selector]) -> Result<String> {
    let tests = selectors.iter().map(Selector::sql).collect::<Result<Vec<_>>>()?;
    Ok(if tests.is_empty() { "true".into() } else { tests.join(" AND ") })
}

/// The same in plain words.
pub fn description(selectors: &[Selector]) -> String {
    if selectors.is_empty() {
        return "all rows".into();
    }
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
