//! How passes reach the rows of a source.

use super::calls::{CENSUS, Calls};
use super::citus::Shards;
use super::request::Reads;
use crate::mining::runtime::{Cause, Result};
use crate::mining::scan::{Access, Level};
use crate::pg::sql::Condition;
use crate::pg::sql::condition::all_of;
use crate::pg::sys::{Column, Schema, Storage, Table};

/// The rows that are counted on other servers.
pub enum Remote {
    /// Those of these FROM items, if any. Each is aggregated on its own, which lets postgres_fdw
    /// send the aggregate to the rows.
    Parts(Vec<String>),
    /// Those of a Citus table.
    Shards(Shards),
}

/// How passes reach the rows.
pub struct Route {
    /// The FROM item of the rows that are read on this server, if there are any.
    pub here: Option<String>,
    pub remote: Remote,
    pub access: Access,
}

/// What a call needs of remote servers.
#[derive(Clone, Copy)]
pub struct Needs<'a> {
    /// What they must be able to count.
    pub level: Level,
    /// Whether postgres_fdw would send its scans of a FROM item.
    pub is_sent: &'a dyn Fn(&str) -> Result<bool>,
    /// What a row must meet to be read.
    pub filters: &'a [Condition],
}

impl Route {
    /// All rows are read on this server.
    pub fn local(from: String, access: Access) -> Route {
        Route { here: Some(from), remote: Remote::Parts(Vec::new()), access }
    }
}

/// The pages of a table and its descendants, if all their rows are in heaps.
pub fn pages(family: &[Table]) -> Option<u64> {
    family.iter().try_fold(0, |pages, member| match member.storage {
        Storage::Heap(more) => Some(pages + more),
        Storage::Nowhere => Some(pages),
        _ => None,
    })
}

/// Some columns as the outputs of a query.
pub fn list(columns: &[Column]) -> String {
    Vec::from_iter(columns.iter().map(|column| column.sql.as_str())).join(", ")
}

/// The WHERE clause of some filters, if there are any.
pub fn clause(filters: &[Condition]) -> String {
    if filters.is_empty() { String::new() } else { format!(" WHERE {}", all_of(filters)) }
}

/// A FROM item for each member of a `family` that has rows. There are none if the members are many,
/// or if their names would give the caller other rows than their parent's does.
pub fn by_name(family: &[Table], used: &[Column]) -> Vec<String> {
    const MOST_MEMBERS: usize = 100;
    let is_open = |member: &Table| {
        !member.has_row_security() && used.iter().all(|column| member.may_read(&column.name))
    };
    if family.len() > MOST_MEMBERS || !family.iter().all(is_open) {
        return Vec::new();
    }
    let members = family.iter().filter(|member| member.storage != Storage::Nowhere);
    members.map(|member| format!("ONLY {}", member.sql)).collect()
}

/// A query whose rows are brought here, since nothing is pushed past an OFFSET.
pub fn fetch(list: &str, from: &str) -> String {
    format!("(SELECT {list} FROM {from} OFFSET 0)")
}

/// Whether postgres_fdw would send a scan of these columns to the server of `from`, which is a FROM
/// item and any WHERE clause.
pub fn is_counted_remotely(from: &str, reads: &Reads, schema: &Schema) -> Result<bool> {
    Ok(schema.may_use() && Calls::new(reads, false, &schema.sql, &|_| CENSUS).are_sent(from)?)
}

/// Our scan functions take any types, so a function of the same name and schema with exact types
/// would be picked instead, and run as the caller.
pub fn check_no_overloads(schema: &Schema) -> Result<()> {
    const NAMES: [&str; 4] =
        ["optrules_scan", "optrules_serial_scan", "optrules_outcomes", "optrules_expect_type"];
    NAMES.iter().find(|name| schema.functions(name).len() != 1).map_or(Ok(()), |name| {
        Err(Cause::Overloaded
            .error(format!("there is more than one function named {}.{name}", schema.sql))
            .with_hint("Drop the one that is not part of optrules, and check who may create objects in this schema."))
    })
}
