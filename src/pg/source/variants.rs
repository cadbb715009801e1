//! Tells the user of rows that have a value which they typed, but in another case or with blanks.

use super::watch::Role;
use super::{Relation, route};
use crate::mining::runtime::Result;
use crate::mining::runtime::error::excerpt;
use crate::pg::sql::{Condition, Sought, numbers};
use crate::pg::sys::text::quote_literal;

/// A longer list is taken on trust, and a longer value is no label.
const MOST_VALUES: usize = 20;
const MOST_BYTES: usize = 200;

/// The test that a row has one of some values, and the test that it has another spelling of one.
fn tests(Sought { column, values, .. }: &Sought) -> Result<Option<[String; 2]>> {
    let has_letters = values.iter().any(|value| value.text.chars().any(char::is_alphanumeric));
    if !column.base.is_string()
        || !column.is_deterministic()
        || values.len() > MOST_VALUES
        || !has_letters
    {
        return Ok(None);
    }
    let fold = |sql: &str| format!("pg_catalog.lower({})", numbers::trimmed_for_scans(sql));
    let (exact, sql) = (Condition::among(column, values, false)?.sql, &column.sql);
    let folded = Vec::from_iter(values.iter().map(|value| fold(&quote_literal(&value.text))));
    let variant = format!(
        "CASE WHEN pg_catalog.octet_length({sql}::pg_catalog.text) OPERATOR(pg_catalog.<=) {MOST_BYTES} AND NOT {exact} \
         THEN {} OPERATOR(pg_catalog.=) ANY (ARRAY[{}]) END",
        fold(sql),
        folded.join(", ")
    );
    Ok(Some([exact, variant]))
}

impl Relation {
    /// A table here is sampled, and only read whole if that shows a variant. For any other source the
    /// passes count them, but for those that a filter drops.
    pub(super) fn look_for_variants(&self) -> Result<()> {
        let watch = &mut *self.watch.borrow_mut();
        for watched in &mut watch.watched {
            let Some([exact, variant]) = tests(&watched.sought)? else { continue };
            let is_filter = watched.role == Role::Among;
            if !self.is_here()? {
                watched.variants = (!is_filter && watch.room > 0).then_some(variant);
                watch.room = watch.room.saturating_sub(1);
                continue;
            }
            if is_filter && self.is_pruned {
                continue;
            }
            let is_own = |filter: &&Condition| {
                is_filter
                    && filter
                        .sought
                        .as_ref()
                        .is_some_and(|own| own.column.number == watched.sought.column.number)
            };
            let filter = route::clause(&Vec::from_iter(
                self.filters.iter().filter(|filter| !is_own(filter)).cloned(),
            ));
            let count = |tests: &[&String], sample: &str| {
                let counts =
                    tests.iter().map(|test| format!("pg_catalog.count(*) FILTER (WHERE {test})"));
                let sql = format!(
                    "SELECT {} FROM {}{sample}{filter}",
                    Vec::from_iter(counts).join(", "),
                    self.from()
                );
                let mut rows = Vec::new();
                self.statement(&sql).run(|row| {
                    rows.extend(row.iter().flatten().map(|count| count.int8()));
                    Ok(())
                })?;
                Ok(rows)
            };
            if count(&[&variant], &self.sample_clause(1.0)?.unwrap_or_default())? != [0]
                && let [1..=i64::MAX, rows] = count(&[&exact, &variant], "")?[..]
            {
                self.warn_of_variants(&watched.sought, rows);
            }
        }
        Ok(())
    }

    pub(super) fn warn_of_variants(&self, Sought { column, values, .. }: &Sought, rows: i64) {
        if rows > 0 {
            let shown = Vec::from_iter(values.iter().map(|value| excerpt(&value.shown)));
            self.remarks.warn_of_variants(column, &rows.to_string(), &shown.join(" or "));
        }
    }
}
