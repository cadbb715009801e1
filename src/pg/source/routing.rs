//! Works out where the rows of a table are, and so which route passes take.

use super::citus::Shards;
use super::route::{Needs, Remote, Route, clause, fetch, list, pages};
use super::{citus, fetching, foreign};
use crate::mining::runtime::Result;
use crate::mining::scan::Access;
use crate::pg::sys::{Column, Schema, Storage, Table, query};

impl Route {
    /// The route to the `used` columns of a table, whose `family` is itself and the descendants
    /// that are read.
    pub fn of_table(
        table: &Table,
        family: &[Table],
        used: &[Column],
        schema: &Schema,
        needs: Needs,
    ) -> Result<Route> {
        let (list, filter) = (list(used), clause(needs.filters));
        let pages = pages(family);
        let has_foreign = family.iter().any(|member| member.storage == Storage::Foreign);
        let is_distributed = citus::is_distributed(table)?;
        if !has_foreign && !is_distributed {
            return Ok(Route::local(table.sql.clone(), pages.map_or(Access::Once, Access::Pages)));
        }
        if !used.iter().all(|column| table.may_read(&column.name)) {
            // Partitions and shards are read by their own names, which would pass the parent by.
            // This query gets the server's own refusal.
            query::run(&format!("SELECT {list} FROM {} LIMIT 0", table.sql), &[], |_| Ok(()))?;
        }
        if !schema.may_use() {
            let hint = format!(
                "To count where they are, grant this role USAGE on the schema {}.",
                schema.sql
            );
            fetching::explain_fetching("rows of", &table.name, &hint);
        } else if !is_distributed {
            return foreign::route(table, family, used, &list, &schema.sql, needs);
        } else if citus::shards_can_be_read(table)? {
            let shards = Shards::of(table, needs.filters)?;
            if shards.reach(needs.level, &schema.sql)? {
                let pages = pages.map(|_| shards.pages()).transpose()?;
                let access = pages.map_or(Access::Whole, Access::RemotePages);
                return Ok(Route { here: None, remote: Remote::Shards(shards), access });
            }
        }
        Ok(Route::local(
            format!("({}) AS fetched", fetch(&list, &(table.sql.clone() + &filter))),
            Access::Once,
        ))
    }
}
