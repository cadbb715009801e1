//! A table, view or query that is ready to be read.

use std::cell::RefCell;
use std::rc::Rc;

use super::request::Reads;
use super::route::{Needs, Remote, Route};
use super::tally::Tallied;
use super::watch::Watch;
use super::{ReadRequest, foreign, route};
use crate::mining::runtime::Result;
use crate::mining::scan::{Access, Converted, Derived, Level};
use crate::pg::features::{Columns, Input, Origin, Remarks, Target};
use crate::pg::sql::Condition;
use crate::pg::sys::{
    Column, Newer, Outline, Schema, Statement, Storage, Table, Tuplestore, snapshot,
};

/// A table, view, query or the like, ready to be read.
pub struct Relation {
    pub(super) origin: Origin,
    pub(super) schema: Schema,
    /// The rows of a view or a query, if they were kept.
    pub(super) kept: Option<Rc<Tuplestore>>,
    pub remarks: Remarks,
    pub(super) used: Vec<Column>,
    pub(super) inputs: Vec<Input>,
    /// What the core makes of each input.
    pub derived: Vec<Derived>,
    targets: RefCell<Vec<Target>>,
    conditions: Vec<Condition>,
    pub(super) filters: Vec<Condition>,
    /// Their WHERE clause, if there are any.
    pub(super) filter: String,
    pub(super) route: Route,
    /// Whether some column that is read has a domain as its type.
    pub(super) has_domains: bool,
    pub(super) watch: RefCell<Watch>,
    /// The columns whose values are noted on the side, since the source may not be read again.
    pub(super) tallied: RefCell<Vec<Tallied>>,
    /// FROM items with the rows that a hint may read without the filters, if there are any.
    pub(super) unfiltered: Vec<String>,
    /// For a table, itself and the descendants that the filters left when the call began.
    pub(super) family: Option<Vec<Table>>,
    /// Whether they ruled out others.
    pub(super) is_pruned: bool,
    /// All that its statements read.
    tables: Vec<Table>,
    snapshot: Option<Newer>,
}

impl Relation {
    /// Locks all that any pass will, and settles on a snapshot. Only rows that meet `filters` are read.
    pub fn lock(
        columns: &mut Columns,
        filters: Vec<Condition>,
        schema: &Schema,
    ) -> Result<Relation> {
        route::check_no_overloads(schema)?;
        let (origin, used, kept) = (columns.origin().clone(), columns.used(), columns.kept.clone());
        let from = if kept.is_some() { Tuplestore::NAME } else { origin.sql() };
        let mut source = Relation {
            route: Route::local(from.into(), Access::Once),
            origin,
            kept,
            schema: schema.clone(),
            remarks: columns.remarks.clone(),
            inputs: Vec::new(),
            derived: Vec::new(),
            targets: RefCell::default(),
            conditions: Vec::new(),
            filter: route::clause(&filters),
            filters,
            has_domains: used.iter().any(|column| column.is_domain),
            used,
            watch: RefCell::default(),
            tallied: RefCell::default(),
            unfiltered: Vec::new(),
            family: None,
            tables: Vec::new(),
            is_pruned: false,
            snapshot: None,
        };
        let (locked, has_waited) = snapshot::noting_waits(|| source.lock_tables());
        locked?;
        columns.waited |= has_waited;
        source.snapshot =
            snapshot::catch_up(&source.tables, columns.waited && source.kept.is_none())?;
        Ok(source)
    }

    /// Plans a `SELECT` of the used columns, which locks the tables that it reads, in policies and
    /// subqueries too.
    fn lock_tables(&mut self) -> Result<()> {
        let sql = format!("SELECT {} FROM {}{}", route::list(&self.used), self.from(), self.filter);
        let Outline { mut relations, scanned, .. } = self.statement(&sql).outline()?;
        if let (Origin::Table(table), None) = (&self.origin, &self.kept)
            && table.storage != Storage::View
        {
            let family;
            (family, self.is_pruned) = match scanned.filter(|_| !self.filters.is_empty()) {
                Some(scanned) => table.family_among(&scanned),
                None => (table.family(), false),
            };
            relations.extend(family.iter().map(|member| member.oid));
            self.family = Some(family);
        }
        relations.sort_unstable_by_key(|oid| oid.to_u32());
        relations.dedup();
        self.tables = relations.into_iter().filter_map(Table::open).collect();
        Ok(())
    }

    /// Works out how passes are to read a request.
    pub fn prepare(mut self, request: ReadRequest) -> Result<Relation> {
        let level = request.needed_level();
        let ReadRequest { inputs, targets, conditions, is_preliminary, .. } = request;
        self.derived = inputs.iter().map(|input| input.conversion.clone()).enumerate().collect();
        (self.inputs, self.targets, self.conditions) = (inputs, RefCell::new(targets), conditions);
        let room = self.with_all_reads(|reads| reads.room());
        let filters = if is_preliminary { &[] } else { &self.filters[..] };
        self.watch.replace(Watch::new(&self.targets.borrow(), &self.conditions, filters, room)?);
        self.look_for_variants()?;

        self.find_route(level)?;
        if self.route.access == Access::Once && !self.with_all_reads(|reads| reads.fit_in_a_query())
        {
            self.route.access = Access::Whole;
        }
        if self.runs_once() {
            let room = self.with_all_reads(|reads| reads.room());
            self.tallied.replace(Tallied::all(&self.targets.borrow(), &self.conditions, room)?);
        }
        Ok(self)
    }

    fn find_route(&mut self, level: Level) -> Result<()> {
        let (Origin::Table(table), None, used) = (&self.origin, &self.kept, &self.used) else {
            return Ok(());
        };
        if let Some(family) = &self.family {
            let is_sent = &|from: &str| self.is_counted_remotely(from);
            let needs = Needs { level, is_sent, filters: &self.filters };
            self.route = Route::of_table(table, family, used, &self.schema, needs)?;
            self.unfiltered = match &self.route.remote {
                Remote::Shards(shards) if shards.are_pruned() => Vec::new(),
                _ if self.is_pruned => route::by_name(family, used),
                Remote::Parts(parts) if !parts.is_empty() => self.parts(),
                _ => vec![table.sql.clone()],
            };
        } else if self.tables.iter().any(|table| table.storage == Storage::Foreign)
            && self.is_counted_remotely(&table.sql)?
            && foreign::reaches(level, &table.sql, used, &self.schema.sql)?
        {
            // A view is left to a remote server that can count it.
            let remote = Remote::Parts(vec![table.sql.clone()]);
            self.route = Route { here: None, remote, access: Access::Whole };
            self.unfiltered = self.parts();
        }
        Ok(())
    }

    /// The FROM item of all its rows.
    pub(super) fn from(&self) -> &str {
        if self.kept.is_some() { Tuplestore::NAME } else { self.origin.sql() }
    }

    /// The rows, with each input as its conversion makes it.
    pub fn converted(&self) -> Converted<'_> {
        Converted { source: self, columns: &self.derived }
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

    /// A statement that may name the source as [`Relation::from`] does.
    pub(super) fn statement<'a>(&'a self, sql: &'a str) -> Statement<'a> {
        let query =
            if let Origin::Query(query) = &self.origin { Some(query.as_str()) } else { None };
        let mut statement = Statement::over(sql, query.filter(|_| self.kept.is_none()));
        statement.kept = self.kept.as_deref();
        statement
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
