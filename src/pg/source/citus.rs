//! Runs scans on the shards of a Citus table. Citus is reached through SQL alone.
//!
//! Citus does not split an aggregate like ours, so each shard gets its own command through
//! `run_command_on_shards`. That uses fresh connections, outside the caller's transaction.

use std::fmt::Write;

use super::calls::{Calls, Reported};
use super::{UPGRADE, explain_fetching};
use crate::mining::error::{Cause, Result};
use crate::mining::scan::wire;
use crate::mining::source::Reach;
use crate::pg::sys::catalog::{self, Table};
use crate::pg::sys::statement::Param;
use crate::pg::sys::types::Type;
use crate::pg::sys::{query, settings};

/// Whether a query about `table`, which it knows as `$1`, has a row.
fn exists(sql: &str, table: &Table) -> Result<bool> {
    let sql = format!("SELECT 'found'::text FROM {sql} LIMIT 1");
    let found = with_catalog_path(|| query::texts(&sql, &[Param::Text(&table.sql)]))?;
    Ok(!found.is_empty())
}

/// Citus's own functions, and these queries, do not name the schema of everything that they use.
fn with_catalog_path<R>(work: impl FnOnce() -> R) -> R {
    settings::with_settings(&[(c"search_path", c"pg_catalog, pg_temp")], work)
}

/// Whether Citus keeps the rows of `table` in shards.
pub fn is_distributed(table: &Table) -> Result<bool> {
    Ok(catalog::has_extension(c"citus")
        && exists("pg_dist_shard WHERE logicalrelid = $1::regclass", table)?)
}

/// Whether fresh connections see the rows that the caller sees. If not, a NOTICE says why.
pub fn shards_can_be_read(table: &Table) -> Result<bool> {
    const WORKERS_IN_TRANSACTION: &str =
        "get_current_transaction_id() WHERE transaction_number <> 0";
    const SHARDS_HERE: &str = "pg_dist_shard JOIN pg_dist_placement USING (shardid) \
        JOIN pg_dist_local_group USING (groupid) WHERE logicalrelid = $1::regclass";
    let reason = if table.has_row_security() {
        "Row-level security applies to this role, and its policies may depend on the session."
    } else if exists(WORKERS_IN_TRANSACTION, table)?
        || catalog::has_written() && exists(SHARDS_HERE, table)?
    {
        "This transaction may have changed shards. To count on the workers, call this in a new one."
    } else {
        return Ok(true);
    };
    explain_fetching("rows of", &table.name, reason);
    Ok(false)
}

/// Calls `visit` with each shard's answer to `command`, a format string for the shard's name.
fn on_each_shard(
    table: &Table,
    command: &str,
    mut visit: impl FnMut(&str) -> Result<()>,
) -> Result<()> {
    let sql =
        "SELECT shardid, success, result FROM run_command_on_shards($1::regclass, $2) ORDER BY 1";
    // An error from inside the query would be raised at once, and callers look into this one.
    let mut failure = None;
    with_catalog_path(|| {
        query::run(sql, &[Param::Text(&table.sql), Param::Text(command)], |row| {
            let result = row.get(2).map(|result| result.text()).unwrap_or_default();
            if row.get(1).is_some_and(|success| success.bool()) {
                return visit(&result);
            }
            let (shard, name) = (row.get(0).map_or(0, |id| id.int8()), &table.name);
            failure.get_or_insert(format!("could not scan shard {shard} of \"{name}\": {result}"));
            Ok(())
        })
    })?;
    failure.map_or(Ok(()), |message| Err(Cause::ShardFailed.error(message)))
}

/// Whether every shard runs a release after 0.1.0. If not, a NOTICE says so.
pub fn shards_are_recent(table: &Table, schema: &str) -> Result<bool> {
    let command = format!("SELECT {}.optrules_expect_type(1, '0')", schema.replace('%', "%%"));
    match on_each_shard(table, &command, |_| Ok(())) {
        Err(error) if error.message().contains("declared with another type") => {
            explain_fetching("rows of", &table.name, UPGRADE);
            Ok(false)
        }
        answer => answer.map(|()| true),
    }
}

/// The heap pages of all shards, with their partitions.
pub fn pages(table: &Table) -> Result<u64> {
    let command = "SELECT pg_catalog.div(pg_catalog.sum(pg_catalog.pg_relation_size(member)), \
        pg_catalog.current_setting('block_size')::numeric) FROM (SELECT %1$L::pg_catalog.regclass \
        UNION SELECT relid FROM pg_catalog.pg_partition_tree(%1$L)) AS family (member)";
    let mut pages = 0;
    on_each_shard(table, command, |answer| {
        pages += answer.parse::<u64>().map_err(|_| wire::unexpected())?;
        Ok(())
    })?;
    Ok(pages)
}

/// Runs the calls on every shard, with the WHERE clause `filter`.
pub fn run(table: &Table, calls: &Calls, reach: Reach, filter: &str) -> Result<Reported> {
    // Shards of one size would otherwise sample the same places.
    let own_seed =
        |seed| format!("pg_catalog.int8xor({seed}, pg_catalog.hashtextextended(%1$L, 0))");
    let (sample, mut totals) = (calls.sample_clause(reach, own_seed), calls.totals(reach));
    // A command has no parameters and one column of text, so bytes travel in hexadecimal.
    let plans: Vec<&[u8]> = calls.plans().collect();
    let calls = calls.sql(|index| format!("pg_catalog.decode('{}', 'hex')", hex(plans[index])));
    let encoded: Vec<String> =
        calls.iter().map(|call| format!("pg_catalog.encode({call}, 'hex')")).collect();
    let select = format!("SELECT pg_catalog.concat({})", encoded.join(", ',', "));
    let [select, sample, filter] = [&select, &sample, filter].map(|sql| sql.replace('%', "%%"));
    let command =
        format!("{select} FROM %1$s{}{filter}", sample.replace("(%%1$L, 0)", "(%1$L, 0)"));
    let mut part = 0;
    on_each_shard(table, &command, |answer| {
        let decode =
            |hex: &str| (!hex.is_empty()).then(|| Type::BYTEA.read(&format!("\\x{hex}")).bytes());
        part += 1;
        totals.add(part - 1, answer.split(',').map(decode))
    })?;
    totals.finish()
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().fold(String::new(), |mut hex, byte| {
        let _ = write!(hex, "{byte:02x}");
        hex
    })
}
