//! The argument `segments`: values of `conditions`, read back. They are data, and never SQL.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use serde_json::value::RawValue;

use super::{Columns, Feature};
use crate::mining::runtime::error::excerpt;
use crate::mining::runtime::{Cause, Error, Result, host};
use crate::mining::stats::Encoding;
use crate::mining::value::{Floor, Key, Kind, TextContent, text};
use crate::pg::decode::KeyReader;
use crate::pg::sql::stored::{Stored, StoredEnd, StoredReading, is_number};
use crate::pg::sql::{End, Literal, Selector, Term, list, numbers, range};
use crate::pg::sys::contexts::briefly;
use crate::pg::sys::{Type, Value};

/// The most segments, and the most conditions in one.
const MOST_SEGMENTS: usize = 1000;
const MOST_CONDITIONS: usize = 100;

/// Segments, whose columns have been found.
pub struct SavedSegments(Vec<Vec<SavedCondition>>);

struct SavedCondition {
    feature: Feature,
    stored: Stored,
}

fn malformed(message: String) -> Error {
    Cause::InvalidArgument.error(message).with_hint(
        r#"Pass jsonb_agg(conditions ORDER BY rank), or write it like [[{"attribute": "age", "low": 30, "high": 45}, {"attribute": "job", "in": ["student"]}], [{"attribute": "email", "null": true}]]."#,
    )
}

/// The items of an array, other than nulls if it `may_skip` them.
fn items<'a>(json: &'a str, what: &str, most: usize, may_skip: bool) -> Result<Vec<&'a RawValue>> {
    let mut all: Vec<&RawValue> = serde_json::from_str(json)
        .map_err(|_| malformed(format!("{what} must be a JSON array, not {}", excerpt(json))))?;
    all.retain(|item| !may_skip || item.get() != "null");
    match all.len() {
        count if count <= most => Ok(all),
        count => {
            Err(Cause::InvalidArgument.error(format!("{what} may have {most} items, not {count}")))
        }
    }
}

fn parse(json: &RawValue) -> Result<Stored> {
    let wrong =
        |why: &str| malformed(format!("segments has the condition {}, {why}", excerpt(json.get())));
    if !json.get().starts_with('{') {
        return Err(wrong("which is not a JSON object"));
    }
    let stored: Stored = serde_json::from_str(json.get()).map_err(|error| {
        let reason = error.to_string();
        let reason = reason.rsplit_once(" at line ").map_or(&*reason, |(reason, _)| reason);
        wrong(&format!("which is of a wrong form: {}", excerpt(reason)))
    })?;
    let Stored { low, high, listed, not_in, null, .. } = &stored;
    if low.is_none() && high.is_none() && listed.is_none() && not_in.is_none() && null.is_none() {
        return Err(wrong("which has none of low, high, in, not_in and null"));
    }
    Ok(stored)
}

impl SavedSegments {
    pub fn read(argument: Value, columns: &mut Columns) -> Result<SavedSegments> {
        /// A value of a few bytes becomes a term, a literal and an item of a plan.
        const COPIES: usize = 32;
        list::check_size(argument, "segments", COPIES)?;
        let json = briefly(|| Type::JSONB.write(argument));
        let mut condition = |json: &RawValue| {
            host::tick();
            let stored = parse(json)?;
            let column = columns.named(&stored.attribute)?;
            let derivation = stored.derivation(&column).map_err(|what| {
                let (name, of_type) = (&column.name, column.base.name());
                malformed(format!("segments gives column \"{name}\" of type {of_type} {what}"))
            })?;
            Ok(SavedCondition { feature: Feature::derived(column, derivation), stored })
        };
        let segment = |json: &RawValue| {
            let conditions = items(json.get(), "each item of segments", MOST_CONDITIONS, false)?;
            conditions.into_iter().map(&mut condition).collect()
        };
        let segments = items(&json, "segments", MOST_SEGMENTS, true)?;
        segments.into_iter().map(segment).collect::<Result<_>>().map(SavedSegments)
    }

    /// Has `read` find or check the format of each column of text that a range is about.
    pub fn find_formats(
        &mut self,
        mut read: impl FnMut(&Feature) -> Result<Feature>,
    ) -> Result<()> {
        let mut known: BTreeMap<String, Feature> = BTreeMap::new();
        for condition in self.0.iter_mut().flatten() {
            let feature = &condition.feature;
            if feature.parent.base.is_string() && condition.is_ordered()? {
                condition.feature = match known.entry(feature.column.sql.clone()) {
                    Entry::Occupied(entry) => entry.get().clone(),
                    Entry::Vacant(entry) => entry.insert(read(feature)?).clone(),
                };
            }
        }
        Ok(())
    }

    /// The conditions of each. None says yet that its column holds NaN.
    pub fn selectors(&self) -> Result<Vec<Vec<Selector<'_>>>> {
        self.0.iter().map(|all| all.iter().map(SavedCondition::selector).collect()).collect()
    }
}

/// Whether the first of two decimals is the greater.
fn is_greater(left: &str, right: &str) -> bool {
    briefly(|| {
        let [left, right] = [left, right].map(|decimal| Type::NUMERIC.read(decimal));
        Type::NUMERIC.compare(left, right, Default::default()).is_some_and(|order| order.is_gt())
    })
}

/// The least value above a key.
fn next(kind: Kind, key: Key) -> Option<Key> {
    match kind.finite().into_inner() {
        (_, last) if key >= last => kind.infinities().map(|(_, above)| above),
        (first, _) => Some((key + 1).max(first)),
    }
}

impl SavedCondition {
    fn misplaced(&self, json: &RawValue, expected: &str) -> Error {
        let (json, name) = (excerpt(json.get()), &self.feature.name);
        malformed(format!("segments has {json} for column \"{name}\", where {expected} should be"))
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

    /// Whether its values have an order, and are no categories.
    fn is_ordered(&self) -> Result<bool> {
        let (Feature { column, kind, name, .. }, stored) = (&self.feature, &self.stored);
        let has_ends = stored.low.is_some() || stored.high.is_some();
        let is_asked = has_ends || stored.read_as == Some(StoredReading::Number);
        let may_be = *kind != Kind::Text || column.base.is_string();
        match stored.read_as {
            Some(StoredReading::Category) if has_ends => {
                Err(malformed(format!("segments has a range of \"{name}\" as a category")))
            }
            Some(StoredReading::Category) => Ok(false),
            _ if is_asked && !may_be => Err(malformed(format!(
                "segments takes column \"{name}\" for numbers, but it has type {}",
                column.base.name()
            ))),
            _ => Ok(may_be && (is_asked || *kind != Kind::Text || stored.has_order())),
        }
    }

    /// An ordered value as a plain decimal, in the units of [`Kind::decimal`].
    fn decimal(&self, json: &RawValue) -> Result<String> {
        let (written, Feature { kind, column, .. }) = (self.text(json)?, &self.feature);
        let is_infinite = matches!(&*written, "Infinity" | "-Infinity");
        let is_plain = matches!(text::read(written.as_bytes()), TextContent::Number(_));
        let in_its_type = || {
            let value = column.base.read(&written);
            let exact = |word: &[u8]| Encoding::Interval.exact(word);
            let exact =
                (*kind == Kind::Interval).then(|| column.base.spelling().word(value, exact));
            let key = KeyReader::new(*kind).key(Some(value)).unwrap_or_default();
            exact.flatten().map_or_else(|| kind.decimal(key), |exact| exact.decimal())
        };
        match kind {
            _ if is_infinite => Ok(written),
            _ if kind.is_temporal() && !json.get().starts_with('"') => {
                Err(self.misplaced(json, "a date or a timestamp"))
            }
            _ if is_number(json) => Ok(written),
            _ if kind.is_temporal() => Ok(briefly(in_its_type)),
            _ if is_plain => Ok(briefly(|| numbers::plain(&written))),
            Kind::Time | Kind::Interval | Kind::Money if json.get().starts_with('"') => {
                Ok(briefly(in_its_type))
            }
            _ => Err(self.misplaced(json, "a number")),
        }
    }

    /// An ordered value, unless the column's type does not have it.
    fn term(&self, json: &RawValue) -> Result<Option<Term>> {
        let (kind, decimal) = (self.feature.kind, self.decimal(json)?);
        let has_digits = matches!(kind, Kind::Numeric | Kind::Text)
            && !decimal.ends_with("Infinity")
            || kind == Kind::Interval && range::vast_interval(&decimal).is_some();
        Ok(match kind.floor(&decimal) {
            Some(Floor::At(key) | Floor::Above(key)) if has_digits => {
                Some(Term { key, text: Some(decimal) })
            }
            Some(Floor::At(key)) => Some(Term { key, text: None }),
            _ => None,
        })
    }

    fn category(&self, json: &RawValue) -> Result<Option<Term>> {
        let text = match (self.text(json)?, self.feature.column.base) {
            (text, Type::BOOL) => Literal::read(Type::BOOL, &text).text,
            (text, _) => text,
        };
        Ok(Some(Term { key: 0, text: Some(text) }))
    }

    /// Gives a selector its range. An end that is no value of the type moves in to the next one.
    fn set_range(&self, selector: &mut Selector) -> Result<()> {
        let (kind, Stored { low, high, rounded, .. }) = (self.feature.kind, &self.stored);
        let [low, high] = [low, high].map(|end| end.as_ref().map(|end| self.decimal(end)));
        let decimals = [low.transpose()?, high.transpose()?];
        let is_decimal = matches!(kind, Kind::Numeric | Kind::Text);
        // For each end that is closed, its key, unless no value is within it.
        let keys = [0, 1].map(|side| {
            Some(match (kind.floor(decimals[side].as_ref()?)?, side) {
                (Floor::At(key), _) | (Floor::Above(key), 1) => Some(key),
                (Floor::Above(key), _) => next(kind, key),
                (Floor::BelowAll, _) => (side == 0).then(|| *kind.finite().start()),
            })
        });
        let ends = [0, 1].map(|side| {
            let is_rounded = is_decimal && rounded.contains(&StoredEnd::BOTH[side]);
            keys[side].flatten().map(|key| End { key, is_rounded })
        });
        let wraps = matches!(&decimals, [Some(low), Some(high)] if is_greater(low, high));
        let is_empty = match keys {
            [Some(Some(low)), Some(Some(high))] => low > high && !wraps,
            _ if wraps => keys == [Some(None); 2],
            _ => keys.contains(&Some(None)),
        };
        selector.range = (!is_empty).then_some(ends);

        let is_long = |side: usize| match (&decimals[side], ends[side]) {
            (Some(decimal), Some(End { key, is_rounded: false })) if is_decimal => {
                let kept = kind.decimal(key);
                is_greater(decimal, &kept) || is_greater(&kept, decimal)
            }
            _ => false,
        };
        selector.exact_ends = [0, 1].map(|side| decimals[side].clone().filter(|_| is_long(side)));
        selector.crosses = wraps && ends.iter().all(Option::is_some);
        let is_inexact =
            |side: usize| is_long(side) || ends[side].is_some_and(|end| end.is_rounded);
        if let Some(axis) = &mut selector.axis {
            axis.rounded = is_inexact(0) || is_inexact(1);
        }
        Ok(())
    }

    fn selector(&self) -> Result<Selector<'_>> {
        let (is_ordered, stored) = (self.is_ordered()?, &self.stored);
        let [listed, excluded] = [&stored.listed, &stored.not_in].map(|values| {
            let term = if is_ordered { Self::term } else { Self::category };
            let values = values.iter().flatten().inspect(|_| host::tick());
            values.filter_map(|json| term(self, json).transpose()).collect::<Result<Vec<_>>>()
        });
        let has_range =
            stored.not_in.is_some() || stored.null == Some(false) && stored.listed.is_none();
        let mut selector = Selector {
            range: has_range.then_some([None, None]),
            listed: listed?,
            excluded: excluded?,
            null: stored.null == Some(true),
            ..self.feature.selector(is_ordered.then(|| self.feature.axis(false)))
        };
        if stored.low.is_some() || stored.high.is_some() {
            self.set_range(&mut selector)?;
        }
        Ok(selector)
    }
}
