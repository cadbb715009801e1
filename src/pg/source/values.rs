//! The few reads that bring a source's own values to this process.

use super::Source;
use super::route::Remote;
use crate::mining::error::{Cause, Error, Result, excerpt};
use crate::mining::value::outcome::{Census, Outcome};
use crate::pg::condition::target::Target;
use crate::pg::condition::{Literal, equality};
use crate::pg::sys::catalog::Column;
use crate::pg::sys::text::quote_literal;

impl Source {
    /// The first `limit` distinct values of a column, in order.
    pub fn distinct_values(&self, column: &Column, limit: usize) -> Result<Vec<Literal>> {
        // The server's own error for this would not name the column.
        equality(column)?;
        let (name, filter) = (&column.sql, &self.filter);
        let parts = match &self.route.remote {
            Remote::Parts(parts) => {
                parts.iter().chain(&self.route.here).map(String::as_str).collect()
            }
            Remote::Shards => vec![self.origin.sql()],
        };
        let grouped = |part| {
            let rows = format!("(SELECT {name} FROM {part}{filter}) AS filtered");
            format!("(SELECT {name} FROM {rows} WHERE {name} IS NOT NULL GROUP BY 1 LIMIT {limit})")
        };
        let union = parts.iter().map(grouped).collect::<Vec<_>>().join(" UNION ");
        let sql = format!("SELECT * FROM ({union}) AS found ORDER BY 1 LIMIT {limit}");
        let mut values = Vec::new();
        self.statement(&sql).run(|row| {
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
        let sql = format!(
            "SELECT {}, {} FROM {}{}",
            target.sql,
            column.sql,
            self.origin.sql(),
            self.filter
        );
        self.statement(&sql).run_while(|row| {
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
