//! The argument `group_by`: how a scan reads its values, and how a result orders and shows them.

use std::cmp::Ordering;

use super::{Feature, Input, category};
use crate::mining::batch::{Form, LONGEST, long};
use crate::mining::runtime::{Cause, Result, host};
use crate::mining::value::Kind;
use crate::pg::sql::condition::equality;
use crate::pg::sys::Column;
use crate::pg::sys::contexts::briefly;

/// A column whose values part the rows.
pub struct Grouping(pub Feature);

/// A value as text, and the words that spell it. NULL has none of either.
pub type GroupValue = (Option<String>, Vec<Option<Vec<u8>>>);

impl Grouping {
    pub fn new(column: Column) -> Result<Grouping> {
        if column.base.is_pseudo() || column.base.is_internal() {
            let (name, of_type) = (&column.name, column.base.name());
            return Err(Cause::WrongType.error(format!(
                "column \"{name}\" has type {of_type}, which cannot be grouped by"
            )));
        }
        equality(&column).map(|_| Grouping(Feature::of(column)))
    }

    /// Whether a word is the bits of a datum. Unlike a cast to text, those can be sent by postgres_fdw.
    fn is_bits(&self) -> bool {
        !matches!(self.0.kind, Kind::Text | Kind::Numeric | Kind::Interval)
    }

    pub fn input(&self) -> Input {
        match self.is_bits() {
            true => Input::new(self.0.column.sql.clone(), Form::Category),
            false => category::input(&self.0.column),
        }
    }

    /// The distinct values among some distinct words, in the order of their type, with NULL last.
    pub fn values(&self, words: Vec<Option<Vec<u8>>>) -> Result<Vec<GroupValue>> {
        let (column, has_null) = (&self.0.column, words.contains(&None));
        let words = Vec::from_iter(words.into_iter().flatten());
        if words.iter().any(|word| long::is_long(word)) {
            let name = &column.name;
            return Err(Cause::TooLarge.error(format!(
                "group_by column \"{name}\" holds a value of over {LONGEST} bytes"
            )));
        }
        let mut groups = briefly(|| {
            let read = |word: Vec<u8>| {
                if self.is_bits() {
                    let value = column.base.spelling().value(&word);
                    return (value, column.base.write(value), word);
                }
                let text = category::text_of(column, &word);
                (column.base.read(&text), text, word)
            };
            let mut all = Vec::from_iter(words.into_iter().map(read));
            let order = |left, right| -> Option<Ordering> {
                host::tick();
                column.base.compare(left, right, column.collation)
            };
            all.sort_by(|a, b| order(a.0, b.0).unwrap_or(Ordering::Equal));
            let equals = all.chunk_by(|a, b| order(a.0, b.0) == Some(Ordering::Equal));
            Vec::from_iter(equals.map(|equals| {
                (Some(equals[0].1.clone()), equals.iter().map(|one| Some(one.2.clone())).collect())
            }))
        });
        groups.extend(has_null.then(|| (None, vec![None])));
        Ok(groups)
    }
}
