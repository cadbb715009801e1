//! Splits a source with foreign tables into parts that postgres_fdw can aggregate remotely.
//!
//! postgres_fdw sends only whole aggregates, over one foreign table each. So each foreign table is
//! queried by its own name, and all local ones together. Under one UNION ALL, the servers with
//! `async_capable` work side by side.

use std::collections::BTreeMap;

use super::fetched;
use crate::mining::error::Result;
use crate::pg::sys::boundary::notice;
use crate::pg::sys::catalog::{Column, ForeignServer, Storage, Table};
use crate::pg::sys::query;
use crate::pg::sys::text::{quote_literal, quote_name};

/// What a remote server answers when it lacks a function or its schema.
const UNDEFINED: [&str; 2] = ["42883", "3F000"];

/// The FROM items of `table`, whose `family` has foreign tables. `list` names the `used` columns.
pub fn parts(
    table: &Table,
    family: &[Table],
    used: &[Column],
    list: &str,
    schema: &str,
) -> Result<Vec<String>> {
    let members = || family.iter().filter(|member| member.storage != Storage::Nowhere);
    // A partition read by name is under its own privileges and policies, not its parent's.
    let obstacle = if family.iter().any(Table::has_row_security) {
        Some("Row-level security applies to this role, and can only be enforced here.")
    } else if !members().all(|member| used.iter().all(|column| member.may_read(&column.name))) {
        Some(
            "To count on the remote servers, grant this role SELECT on the partitions, and USAGE on their schemas.",
        )
    } else {
        None
    };
    if obstacle.is_some() {
        notice(
            &format!("the remote rows of \"{}\" are fetched and counted here", table.name),
            obstacle,
        );
        return Ok(vec![table.sql.clone()]);
    }

    let (mut parts, mut local, mut counts_remotely) = (Vec::new(), Vec::new(), BTreeMap::new());
    for member in members() {
        let only = format!("ONLY {}", member.sql);
        if member.storage != Storage::Foreign {
            local.push(format!("SELECT {list} FROM {only}"));
            continue;
        }
        let server = member.foreign_server();
        if !counts_remotely.contains_key(&server.name) {
            let answer = can_count(&server, &only, &used[0], schema)?;
            counts_remotely.insert(server.name.clone(), answer);
        }
        parts.push(if counts_remotely[&server.name] { only } else { fetched(list, &only) });
    }
    if !local.is_empty() {
        parts.push(format!("({}) AS here", local.join(" UNION ALL ")));
    }
    Ok(parts)
}

/// Whether a server can run the scan aggregate. If it could be made to, a NOTICE says how.
fn can_count(server: &ForeignServer, from: &str, column: &Column, schema: &str) -> Result<bool> {
    if !server.is_postgres_fdw {
        return Ok(false);
    }
    let mut hint = format!(
        "To count there instead, run CREATE EXTENSION optrules SCHEMA {schema} in the remote database"
    );
    let is_ours = |name: &str| name.trim().trim_matches('"').eq_ignore_ascii_case("optrules");
    if server.extensions.split(',').any(is_ours) {
        // The option is only a claim. This asks for one row through one of our functions.
        let test = format!("{schema}.optrules_outcomes({} IS NULL) IS NOT NULL", column.sql);
        if query::succeeds(&format!("SELECT FROM {from} WHERE {test} LIMIT 1"), &UNDEFINED)? {
            return Ok(true);
        }
    } else {
        let change = match server.extensions.as_str() {
            "" => "ADD extensions 'optrules'".into(),
            others => format!("SET extensions {}", quote_literal(&format!("{others}, optrules"))),
        };
        hint += &format!(
            ", then ALTER SERVER {} OPTIONS ({change}) in this one",
            quote_name(&server.name)
        );
    }
    notice(
        &format!("the rows of server \"{}\" are fetched and counted here", server.name),
        Some(&(hint + ".")),
    );
    Ok(false)
}
