//! Runs scans on the shards of a Citus table. Citus is reached through SQL alone.
//!
//! Citus does not split an aggregate like ours, so each shard gets its own command through
//! `master_run_on_worker`. That uses fresh connections, outside the caller's transaction.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::calls::{Calls, Reported};
use super::fetching::{UPGRADE, explain_fetching};
use crate::mining::runtime::{Cause, Error, Result, codec};
use crate::mining::scan::{Level, Reach};
use crate::pg::sql::{Condition, Demand, Sought, list};
use crate::pg::sys::text::quote_literal;
use crate::pg::sys::{Param, Table, Type, catalog, query, settings};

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

/// The shards of a table that a call reads.
pub struct Shards {
    /// The table's name, in messages and in SQL.
    name: String,
    sql: String,
    /// For each filter that lists values of the distribution column, their shards as an array.
    only: Vec<String>,
}

/// Where a shard is.
struct Place {
    id: i64,
    name: String,
    /// The host and the port.
    node: (String, i32),
}

impl Shards {
    /// The shards of `table` that can hold rows that meet `filters`.
    pub fn of(table: &Table, filters: &[Condition]) -> Result<Shards> {
        // Citus names a value's shard only for those who may read the whole table.
        const SQL: &str = "SELECT array_agg(DISTINCT \
                get_shard_id_for_distribution_column(logicalrelid, value))::text \
            FROM pg_dist_partition, json_array_elements_text($3::json) AS value \
            WHERE logicalrelid = $1::regclass AND has_table_privilege(logicalrelid, 'SELECT') \
            AND CASE partmethod WHEN 'h' THEN column_to_column_name(logicalrelid, partkey) = $2 END";
        let mut only = Vec::new();
        for Sought { column, values, demand } in filters.iter().flat_map(|filter| &filter.sought) {
            if *demand == Demand::OneOf && !column.is_domain && values.len() < list::FIRST {
                let texts = Vec::from_iter(values.iter().map(|value| value.text.as_str()));
                let json = serde_json::to_string(&texts).map_err(|_| codec::unexpected())?;
                let params = [&table.sql, &column.name, &json].map(|text| Param::Text(text));
                only.extend(with_catalog_path(|| query::texts(SQL, &params))?);
            }
        }
        Ok(Shards { name: table.name.clone(), sql: table.sql.clone(), only })
    }

    /// Whether the filters may have ruled out some shards.
    pub fn are_pruned(&self) -> bool {
        !self.only.is_empty()
    }

    /// The shards in order, in groups that run at once. No group takes more connections to a worker
    /// than one of Citus's own queries may.
    fn waves(&self) -> Result<Vec<Vec<Place>>> {
        let only = self.only.iter().map(|ids| format!(" AND shardid = ANY ('{ids}')"));
        let sql = format!(
            "SELECT DISTINCT ON (shardid) shardid, shard_name(logicalrelid, shardid), nodename, \
                 nodeport, current_setting('citus.max_adaptive_executor_pool_size')::int4 \
             FROM pg_dist_shard LEFT JOIN pg_dist_shard_placement USING (shardid) \
             WHERE logicalrelid = $1::regclass{} ORDER BY shardid, placementid",
            String::from_iter(only)
        );
        let (mut waves, mut wave, mut load) = (Vec::new(), Vec::new(), BTreeMap::new());
        query::run(&sql, &[Param::Text(&self.sql)], |row| {
            let id = row.get(0).ok_or_else(codec::unexpected)?.int8();
            let [Some(name), Some(host), Some(port), Some(most)] =
                [1, 2, 3, 4].map(|at| row.get(at))
            else {
                return Err(self.failure(id, "no worker has it"));
            };
            let node = (host.text(), port.int4());
            if load.get(&node) == Some(&most.int4()) {
                waves.push(std::mem::take(&mut wave));
                load.clear();
            }
            *load.entry(node.clone()).or_insert(0) += 1;
            wave.push(Place { id, name: name.text(), node });
            Ok(())
        })?;
        waves.extend((!wave.is_empty()).then_some(wave));
        Ok(waves)
    }

    fn failure(&self, id: i64, reason: &str) -> Error {
        Cause::ShardFailed
            .error(format!("could not scan shard {id} of \"{}\": {reason}", self.name))
    }

    /// Calls `visit` with each shard's answer to `command`, a format string for the shard's name.
    fn on_each(&self, command: &str, mut visit: impl FnMut(&str) -> Result<()>) -> Result<()> {
        for wave in with_catalog_path(|| self.waves())? {
            let list =
                |item: fn(&Place) -> String| Vec::from_iter(wave.iter().map(item)).join(", ");
            let sql = format!(
                "SELECT success, result \
                 FROM master_run_on_worker(ARRAY[{}], ARRAY[{}], ARRAY[{}], true)",
                list(|place| quote_literal(&place.node.0)),
                list(|place| place.node.1.to_string()),
                list(|place| format!("format($1, {})", quote_literal(&place.name))),
            );
            // An error from inside the query would be raised at once, and callers look into this one.
            let (mut places, mut failure) = (wave.iter(), None);
            with_catalog_path(|| {
                query::run(&sql, &[Param::Text(command)], |row| {
                    let place = places.next().ok_or_else(codec::unexpected)?;
                    let result = row.get(1).map(|result| result.text()).unwrap_or_default();
                    if row.get(0).is_some_and(|success| success.bool()) {
                        return visit(&result);
                    }
                    failure.get_or_insert_with(|| self.failure(place.id, &result));
                    Ok(())
                })
            })?;
            failure.map_or(Ok(()), Err)?;
        }
        Ok(())
    }

    /// Whether every shard can count at a level. If not, a NOTICE says so.
    pub fn reach(&self, level: Level, schema: &str) -> Result<bool> {
        let schema = schema.replace('%', "%%");
        let expect = |number: u32| {
            self.on_each(
                &format!("SELECT {schema}.optrules_expect_type(1, '{number}')"),
                |_| Ok(()),
            )
        };
        if level.probe().is_none_or(|number| expect(number).is_ok()) {
            return Ok(true);
        }
        // Citus passes on no SQLSTATE. Shards that pass a test which every release does are older.
        expect(Type::INT4.number())?;
        explain_fetching("rows of", &self.name, UPGRADE);
        Ok(false)
    }

    /// The heap pages of all shards, with their partitions.
    pub fn pages(&self) -> Result<u64> {
        let command = "SELECT pg_catalog.div(pg_catalog.sum(pg_catalog.pg_relation_size(member)), \
        pg_catalog.current_setting('block_size')::numeric) FROM (SELECT %1$L::pg_catalog.regclass \
        UNION SELECT relid FROM pg_catalog.pg_partition_tree(%1$L)) AS family (member)";
        let mut pages = 0;
        self.on_each(command, |answer| {
            pages += answer.parse::<u64>().map_err(|_| codec::unexpected())?;
            Ok(())
        })?;
        Ok(pages)
    }

    /// Runs the calls on every shard, with the WHERE clause `filter`.
    pub fn run(&self, calls: &Calls, reach: Reach, filter: &str) -> Result<Reported> {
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
        self.on_each(&command, |answer| {
            let decode = |hex: &str| {
                (!hex.is_empty()).then(|| Type::BYTEA.read(&format!("\\x{hex}")).bytes())
            };
            part += 1;
            totals.add(part - 1, answer.split(',').map(decode))
        })?;
        totals.finish()
    }
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().fold(String::new(), |mut hex, byte| {
        let _ = write!(hex, "{byte:02x}");
        hex
    })
}
