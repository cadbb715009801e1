//! The rows of a table function, as a source for the core.
//!
//! Everything is read by plain queries run as the caller, so privileges and row-level security
//! hold. Where the rows are, here or on other servers, matters only within this module.

mod calls;
mod citus;
mod foreign;
pub mod job;
mod passes;
mod request;
mod route;
mod values;
mod watch;

use std::cell::RefCell;

use pgrx::pg_sys::Oid;
pub use request::{Input, Request};

use self::request::Reads;
use self::route::{Needs, Remote, Route};
use self::watch::Watch;
use super::columns::{Columns, Origin};
use super::condition::target::Target;
use super::condition::{Condition, all_of};
use super::sys::boundary::notice;
use super::sys::catalog::{Column, Schema, Storage, Table};
use super::sys::snapshot::{self, Newer};
use super::sys::statement::Statement;
use crate::mining::error::Result;
use crate::mining::source::Access;

/// A table, view, query or the like, ready to be read.
pub struct Source {
    origin: Origin,
    schema: Schema,
    inputs: Vec<Input>,
    targets: RefCell<Vec<Target>>,
    conditions: Vec<Condition>,
    /// The WHERE clause of the filters, if there are any.
    filter: String,
    route: Route,
    /// Whether some column that is read has a domain as its type.
    has_domains: bool,
    watch: RefCell<Watch>,
    /// For a table, itself and its descendants when the call began, ascending.
    family: Option<Vec<Oid>>,
    snapshot: Option<Newer>,
}

impl Source {
    /// Works out how to read a request, which names only `columns` that were looked up.
    pub fn open(columns: Columns, request: Request, schema: Schema) -> Result<Source> {
        route::check_no_overloads(&schema)?;
        let is_recent = request.is_recent();
        let (Request { inputs, targets, conditions, filters, .. }, (origin, used, waited)) =
            (request, columns.into_parts());
        let filter =
            if filters.is_empty() { String::new() } else { format!(" WHERE {}", all_of(&filters)) };
        let route = Route::local(origin.sql().into(), Access::Once);
        let (targets, family, snapshot) = (RefCell::new(targets), None, None);
        let (has_domains, watch) = (used.iter().any(|column| column.is_domain), RefCell::default());
        let mut source = Source {
            origin,
            schema,
            inputs,
            targets,
            conditions,
            filter,
            route,
            has_domains,
            watch,
            family,
            snapshot,
        };
        let room = source.with_all_reads(|reads| reads.room());
        source.watch.replace(Watch::new(
            &source.targets.borrow(),
            &source.conditions,
            &filters,
            room,
        )?);

        let tables = match &source.origin {
            Origin::Table(table) if table.storage != Storage::View => {
                let family = table.family();
                let is_sent = &|from: &str| source.is_counted_remotely(from);
                let needs = Needs { is_recent, is_sent };
                source.route = Route::of_table(table, &family, &used, &source.schema, needs)?;
                let mut oids = Vec::from_iter(family.iter().map(|member| member.oid));
                oids.sort_unstable_by_key(|oid| oid.to_u32());
                source.family = Some(oids);
                family
            }
            _ => source.look_behind(&used, is_recent)?,
        };
        if source.route.access == Access::Once
            && !source.with_all_reads(|reads| reads.fit_in_a_query())
        {
            source.route.access = Access::Whole;
        }
        source.snapshot = snapshot::catch_up(&tables, waited)?;
        Ok(source)
    }

    /// Locks and returns the tables behind a view or a query. A view is left to a remote server
    /// that can count it.
    fn look_behind(&mut self, used: &[Column], is_recent: bool) -> Result<Vec<Table>> {
        let sql = format!("SELECT FROM {}{}", self.origin.sql(), self.filter);
        let relations = self.statement(&sql).outline()?.relations;
        let tables = Vec::from_iter(relations.into_iter().filter_map(Table::open));
        if let Origin::Table(view) = &self.origin
            && tables.iter().any(|table| table.storage == Storage::Foreign)
            && self.is_counted_remotely(&view.sql)?
            && (!is_recent || foreign::is_recent(&view.sql, used, &self.schema.sql)?)
        {
            let remote = Remote::Parts(vec![view.sql.clone()]);
            self.route = Route { here: None, remote, access: Access::Whole };
        }
        Ok(tables)
    }

    fn is_counted_remotely(&self, from: &str) -> Result<bool> {
        let from = format!("{from}{}", self.filter);
        self.with_all_reads(|reads| route::is_counted_remotely(&from, reads, &self.schema))
    }

    /// Adds a target on a column that was looked up, and returns its position.
    pub fn add_target(&self, target: Target) -> usize {
        let mut targets = self.targets.borrow_mut();
        targets.push(target);
        targets.len() - 1
    }

    /// The target at a position.
    pub fn target(&self, position: usize) -> Target {
        self.targets.borrow()[position].clone()
    }

    /// What a row must meet to be admitted.
    pub fn conditions(&self) -> &[Condition] {
        &self.conditions
    }

    /// A statement that may name the source as [`Origin::sql`] does.
    fn statement<'a>(&'a self, sql: &'a str) -> Statement<'a> {
        let query =
            if let Origin::Query(query) = &self.origin { Some(query.as_str()) } else { None };
        Statement::over(sql, query)
    }

    fn with_reads<R>(
        &self,
        columns: &[usize],
        targets: &[usize],
        work: impl FnOnce(&Reads) -> R,
    ) -> R {
        let (all, watched) = (self.targets.borrow(), self.watch.borrow().tests());
        work(&Reads {
            watched: watched.iter().map(String::as_str).collect(),
            conditions: self.conditions.iter().map(|condition| condition.sql.as_str()).collect(),
            targets: targets.iter().map(|&at| all[at].sql.as_str()).collect(),
            inputs: columns.iter().map(|&at| &self.inputs[at]).collect(),
        })
    }

    fn with_all_reads<R>(&self, work: impl FnOnce(&Reads) -> R) -> R {
        let targets = Vec::from_iter(0..self.targets.borrow().len());
        self.with_reads(&Vec::from_iter(0..self.inputs.len()), &targets, work)
    }
}

const UPGRADE: &str = "To count on the shards, install this release of optrules there.";

/// The NOTICE that some rows are not counted where they are. `owner` is their table or server.
fn explain_fetching(rows: &str, owner: &str, hint: &str) {
    notice(&format!("the {rows} \"{owner}\" are fetched and counted here"), Some(hint));
}
