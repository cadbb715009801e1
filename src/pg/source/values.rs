//! The few reads that bring a source's own values to this process.

use super::Relation;
use super::tally::{MOST_VALUES, TalliedValues, written};
use crate::mining::runtime::{Cause, Error, Result};
use crate::mining::value::format::Format;
use crate::mining::value::{Census, Outcome, TextContent, text};
use crate::pg::decode::OutcomeReader;
use crate::pg::features::Target;
use crate::pg::sql::Literal;
use crate::pg::sql::condition::equality;
use crate::pg::sys::text::{parse_bool, quote_literal};
use crate::pg::sys::{Column, Type};

/// The values of `sql` as `value`, with the aggregates `more`, grouped in each of `parts` in turn.
fn grouped(parts: &[String], sql: &str, more: &str, filter: &str, end: &str) -> String {
    let grouped = |part| {
        let rows = format!("(SELECT {sql} AS value FROM {part}{filter}) AS filtered");
        format!("(SELECT value{more} FROM {rows} WHERE value IS NOT NULL GROUP BY 1{end})")
    };
    format!("({}) AS found", Vec::from_iter(parts.iter().map(grouped)).join(" UNION ALL "))
}

impl Relation {
    /// The first `limit` distinct values of a column, in order.
    pub fn distinct_values(&self, column: &Column, limit: usize) -> Result<Vec<Literal>> {
        // The server's own error for this would not name the column.
        equality(column)?;
        let found =
            grouped(&self.parts(), &column.sql, "", &self.filter, &format!(" LIMIT {limit}"));
        let sql = format!("SELECT value FROM {found} GROUP BY 1 ORDER BY 1 LIMIT {limit}");
        let mut values = Vec::new();
        self.statement(&sql).run(|row| {
            values.extend(row.get(0).map(|value| Literal::of(column.base, value)));
            Ok(())
        })?;
        Ok(values)
    }

    /// The values of a column as text, with their rows, most frequent first. Long ones are cut short.
    /// `None` if learning them would run a query again, or read what the filters spare.
    pub(super) fn frequent_values(
        &self,
        column: &Column,
        filtered: bool,
    ) -> Result<Option<Vec<(String, i64)>>> {
        let values = match (self.runs_once(), filtered) {
            (true, true) => self.held(column).map(|held| held.values),
            (false, true) => Some(self.count_values(column, &self.parts(), &self.filter)?),
            _ if self.unfiltered.is_empty() => None,
            _ => Some(self.count_values(column, &self.unfiltered, "")?),
        };
        Ok(values.map(|mut values| {
            values.sort_unstable_by(|a, b| b.1.cmp(&a.1).then_with(|| a.0.cmp(&b.0)));
            values
        }))
    }

    /// What the one pass over a query or a view noted of a column.
    fn held(&self, column: &Column) -> Option<TalliedValues> {
        let tallied = self.tallied.borrow();
        let noted = tallied.iter().filter(|tallied| tallied.column == column.sql);
        noted.map(|tallied| &tallied.held).find(|held| !held.is_given_up).cloned()
    }

    fn count_values(
        &self,
        column: &Column,
        parts: &[String],
        filter: &str,
    ) -> Result<Vec<(String, i64)>> {
        let (sql, base) = match equality(column) {
            Ok(_) => (column.sql.clone(), column.base),
            Err(_) => (format!("{}::pg_catalog.text", column.sql), Type::TEXT),
        };
        let found = grouped(parts, &sql, ", pg_catalog.count(*) AS times", filter, "");
        let sql = format!(
            "SELECT value, pg_catalog.sum(times)::pg_catalog.int8 FROM {found} \
             GROUP BY 1 ORDER BY 2 DESC LIMIT {MOST_VALUES}"
        );
        let mut values = Vec::new();
        self.statement(&sql).run(|row| {
            let counted = row.get(0).zip(row.get(1));
            values.extend(counted.map(|(value, rows)| (written(base, value), rows.int8())));
            Ok(())
        })?;
        Ok(values)
    }

    /// An error if a scan saw that `target` is not yes/no.
    pub fn check_yes_no(&self, target: &Target, census: &Census) -> Result<()> {
        if census.saw(Outcome::INVALID) { Err(self.not_yes_no(target)?) } else { Ok(()) }
    }

    /// Given the census of all rows, warns if a target says only yes, and is otherwise missing.
    pub fn warn_of_missing_no(&self, target: &Target, census: &Census) {
        let [all, known, hits] =
            [Outcome::NULL, Outcome::MISS, Outcome::HIT].map(|first| census.rows_from(first));
        if hits > 0 && hits == known && all > known {
            let (name, shown) = (&target.column.name, target.shown(census));
            self.remarks.warn(
                &format!("{} rows were left out since \"{name}\" is NULL or blank there, and all others meet the target", all - known),
                Some(&format!("To count them as no, use ({shown}) IS TRUE in a view or a query.")),
            );
        }
    }

    /// The first value that is neither yes nor no.
    fn first_invalid(&self, Target { column, sql, reader, .. }: &Target) -> Result<String> {
        if self.runs_once() {
            return Ok(self.held(column).and_then(|held| held.first_invalid).unwrap_or_default());
        }
        let sql = format!("SELECT {sql}, {} FROM {}{}", column.sql, self.from(), self.filter);
        let mut example = None;
        self.statement(&sql).run_while(|row| {
            if reader.outcome(row.get(0)) == Outcome::INVALID {
                example = row.get(1).map(|value| written(column.base, value));
            }
            Ok(example.is_none())
        })?;
        Ok(example.unwrap_or_default())
    }

    fn not_yes_no(&self, target: &Target) -> Result<Error> {
        const MOST_LISTED: usize = 8;
        let (column, example) = (&target.column, self.first_invalid(target)?);
        let values = self.frequent_values(column, true)?.unwrap_or_default();
        let (held, offered) = match values.len() {
            0 => (format!("\"{example}\""), &example),
            1..=MOST_LISTED => (listing(&values), likely_hit(&values).unwrap_or(&example)),
            MOST_VALUES.. => (format!("\"{example}\" and thousands of other values"), &example),
            count => (format!("\"{example}\" and {} other values", count - 1), &example),
        };
        let of_type = match OutcomeReader::of(column.base) {
            None if !column.base.is_textual() => format!(" of type {}", column.base.name()),
            _ => String::new(),
        };
        let message = format!(
            "target column \"{}\"{of_type} is not yes/no: it holds {held}, so target_value is needed",
            column.name
        );
        let mut hint = format!(
            "Name the value that is a hit, as in target_value => {}.",
            quote_literal(offered)
        );
        let is_marker =
            |value: &&String| !value.trim().is_empty() && Format::is_missing(value.as_bytes());
        if let Some(marker) = values
            .iter()
            .map(|(value, _)| value)
            .find(is_marker)
            .filter(|_| column.base.is_string())
        {
            let marker = quote_literal(marker);
            hint += &format!(
                " Rows with {marker} then count as misses. To leave them out, use NULLIF({}, {marker}) in a view.",
                column.shown
            );
        }
        let is_number = matches!(text::read(example.as_bytes()), TextContent::Number(_));
        if is_number && !column.base.is_enum()
            || [Type::MONEY, Type::INTERVAL].contains(&column.base)
        {
            hint.insert_str(
                0,
                "For the average of a number, use optimized_average or mine_averages. ",
            );
        }
        Ok(Cause::InvalidArgument.error(message).with_hint(hint))
    }
}

fn listing(values: &[(String, i64)]) -> String {
    let item = |(value, rows): &(String, i64)| {
        format!("\"{value}\" ({rows} row{})", if *rows == 1 { "" } else { "s" })
    };
    let items = Vec::from_iter(values.iter().map(item));
    match items.split_last() {
        Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
        _ => items.concat(),
    }
}

/// Beside a stray value, the one that says yes. Otherwise the rarest.
fn likely_hit(values: &[(String, i64)]) -> Option<&String> {
    let filled = || values.iter().map(|(value, _)| value).filter(|value| !value.trim().is_empty());
    let says = |answer| filled().find(|value| parse_bool(value.trim().as_bytes()) == Some(answer));
    says(false).and(says(true)).or_else(|| filled().next_back())
}
