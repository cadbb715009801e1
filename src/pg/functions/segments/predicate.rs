//! One condition of a segment, as SQL for people and as JSON for programs.

use std::borrow::Cow;

use serde_json::Value as Json;

use super::category;
use crate::mining::error::Result;
use crate::mining::segment::column::Searched;
use crate::mining::segment::condition::{Condition, MISSING, OPEN, UNNAMED};
use crate::mining::tally::Bounds;
use crate::mining::value::{Key, Kind};
use crate::pg::condition::range::{self, Axis};
use crate::pg::condition::{self, Literal, numbers};
use crate::pg::population::Codes;
use crate::pg::sys::catalog::Column;
use crate::pg::sys::types::Type;

/// A condition, but for its NULLs.
#[derive(Default)]
struct Written {
    /// Alternatives, each a list of tests that must all hold.
    sql: Vec<Vec<String>>,
    /// Members of an object, with their values as JSON.
    json: Vec<(&'static str, String)>,
}

impl Written {
    fn list(&mut self, member: &'static str, items: Vec<String>) {
        if !items.is_empty() {
            self.json.push((member, format!("[{}]", items.join(", "))));
        }
    }
}

fn quoted(text: &str) -> String {
    Json::from(text).to_string()
}

/// The SQL and the JSON of a condition.
pub fn write(
    column: &Column,
    codes: &Codes,
    searched: &Searched,
    condition: &Condition,
) -> Result<(String, String)> {
    let (name, Written { mut sql, mut json }) = match searched.coder.kind() {
        Some(kind) => {
            let sql =
                if kind == Kind::Text { numbers::cast(&column.sql) } else { column.sql.clone() };
            let axis = Axis { sql: &sql, kind, rounded: searched.is_rounded };
            (sql.clone(), range_of(axis, codes, searched, condition))
        }
        None if column.base.is_composite() => {
            (format!("{}::text", column.sql), set_of(column, searched, condition)?)
        }
        None => (column.sql.clone(), set_of(column, searched, condition)?),
    };
    if condition.has_group(MISSING) {
        sql.push(vec![format!("{name} IS NULL")]);
        json.push(("null", "true".into()));
    } else if json.is_empty() {
        json.push(("null", "false".into()));
    }
    let alternatives = sql.len();
    let joined = |tests: Vec<String>| match tests.len() {
        0 => format!("{name} IS NOT NULL"),
        2.. if alternatives > 1 => format!("({})", tests.join(" AND ")),
        _ => tests.join(" AND "),
    };
    let sql = sql.into_iter().map(joined).collect::<Vec<_>>().join(" OR ");
    let members: String =
        json.iter().map(|(member, value)| format!(", \"{member}\": {value}")).collect();
    let json = format!("{{\"attribute\": {}{members}}}", quoted(&column.name));
    Ok((if alternatives > 1 { format!("({sql})") } else { sql }, json))
}

fn set_of(column: &Column, searched: &Searched, condition: &Condition) -> Result<Written> {
    let is_negated = condition.has_group(UNNAMED);
    let listed =
        (0..searched.coder.groups() as u32).filter(|&g| condition.has_group(g) != is_negated);
    let words = listed.filter_map(|group| searched.coder.word(group));
    let texts: Vec<String> = words.map(|word| category::text_of(column, word)).collect();
    let is_boolean = column.base == Type::BOOL;
    let mut written = Written::default();
    match texts.as_slice() {
        [] => written.sql.extend(is_negated.then(Vec::new)),
        [only] if is_boolean => {
            let not = if (only == "true") == is_negated { "NOT " } else { "" };
            written.sql.push(vec![format!("{not}{}", column.sql)]);
        }
        _ => {
            let values: Vec<Literal> =
                texts.iter().map(|t| Literal::read(column.base, t)).collect();
            written.sql.push(vec![condition::Condition::among(column, &values, is_negated)?.shown]);
        }
    }
    let items = texts.into_iter().map(|text| if is_boolean { text } else { quoted(&text) });
    written.list(if is_negated { "not_in" } else { "in" }, items.collect());
    Ok(written)
}

fn range_of(axis: Axis, codes: &Codes, searched: &Searched, condition: &Condition) -> Written {
    // Only a sentinel on the wrong side of the range needs a mention. One that shares its key with an
    // end may be on either side.
    let is_unsure = |key: Key| {
        let is_end = condition.range.is_some_and(|range| [range.low, range.high].contains(&key));
        is_end && searched.is_rounded
    };
    let sentinels = |is_in: bool| -> Vec<Key> {
        let all = (MISSING + 1..).zip(searched.coder.sentinels().iter().copied());
        let all = all.filter(|&(group, key)| {
            condition.has_group(group) == is_in
                && (condition.has_value(key) != is_in || is_unsure(key))
        });
        all.map(|(_, key)| key).collect()
    };
    let (name, [joined, barred]) = (axis.sql, [true, false].map(sentinels));
    let (mut written, mut named) = (Written::default(), joined.clone());
    let mut spelled = Cow::Borrowed(codes);
    // NaN counts as missing, but PostgreSQL sorts it above everything.
    let mut takes_nan = false;
    if let Some(Bounds { low, high }) = condition.range {
        let is_single = axis.is_one_value(Bounds { low, high });
        let ends = [(low, OPEN.low), (high, OPEN.high)]
            .map(|(key, open)| (is_single || key != open).then_some(key));
        let [above, below] = [0, 1].map(|side| {
            let axis = Axis { rounded: axis.rounded && !condition.in_gap[side], ..axis };
            ends[side].map(|key| axis.end(key, side == 1))
        });
        let test = |end: &Option<(&str, String)>| {
            end.as_ref().map(|(op, value)| format!("{name} {op} {value}"))
        };
        let mut tests = Vec::from_iter([&above, &below].into_iter().filter_map(test));
        match (&above, &below) {
            (Some((">=", from)), Some(("<=", to))) if low <= high => {
                tests = vec![format!("{name} BETWEEN {from} AND {to}")]
            }
            _ => {}
        }
        takes_nan = searched.has_nan && (below.is_none() || low > high);
        let mut exceptions = Vec::from_iter(codes.test(axis, &barred, true));
        exceptions.extend(
            (takes_nan && !condition.has_group(MISSING)).then(|| format!("{name} <> 'NaN'")),
        );
        written.sql = match (low > high, exceptions.is_empty()) {
            _ if is_single => {
                named.insert(named.partition_point(|&key| key < low), low);
                spelled.to_mut().forget(low);
                Vec::new()
            }
            (true, true) => tests.into_iter().map(|test| vec![test]).collect(),
            (true, false) => vec![[vec![format!("({})", tests.join(" OR "))], exceptions].concat()],
            (false, _) => vec![[tests, exceptions].concat()],
        };
        let members = ["low", "high"].into_iter().zip(ends);
        written
            .json
            .extend(members.filter_map(|(member, key)| Some((member, json_of(axis.kind, key?)))));
    }
    written.sql.extend(spelled.test(axis, &named, false).map(|test| vec![test]));
    if searched.has_nan && condition.has_group(MISSING) && !takes_nan {
        written.sql.push(vec![format!("{name} = 'NaN'")]);
    }
    for (member, keys) in [("in", joined), ("not_in", barred)] {
        written.list(member, codes.written(&keys, |key| json_of(axis.kind, key), str::to_owned));
    }
    written
}

/// A number, or ISO text for a date or a timestamp. An infinity is text too.
fn json_of(kind: Kind, key: Key) -> String {
    match kind.finite().contains(&key) {
        true if kind == Kind::Date => quoted(&range::text(kind, key)),
        true if kind.is_temporal() => {
            quoted(&range::text(kind, key).replacen(' ', "T", 1).replace("+00", "+00:00"))
        }
        true => kind.decimal(key),
        false => quoted(&kind.decimal(key)),
    }
}
