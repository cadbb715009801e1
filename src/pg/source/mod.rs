//! The rows of a table function: "sample these columns" and "scan with this plan".
//!
//! Everything is read by plain queries run as the caller, so privileges and row-level security
//! hold. Where the rows are, here or on other servers, matters only within this module.

mod citus;
mod columns;
mod foreign;
mod request;
mod sampling;
mod values;

pub use columns::{Attribute, Columns};
pub use request::Request;
pub use sampling::Draw;

use self::request::Batch;
use super::aggregates::handover::Waiting;
use super::sys::boundary::notice;
use super::sys::catalog::{self, Storage, Table};
use super::sys::query::{self, Param};
use crate::mining::error::{Cause, Result};
use crate::mining::scan::{Report, Task, wire};

/// Compiling the expressions of a wide scan takes seconds, and cannot be cancelled.
const NO_JIT: [(&std::ffi::CStr, &std::ffi::CStr); 1] = [(c"jit", c"off")];

/// How queries reach the rows.
enum Route {
    /// FROM items that together hold each row once. Each is aggregated on its own, which lets
    /// postgres_fdw send the aggregate to the rows.
    Parts(Vec<String>),
    /// The shards of a Citus table.
    Shards,
}

/// A table, view or the like, ready to be scanned.
pub struct Source {
    table: Table,
    /// The quoted schema of this extension.
    schema: String,
    route: Route,
    /// The number of heap pages, if TABLESAMPLE reaches all the rows.
    pages: Option<u64>,
}

impl Source {
    /// Works out how to read the columns that were looked up.
    pub fn open(columns: Columns, schema: String) -> Result<Source> {
        check_no_overloads(&schema)?;
        let (table, used) = columns.into_used();
        let list = used.iter().map(|column| column.sql.as_str()).collect::<Vec<_>>().join(", ");
        let family = table.family();
        let pages = family.iter().try_fold(0, |pages, member| match member.storage {
            Storage::Heap(more) => Some(pages + more),
            Storage::Nowhere => Some(pages),
            _ => None,
        });
        let has_foreign = family.iter().any(|member| member.storage == Storage::Foreign);
        let is_distributed = citus::is_distributed(&table)?;
        if (has_foreign || is_distributed)
            && !used.iter().all(|column| table.may_read(&column.name))
        {
            // Partitions and shards are read by their own names, which would pass the parent by.
            // This query gets the server's own refusal.
            query::run(&format!("SELECT {list} FROM {} LIMIT 0", table.sql), &[], |_| Ok(()))?;
        }

        let (route, pages) = if is_distributed && citus::shards_can_be_read(&table)? {
            (Route::Shards, pages.map(|_| citus::pages(&table)).transpose()?)
        } else if is_distributed {
            (Route::Parts(vec![fetched(&list, &table.sql)]), None)
        } else if has_foreign {
            (Route::Parts(foreign::parts(&table, &family, &used, &list, &schema)?), None)
        } else {
            (Route::Parts(vec![table.sql.clone()]), pages)
        };
        Ok(Source { table, schema, route, pages })
    }

    /// Scans all rows once, in parallel where the planner sees fit. `task` gives the task for a
    /// stretch of the request's attributes.
    pub fn scan(
        &self,
        request: Request,
        task: impl Fn(std::ops::Range<usize>) -> Task,
    ) -> Result<Report> {
        self.run(&request.batch("optrules_scan", &self.schema, task), "")
    }

    /// Runs a batch of aggregates over every part, with `suffix` after its FROM item.
    fn run(&self, batch: &Batch, suffix: &str) -> Result<Report> {
        let (mut totals, _waiting) = (batch.totals(), Waiting::start());
        match &self.route {
            Route::Shards => citus::run(&self.table, batch, suffix, &mut totals)?,
            Route::Parts(parts) => {
                let calls = batch.calls(|index| format!("${}", index + 1)).join(", ");
                let select = |(index, part)| format!("SELECT {index}, {calls} FROM {part}{suffix}");
                let sql =
                    parts.iter().enumerate().map(select).collect::<Vec<_>>().join(" UNION ALL ");
                let params: Vec<Param> = batch.plans().map(Param::Bytes).collect();
                query::with_settings(&NO_JIT, || {
                    query::run(&sql, &params, |row| {
                        let part = row.get(0).ok_or_else(wire::unexpected)?.int4() as usize;
                        totals.add(part, row.skip(1).iter().map(|report| report.map(|r| r.bytes())))
                    })
                })?;
            }
        }
        totals.finish()
    }
}

/// A FROM item whose rows are brought here, since nothing is pushed past an OFFSET.
fn fetched(list: &str, from: &str) -> String {
    format!("(SELECT {list} FROM {from} OFFSET 0) AS fetched")
}

/// The NOTICE that some rows are not counted where they are. `owner` is their table or server.
fn explain_fetching(rows: &str, owner: &str, hint: &str) {
    notice(&format!("the {rows} \"{owner}\" are fetched and counted here"), Some(hint));
}

/// Our scan functions take any types, so a function of the same name and schema with exact types
/// would be picked instead, and run as the caller.
fn check_no_overloads(schema: &str) -> Result<()> {
    const NAMES: [&str; 4] = ["scan", "serial_scan", "outcomes", "expect_type"];
    let overloaded = NAMES
        .iter()
        .map(|name| format!("{schema}.optrules_{name}"))
        .find(|name| catalog::is_overloaded(name));
    overloaded.map_or(Ok(()), |name| {
        Err(Cause::Overloaded
            .error(format!("there is more than one function named {name}"))
            .with_hint("Drop the one that is not part of optrules, and check who may create objects in this schema."))
    })
}
