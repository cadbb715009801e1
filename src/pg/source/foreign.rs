//! Splits a source with foreign tables into parts that postgres_fdw can aggregate remotely.
//!
//! postgres_fdw sends only whole aggregates, over one foreign table each. So each foreign table is
//! queried by its own name, and all other rows are read here together.

use std::collections::BTreeSet;

use super::fetching::{UPGRADE, explain_fetching};
use super::route;
use super::route::{Needs, Route};
use crate::mining::runtime::Result;
use crate::mining::scan::{Access, Level};
use crate::pg::sys::text::{quote_literal, quote_name};
use crate::pg::sys::{Column, ForeignServer, Statement, Storage, Table, query};

/// What a remote server answers when a column has another type than the one declared here.
const OTHER_TYPE: &str = "42804";
/// That, and what it answers when it lacks a function or its schema.
const REFUSALS: [&str; 3] = [OTHER_TYPE, "42883", "3F000"];

/// The route to `table`, whose `family` has foreign tables. `list` names the `used` columns.
pub fn route(
    table: &Table,
    family: &[Table],
    used: &[Column],
    list: &str,
    schema: &str,
    needs: Needs,
) -> Result<Route> {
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
    if let Some(hint) = obstacle {
        explain_fetching("remote rows of", &table.name, hint);
        return Ok(Route::local(table.sql.clone(), Access::Once));
    }

    let (mut parts, mut local, mut unable) = (Vec::new(), Vec::new(), BTreeSet::new());
    let mut has_unsent = false;
    for member in members() {
        let only = format!("ONLY {}", member.sql);
        if member.storage != Storage::Foreign {
            local.push(format!("SELECT {list} FROM {only}"));
            continue;
        }
        let server = member.foreign_server();
        let remote = server.is_postgres_fdw
            && !unable.contains(&server.name)
            && match probe(&server, &only, used, schema, needs)? {
                Remoteness::Ready => true,
                Remoteness::Older => {
                    explain_fetching("rows of server", &server.name, UPGRADE);
                    unable.insert(server.name);
                    false
                }
                Remoteness::NotSent => {
                    if !std::mem::replace(&mut has_unsent, true) {
                        let hint = "postgres_fdw sends only built-in types and domains over them. \
                                    To count there, use no enum or other type of this database, \
                                    no JSON, and no comparison of text as numbers or dates.";
                        explain_fetching("remote rows of", &table.name, hint);
                    }
                    false
                }
                Remoteness::OtherTypes => {
                    let hint = "To count there, give the foreign table the remote column types.";
                    explain_fetching("rows of", &member.name, hint);
                    false
                }
                Remoteness::NoExtension => {
                    explain_missing_extension(&server, schema);
                    unable.insert(server.name);
                    false
                }
            };
        if remote { parts.push(only) } else { local.push(route::fetch(list, &only)) }
    }
    let here = (!local.is_empty()).then(|| format!("({}) AS here", local.join(" UNION ALL ")));
    let access = if parts.is_empty() { Access::Once } else { Access::Whole };
    Ok(Route { here, remote: route::Remote::Parts(parts), access })
}

/// Whether a foreign table can be scanned on its server.
enum Remoteness {
    Ready,
    OtherTypes,
    NoExtension,
    /// The server runs an earlier release, and more is needed.
    Older,
    /// postgres_fdw would keep the work here.
    NotSent,
}

fn lists_extension(server: &ForeignServer) -> bool {
    server
        .extensions
        .split(',')
        .any(|name| name.trim().trim_matches('"').eq_ignore_ascii_case("optrules"))
}

/// The option and the column types are only claims. This puts them to the test on one remote row.
fn probe(
    server: &ForeignServer,
    from: &str,
    used: &[Column],
    schema: &str,
    needs: Needs,
) -> Result<Remoteness> {
    if !lists_extension(server) {
        return Ok(Remoteness::NoExtension);
    }
    if !(needs.is_sent)(from)? {
        return Ok(Remoteness::NotSent);
    }
    Ok(match expect_types(from, used, schema, |column| column.base.number())? {
        None if !reaches(needs.level, from, used, schema)? => Remoteness::Older,
        None => Remoteness::Ready,
        Some(OTHER_TYPE) => Remoteness::OtherTypes,
        Some(_) => Remoteness::NoExtension,
    })
}

/// Whether the server of `from` can count at a level.
pub fn reaches(level: Level, from: &str, used: &[Column], schema: &str) -> Result<bool> {
    let Some(number) = level.probe() else { return Ok(true) };
    expect_types(from, used, schema, |_| number).map(|refusal| refusal.is_none())
}

/// The server's refusal, if any, of the claim that each column has the type of some `number`.
fn expect_types(
    from: &str,
    used: &[Column],
    schema: &str,
    number: impl Fn(&Column) -> u32,
) -> Result<Option<&'static str>> {
    let test = |c: &Column| format!("{schema}.optrules_expect_type({}, '{}')", c.sql, number(c));
    let tests = used.iter().map(test).collect::<Vec<_>>().join(" AND ");
    let sql = format!("SELECT FROM {from} WHERE {tests} LIMIT 1");
    query::attempt(Statement::for_remote(&sql, &[]), &REFUSALS)
}

fn explain_missing_extension(server: &ForeignServer, schema: &str) {
    let mut hint = format!(
        "To count there, run CREATE EXTENSION optrules SCHEMA {schema} in the remote database"
    );
    if !lists_extension(server) {
        let change = match server.extensions.as_str() {
            "" => "ADD extensions 'optrules'".into(),
            others => format!("SET extensions {}", quote_literal(&format!("{others}, optrules"))),
        };
        hint += &format!(
            ", then ALTER SERVER {} OPTIONS ({change}) in this one",
            quote_name(&server.name)
        );
    }
    explain_fetching("rows of server", &server.name, &(hint + "."));
}
