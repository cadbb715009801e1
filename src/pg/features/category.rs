//! How the values of a category travel as words, and come back.
//!
//! Strings, `boolean` and `uuid` have the same bytes on every server. Any other type is read as its
//! text, since an enum, for one, is stored as a number that differs from shard to shard.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::ffi::CStr;

use super::{Feature, Input};
use crate::mining::batch::{Form, LONGEST, long};
use crate::mining::runtime::host;
use crate::mining::value::Kind;
use crate::pg::decode::reader::kind_of;
use crate::pg::sys::{Column, Type, contexts, settings, text};

/// Whether equal values of a column may have different words.
pub fn is_loose(column: &Column) -> bool {
    match column.base {
        Type::TEXT | Type::VARCHAR => !column.is_deterministic(),
        base => !(base == Type::BOOL || base.is_uuid() || base.is_enum()),
    }
}

/// Runs `work` so that the text of dates and floats within arrays, ranges and rows keeps their value.
pub fn with_exact_text<R>(features: &[Feature], work: impl FnOnce() -> R) -> R {
    const EXACT: [(&CStr, &CStr); 2] = [(c"DateStyle", c"ISO"), (c"extra_float_digits", c"1")];
    let may_hold_them = |Feature { column, .. }: &Feature| {
        kind_of(column.base).is_none() && !column.base.is_string() && is_loose(column)
    };
    settings::with_settings(if features.iter().any(may_hold_them) { &EXACT } else { &[] }, work)
}

/// How a scan reads a category.
pub fn input(column: &Column) -> Input {
    let sql = match column.base {
        Type::TEXT | Type::VARCHAR | Type::BPCHAR | Type::BOOL => column.sql.clone(),
        base if base.is_uuid() => column.sql.clone(),
        _ => as_text(column),
    };
    Input::new(sql, Form::Category)
}

/// SQL for the text of a column's values. If that is over [`LONGEST`] bytes, it is any long text.
pub fn as_text(Column { sql, base, .. }: &Column) -> String {
    /// Text of [`LONGEST`] bytes never takes this many in a `jsonb` or an array.
    const HUGE: usize = 32 * LONGEST;
    let enough = LONGEST + 1;
    let text = |sql: &str| match base.has_own_cast_to_text() {
        true => format!(
            "CASE WHEN pg_catalog.num_nulls({sql}) OPERATOR(pg_catalog.=) 0 \
             THEN pg_catalog.concat({sql}) END"
        ),
        false => format!("{sql}::pg_catalog.text"),
    };
    let head = format!("pg_catalog.left({}, {enough})", text(sql));
    // Printing a value takes several times its size. These calls only fetch it, to tell that size.
    let fetched = match *base {
        Type::BYTEA => return text(&format!("pg_catalog.substr({sql}, 1, {enough})")),
        Type::JSONB => format!("{sql} OPERATOR(pg_catalog.#>) '{{}}'::pg_catalog.text[]"),
        base if base.is_plain_array() => format!("pg_catalog.array_cat({sql}, NULL)"),
        base if base.is_variable() && !base.is_string() => return head,
        _ => return text(sql),
    };
    format!(
        "CASE WHEN pg_catalog.pg_column_size({fetched}) OPERATOR(pg_catalog.>) {HUGE} \
         THEN pg_catalog.repeat('x', {enough}) ELSE {head} END"
    )
}

/// A word as text that the column's type reads.
pub fn text_of(column: &Column, word: &[u8]) -> String {
    let word = long::gist(word);
    match column.base {
        Type::BOOL => word.iter().any(|&byte| byte != 0).to_string(),
        Type::BPCHAR => text::from_server(word).trim_end_matches(' ').into(),
        base if base.is_uuid() => {
            let dash = |at: usize| if matches!(at, 4 | 6 | 8 | 10) { "-" } else { "" };
            word.iter().enumerate().map(|(at, byte)| format!("{}{byte:02x}", dash(at))).collect()
        }
        _ => text::from_server(word),
    }
}

/// A number for each word, which is the same for equal values. Long values cannot be compared, so
/// they share theirs with every value that may equal one of them.
pub fn classes(column: &Column, words: &[&[u8]]) -> Vec<usize> {
    let (long, short): (Vec<&[u8]>, Vec<&[u8]>) = words.iter().partition(|w| long::is_long(w));
    let doubtful_from = |word: &&[u8]| match column.base {
        Type::BYTEA => usize::MAX,
        _ if column.is_deterministic() => long::shortest_spelling(word),
        // Such a collation may ignore any number of characters.
        _ => 0,
    };
    let doubtful_from = long.iter().map(doubtful_from).min().unwrap_or(usize::MAX);
    let classes = contexts::briefly(|| short_classes(column, &short));
    let doubtful = short.iter().zip(&classes).filter(|(word, _)| word.len() >= doubtful_from);
    let doubtful = BTreeSet::from_iter(doubtful.map(|(_, &class)| class));
    let mut classes = classes.into_iter();
    let class = |word: &&[u8]| {
        let own = if long::is_long(word) { None } else { classes.next() };
        own.filter(|class| !doubtful.contains(class)).unwrap_or(words.len())
    };
    words.iter().map(class).collect()
}

fn short_classes(column: &Column, words: &[&[u8]]) -> Vec<usize> {
    let read = |word: &&[u8]| column.base.read(&text_of(column, word));
    let values: Vec<_> = words.iter().inspect(|_| host::tick()).map(read).collect();
    // The few types that have equality but no order write each value in one way.
    let compare = |&a: &usize, &b: &usize| -> Ordering {
        host::tick();
        column.base.compare(values[a], values[b], column.collation).unwrap_or(a.cmp(&b))
    };
    let mut order = Vec::from_iter(0..words.len());
    order.sort_by(compare);
    let mut classes = vec![0; words.len()];
    for (class, equals) in order.chunk_by(|a, b| compare(a, b).is_eq()).enumerate() {
        equals.iter().for_each(|&at| classes[at] = class);
    }
    classes
}

/// How a scan reads a column of which it only matters which rows are equal.
pub fn of_unit(column: &Column) -> Input {
    match kind_of(column.base) {
        Some(kind) if kind != Kind::Numeric => Input::new(column.sql.clone(), Form::Value(kind)),
        // A key would round a long number, and its text has trailing zeros.
        Some(_) => Input::new(
            format!("pg_catalog.trim_scale({})::pg_catalog.text", column.sql),
            Form::Category,
        ),
        None => input(column),
    }
}
