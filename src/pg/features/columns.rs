//! Finds the columns that arguments name.

use std::rc::Rc;

use pgrx::pg_sys::Oid;

use super::Remarks;
use crate::mining::runtime::error::excerpt;
use crate::mining::runtime::{Cause, Error, Result};
use crate::mining::value::decimal;
use crate::pg::sys::{Call, Column, Record, Storage, Table, Tuplestore, Type, snapshot, statement};

/// Where a call's rows come from.
#[derive(Clone)]
pub enum Origin {
    /// A table, a view or the like.
    Table(Table),
    /// The user's `SELECT`.
    Query(String),
    /// The argument `item`, which is one row.
    Item,
}

impl Origin {
    /// Its name in messages.
    pub fn name(&self) -> &str {
        match self {
            Origin::Table(table) => &table.name,
            Origin::Query(_) => "query",
            Origin::Item => "item",
        }
    }

    /// Its FROM item in a statement.
    pub fn sql(&self) -> &str {
        if let Origin::Table(table) = self { &table.sql } else { statement::QUERY }
    }
}

/// The columns of a source. It notes those that are looked up, since only they will be read.
pub struct Columns {
    origin: Origin,
    all: Vec<Column>,
    used: Vec<bool>,
    /// Whether locking the source took a wait.
    pub waited: bool,
    /// The rows, once they had to be kept. No further column may be looked up then.
    pub kept: Option<Rc<Tuplestore>>,
    pub remarks: Remarks,
}

impl Columns {
    /// The columns of the argument `source`.
    pub fn of(named: Oid) -> Result<Columns> {
        let (oid, waited) = snapshot::noting_waits(|| snapshot::lock(named));
        let table = Table::open(oid).ok_or_else(|| {
            Cause::NotATable.error(format!("no relation has OID {}", oid.to_u32()))
        })?;
        if table.storage == Storage::NotATable {
            return Err(
                Cause::NotATable.error(format!("\"{}\" is not a table or a view", table.name))
            );
        }
        let all = table.columns();
        Ok(Columns::new(Origin::Table(table), all, waited))
    }

    /// The output columns of the argument `query`.
    pub fn of_query(query: String) -> Result<Columns> {
        let (all, waited) = snapshot::noting_waits(|| statement::describe(&query));
        Ok(Columns::new(Origin::Query(query), all?, waited))
    }

    /// The columns of the argument `item`.
    pub fn of_item(item: Record) -> Columns {
        Columns::new(Origin::Item, item.columns(), false)
    }

    fn new(origin: Origin, all: Vec<Column>, waited: bool) -> Columns {
        if all.iter().any(|column| column.base == Type::MONEY) {
            decimal::set_money_places(Type::MONEY.read("1").int8().max(1).ilog10() as u8);
        }
        Columns {
            used: vec![false; all.len()],
            origin,
            all,
            waited,
            kept: None,
            remarks: Remarks::default(),
        }
    }

    /// Where the rows come from.
    pub fn origin(&self) -> &Origin {
        &self.origin
    }

    /// The column of this name, or else the only one that has it in another case.
    pub fn named(&mut self, name: &str) -> Result<Column> {
        let index = self.all.iter().position(|column| column.name == name).or_else(|| {
            let lower = name.to_lowercase();
            let mut alike =
                (0..self.all.len()).filter(|&i| self.all[i].name.to_lowercase() == lower);
            alike.next().filter(|_| alike.next().is_none())
        });
        let index = index.ok_or_else(|| self.unknown(name))?;
        if self.is_ambiguous(&self.all[index]) {
            let (origin, name) = (self.origin.name(), &self.all[index].name);
            return Err(Cause::AmbiguousColumn
                .error(format!("{origin} has more than one column named \"{name}\""))
                .with_hint("Give each its own name with AS."));
        }
        self.used[index] = true;
        Ok(self.all[index].clone())
    }

    /// Whether another column has the same name, as in a query it may.
    pub fn is_ambiguous(&self, column: &Column) -> bool {
        !matches!(self.origin, Origin::Table(_))
            && self
                .all
                .iter()
                .any(|other| other.name == column.name && other.number != column.number)
    }

    /// The columns that the caller may read, whether or not they will be.
    pub fn visible(&self) -> impl Iterator<Item = &Column> {
        self.all.iter().filter(|column| self.may_read(column))
    }

    fn may_read(&self, column: &Column) -> bool {
        match &self.origin {
            Origin::Table(table) => table.may_read(&column.name),
            Origin::Query(_) | Origin::Item => true,
        }
    }

    /// The column that a required text argument names.
    pub fn argument(&mut self, call: Call, argument: &str) -> Result<Column> {
        self.named(&call.required::<String>(argument)?)
    }

    /// Every column that the caller may read and that is `wanted`. If the caller may read none at
    /// all, they are taken anyway, so that the scan fails with the server's own error.
    pub fn readable(&mut self, wanted: impl Fn(&Column) -> bool) -> Vec<Column> {
        let allowed: Vec<bool> = self.all.iter().map(|column| self.may_read(column)).collect();
        let none_allowed = !allowed.contains(&true);
        let mut found = Vec::new();
        for (index, column) in self.all.iter().enumerate() {
            if (allowed[index] || none_allowed) && wanted(column) {
                self.used[index] = true;
                found.push(column.clone());
            }
        }
        found
    }

    /// Those that were looked up.
    pub fn used(&self) -> Vec<Column> {
        self.all
            .iter()
            .zip(&self.used)
            .filter(|(_, used)| **used)
            .map(|(column, _)| column.clone())
            .collect()
    }

    fn unknown(&self, name: &str) -> Error {
        let name = excerpt(name);
        let message = format!("column \"{name}\" of \"{}\" does not exist", self.origin.name());
        let error = Cause::UnknownColumn.error(message);
        // A name that starts a column's name is near it, however long the rest is.
        let distance = |column: &&Column| {
            let (typed, real) = (name.to_lowercase(), column.name.to_lowercase());
            (!real.starts_with(&typed), strsim::osa_distance(&typed, &real))
        };
        match self.all.iter().min_by_key(distance) {
            Some(nearest) => error.with_hint(format!("Perhaps you meant \"{}\".", nearest.name)),
            None => error,
        }
    }
}
