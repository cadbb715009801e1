//! The few reads that bring a source's own values to this process.

use super::{NO_JIT, Request, Route, Source};
use crate::mining::error::{Cause, Error, Result, excerpt};
use crate::mining::value::Key;
use crate::mining::value::outcome::{Census, Outcome};
use crate::pg::condition::target::Target;
use crate::pg::condition::{Literal, all_of, equality};
use crate::pg::reader::KeyReader;
use crate::pg::sys::catalog::Column;
use crate::pg::sys::query;
use crate::pg::sys::text::quote_literal;

impl Source {
    /// Calls `visit` with the key and outcome of each row that can be in a range, for the first
    /// attribute and target. Returns what the target held.
    pub fn for_each_row(
        &self,
        request: Request,
        mut visit: impl FnMut(Key, bool),
    ) -> Result<Census> {
        let (attribute, target) = (&request.attributes[0], &request.targets[0]);
        let (admitted, table) = (all_of(request.conditions), &self.table.sql);
        let sql =
            format!("SELECT {admitted}, {}, {} FROM {table}", target.sql, attribute.column.sql);
        let (mut census, mut reader) = (Census::default(), KeyReader::new(attribute.kind));
        query::with_settings(&NO_JIT, || {
            query::run(&sql, &[], |row| {
                let outcome = target.reader.outcome(row.get(1));
                census.add(outcome);
                if outcome.is_known()
                    && row.get(0).is_some_and(|admitted| admitted.bool())
                    && let Some(key) = reader.key(row.get(2))
                {
                    visit(key, outcome.is_hit());
                }
                Ok(())
            })
        })?;
        Ok(census)
    }

    /// The first `limit` distinct values of a column, in order.
    pub fn distinct_values(&self, column: &Column, limit: usize) -> Result<Vec<Literal>> {
        // The server's own error for this would not name the column.
        equality(column)?;
        let (name, whole) = (&column.sql, [self.table.sql.clone()]);
        let parts = if let Route::Parts(parts) = &self.route { parts.as_slice() } else { &whole };
        let grouped = |part| {
            format!("(SELECT {name} FROM {part} WHERE {name} IS NOT NULL GROUP BY 1 LIMIT {limit})")
        };
        let union = parts.iter().map(grouped).collect::<Vec<_>>().join(" UNION ");
        let sql = format!("SELECT * FROM ({union}) AS found ORDER BY 1 LIMIT {limit}");
        let mut values = Vec::new();
        query::run(&sql, &[], |row| {
            values.extend(row.get(0).map(|value| Literal::of(column.base, value)));
            Ok(())
        })?;
        Ok(values)
    }

    /// An error if a scan saw that `target` is not yes/no.
    pub fn check_yes_no(&self, target: &Target, census: &Census) -> Result<()> {
        if census.saw(Outcome::INVALID) { Err(self.not_yes_no(target)?) } else { Ok(()) }
    }

    fn not_yes_no(&self, target: &Target) -> Result<Error> {
        let column = &target.column;
        let mut example = None;
        let sql = format!("SELECT {}, {} FROM {}", target.sql, column.sql, self.table.sql);
        query::run_while(&sql, &[], |row| {
            if target.reader.outcome(row.get(0)) == Outcome::INVALID {
                example = row.get(1).map(|value| excerpt(&column.base.write(value)));
            }
            Ok(example.is_none())
        })?;
        let example = example.unwrap_or_default();
        let of_type = if Target::could_be(column.base) {
            String::new()
        } else {
            format!(" of type {}", column.base.name())
        };
        let message = format!(
            "target column \"{}\"{of_type} is not yes/no: it holds \"{example}\", so target_value is needed",
            column.name
        );
        let hint = format!(
            "Name the value that is a hit, as in target_value => {}.",
            quote_literal(&example)
        );
        Ok(Cause::InvalidArgument.error(message).with_hint(hint))
    }
}
