//! Turns a named target that is not yes/no into one target for each of its values.
//! A value that is too long for a predicate gets none.

use std::cmp::Ordering;

use crate::mining::batch::LONGEST;
use crate::mining::batch::long::is_long;
use crate::mining::runtime::{Cause, Error, Result};
use crate::mining::scan::{Pass, Reach, Source, Spool};
use crate::pg::features::{Target, category};
use crate::pg::source::Relation;
use crate::pg::sql::Literal;
use crate::pg::sql::condition::equality;
use crate::pg::sys::Column;
use crate::pg::sys::boundary::notice;
use crate::pg::sys::contexts::briefly;

/// The most values of such a target.
const MAX_VALUES: usize = 100;

fn too_many(column: &Column) -> Error {
    let name = &column.name;
    Cause::InvalidArgument
        .error(format!(
            "target column \"{name}\" is not yes/no and has more than {MAX_VALUES} values"
        ))
        .with_hint("Use a view with a yes/no column for the outcome.")
}

fn explain_if_none(column: &Column, values: usize) {
    if values == 0 {
        let name = &column.name;
        notice(&format!("target column \"{name}\" has only values too long for a predicate"), None);
    }
}

fn add_target(source: &Relation, column: &Column, value: Literal) -> Result<usize> {
    Ok(source.add_target(Target::equal_to(column.clone(), value)?))
}

/// Adds the targets to a source that can be read again, and returns their positions.
pub fn by_query(source: &Relation, column: &Column) -> Result<Vec<usize>> {
    let mut short = column.clone();
    if column.base.is_variable() {
        let size = format!("pg_catalog.octet_length({})", category::as_text(column));
        short.sql =
            format!("CASE WHEN {size} OPERATOR(pg_catalog.<=) {LONGEST} THEN {} END", column.sql);
    }
    let values = source.distinct_values(&short, MAX_VALUES + 1)?;
    explain_if_none(column, values.len());
    if values.len() > MAX_VALUES {
        return Err(too_many(column));
    }
    values.into_iter().map(|value| add_target(source, column, value)).collect()
}

/// Adds them to a source and to its spool, which holds the column as the category at `position`.
pub fn in_spool(
    source: &Relation,
    kept: &Spool,
    column: &Column,
    position: usize,
) -> Result<Vec<usize>> {
    equality(column)?;
    let (base, spelling) = (column.base, column.base.spelling());
    let compare = |left: &[u8], right: &[u8]| -> Ordering {
        let values = [left, right].map(|word| spelling.value(word));
        base.compare(values[0], values[1], column.collation).unwrap_or_else(|| left.cmp(right))
    };
    // Each value, in order, with all the ways in which it is spelled.
    let mut values: Vec<Vec<Vec<u8>>> = Vec::new();
    kept.stream(Pass { columns: &[position], targets: &[], reach: Reach::All }, &mut |batch| {
        for word in batch.columns[0].words.iter() {
            if is_long(word) || values.iter().flatten().any(|known| known == word) {
                continue;
            }
            match briefly(|| values.binary_search_by(|words| compare(&words[0], word))) {
                Ok(at) => values[at].push(word.into()),
                Err(_) if values.len() == MAX_VALUES => return Err(too_many(column)),
                Err(at) => values.insert(at, vec![word.into()]),
            }
        }
        Ok(())
    })?;
    explain_if_none(column, values.len());
    let add = |words: Vec<Vec<u8>>| {
        add_target(source, column, Literal::of(base, spelling.value(&words[0])))?;
        Ok(kept.add_target(position, words))
    };
    values.into_iter().map(add).collect()
}
