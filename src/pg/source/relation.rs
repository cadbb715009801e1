//! A table, view or query that is ready to be read.

use std::cell::RefCell;

use pgrx::pg_sys::Oid;

use super::request::Reads;
use super::route::{Needs, Remote, Route};
use super::tally::Tallied;
use super::watch::Watch;
use super::{ReadRequest, foreign, route};
use crate::mining::runtime::Result;
use crate::mining::scan::{Access, Level};
use crate::pg::features::{Columns, Input, Origin, Target};
use crate::pg::sql::Condition;
use crate::pg::sys::{Column, Newer, Outline, Schema, Statement, Storage, Table, snapshot};

/// A table, view, query or the like, ready to be read.
pub struct Relation {
    pub(super) origin: Origin,
    pub(super) schema: Schema,
    pub(super) inputs: Vec<Input>,
    targets: RefCell<Vec<Target>>,
    conditions: Vec<Condition>,
    /// The WHERE clause of the filters, if there are any.
    pub(super) filter: String,
    pub(super) route: Route,
    /// Whether some column that is read has a domain as its type.
    pub(super) has_domains: bool,
    pub(super) watch: RefCell<Watch>,
    /// The columns whose values are noted on the side, since the source may not be read again.
    pub(super) tallied: RefCell<Vec<Tallied>>,
    /// FROM items with the rows that a hint may read without the filters, if there are any.
    pub(super) unfiltered: Vec<String>,
    /// For a table, itself and the descendants that the filters left when the call began, ascending.
    pub(super) family: Option<Vec<Oid>>,
    snapshot: Option<Newer>,
}

impl Relation {
    /// Works out how to read a request, which names only `columns` that were looked up.
    pub fn open(columns: Columns, request: ReadRequest, schema: Schema) -> Result<Relation> {
        route::check_no_overloads(&schema)?;
        let level = request.needed_level();
        let (ReadRequest { inputs, targets, conditions, filters, .. }, (origin, used, waited)) =
            (request, columns.into_parts());
        let filter = route::clause(&filters);
        let route = Route::local(origin.sql().into(), Access::Once);
        let (targets, family, snapshot) = (RefCell::new(targets), None, None);
        let (has_domains, watch) = (used.iter().any(|column| column.is_domain), RefCell::default());
        let mut source = Relation {
            origin,
            schema,
            inputs,
            targets,
            conditions,
            filter,
            route,
            has_domains,
            watch,
            tallied: RefCell::default(),
            unfiltered: Vec::new(),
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

        let (tables, has_waited) =
            snapshot::noting_waits(|| source.lock_and_route(&used, &filters, level));
        let tables = tables?;
        if source.route.access == Access::Once
            && !source.with_all_reads(|reads| reads.fit_in_a_query())
        {
            source.route.access = Access::Whole;
        }
        if source.runs_once() {
            let room = source.with_all_reads(|reads| reads.room());
            let tallied = Tallied::all(&source.targets.borrow(), &source.conditions, room)?;
            source.tallied.replace(tallied);
        }
        source.snapshot = snapshot::catch_up(&tables, waited || has_waited)?;
        Ok(source)
    }

    /// Plans a `SELECT` of the `used` columns, which locks all that any pass will, and finds the
    /// route to its rows. Returns the tables that it reads, in policies and subqueries too.
    fn lock_and_route(
        &mut self,
        used: &[Column],
        filters: &[Condition],
        level: Level,
    ) -> Result<Vec<Table>> {
        let sql = format!("SELECT {} FROM {}{}", route::list(used), self.origin.sql(), self.filter);
        let Outline { mut relations, scanned, .. } = self.statement(&sql).outline()?;
        match &self.origin {
            Origin::Table(table) if table.storage != Storage::View => {
                let (family, is_pruned) = match scanned.filter(|_| !filters.is_empty()) {
                    Some(scanned) => table.family_among(&scanned),
                    None => (table.family(), false),
                };
                let is_sent = &|from: &str| self.is_counted_remotely(from);
                let needs = Needs { level, is_sent, filters };
                self.route = Route::of_table(table, &family, used, &self.schema, needs)?;
                self.unfiltered = match &self.route.remote {
                    Remote::Shards(shards) if shards.are_pruned() => Vec::new(),
                    _ if is_pruned => route::by_name(&family, used),
                    Remote::Parts(parts) if !parts.is_empty() => self.parts(),
                    _ => vec![table.sql.clone()],
                };
                let mut oids = Vec::from_iter(family.iter().map(|member| member.oid));
                oids.sort_unstable_by_key(|oid| oid.to_u32());
                relations.extend(&oids);
                self.family = Some(oids);
            }
            _ => {}
        }
        relations.sort_unstable_by_key(|oid| oid.to_u32());
        relations.dedup();
        let tables = Vec::from_iter(relations.into_iter().filter_map(Table::open));
        // A view is left to a remote server that can count it.
        if let Origin::Table(view @ Table { storage: Storage::View, .. }) = &self.origin
            && tables.iter().any(|table| table.storage == Storage::Foreign)
            && self.is_counted_remotely(&view.sql)?
            && foreign::reaches(level, &view.sql, used, &self.schema.sql)?
        {
            let remote = Remote::Parts(vec![view.sql.clone()]);
            self.route = Route { here: None, remote, access: Access::Whole };
            self.unfiltered = self.parts();
        }
        Ok(tables)
    }

    /// Whether it is a query or a view that only one pass may read, and no diagnosis.
    pub(super) fn runs_once(&self) -> bool {
        matches!(self.origin, Origin::Query(_))
            || self.family.is_none() && self.route.access == Access::Once
    }

    /// FROM items that hold all rows between them, each on one server.
    pub(super) fn parts(&self) -> Vec<String> {
        match &self.route.remote {
            Remote::Parts(parts) => parts.iter().chain(&self.route.here).cloned().collect(),
            Remote::Shards(_) => vec![self.origin.sql().into()],
        }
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
    pub(super) fn statement<'a>(&'a self, sql: &'a str) -> Statement<'a> {
        let query =
            if let Origin::Query(query) = &self.origin { Some(query.as_str()) } else { None };
        Statement::over(sql, query)
    }

    pub(super) fn with_reads<R>(
        &self,
        columns: &[usize],
        targets: &[usize],
        work: impl FnOnce(&Reads) -> R,
    ) -> R {
        let (all, watched) = (self.targets.borrow(), self.watch.borrow().tests());
        let tallied = self.tallied.borrow().iter().flat_map(Tallied::outputs).collect::<Vec<_>>();
        work(&Reads {
            tallied: tallied.iter().map(String::as_str).collect(),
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
