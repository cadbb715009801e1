//! A look at some rows before the passes, whose columns depend on what it shows.

use std::rc::Rc;

use rand::RngExt;

use super::{Relation, citus, route};
use crate::mining::bucket::sample::random;
use crate::mining::runtime::Result;
use crate::pg::features::{Columns, Origin};
use crate::pg::sql::Condition;
use crate::pg::sys::datum::Row;
use crate::pg::sys::settings::with_settings;
use crate::pg::sys::{Schema, Storage, Tuplestore};

/// The pages of a first sample, and how many times larger each further one is.
const PAGES: f64 = 128.0;
const GROWTH: f64 = 8.0;
/// What the shards of a table are taken to have.
const UNKNOWN_PAGES: u64 = 1 << 19;

impl Relation {
    /// Reads the rows that meet `filters` into `columns`, unless they are there or can be read again.
    pub fn keep(columns: &mut Columns, filters: Vec<Condition>, schema: &Schema) -> Result<()> {
        let source = Relation::lock(columns, filters, schema)?;
        if !source.can_glimpse() {
            let mut kept = Tuplestore::new(&source.used);
            let sql = format!(
                "SELECT {} FROM {}{}",
                route::list(&source.used),
                source.from(),
                source.filter
            );
            source.statement(&sql).run_in_order(|row| {
                kept.push(row);
                Ok(true)
            })?;
            columns.kept = Some(Rc::new(kept));
        }
        Ok(())
    }

    /// Whether reading a few of its rows is cheap, and does nothing else.
    pub fn can_glimpse(&self) -> bool {
        self.kept.is_some()
            || self.family.as_ref().is_some_and(|family| {
                family.iter().all(|member| {
                    member.storage != Storage::Foreign || member.foreign_server().is_postgres_fdw
                })
            })
    }

    fn is_distributed(&self) -> Result<bool> {
        match (&self.origin, &self.family) {
            (Origin::Table(table), Some(_)) => citus::is_distributed(table),
            _ => Ok(false),
        }
    }

    fn pages(&self) -> Option<u64> {
        route::pages(self.family.as_deref()?)
    }

    /// Whether its rows are in heaps on this server.
    pub(super) fn is_here(&self) -> Result<bool> {
        Ok(self.pages().is_some() && !self.is_distributed()?)
    }

    /// The clause for a sample of so many times the first size, if there can be one that is not all.
    pub(super) fn sample_clause(&self, times: f64) -> Result<Option<String>> {
        let Some(pages) = self.pages() else { return Ok(None) };
        let percent = 100.0 * times * PAGES
            / if self.is_distributed()? { UNKNOWN_PAGES } else { pages } as f64;
        Ok((percent < 100.0)
            .then(|| format!(" TABLESAMPLE pg_catalog.system({percent}) REPEATABLE (0)")))
    }

    /// Shows `visit` the `outputs` of at least so many `rows`, if there are as many, or until it returns
    /// false. They are spread over the source, but for foreign tables. It may start over with a new state.
    pub fn glimpse<S: Default>(
        &self,
        outputs: &[&str],
        rows: u64,
        mut visit: impl FnMut(&mut S, Row) -> bool,
    ) -> Result<S> {
        let stride = self.kept.as_ref().map_or(1, |kept| (kept.rows() / rows).max(1));
        let limit = if self.pages().is_none() && self.kept.is_none() {
            format!(" LIMIT {rows}")
        } else {
            String::new()
        };
        // Otherwise later calls could not tell that this transaction has written nothing on the shards.
        let outside = [(c"citus.select_opens_transaction_block", c"off")];
        let (settings, mut times) = (&outside[..usize::from(self.is_distributed()?)], 1.0);
        loop {
            let (sample, mut state, mut seen, mut goes_on) =
                (self.sample_clause(times)?, S::default(), 0, true);
            let mut random = random(0, 0);
            let from = format!("{}{}", self.from(), sample.as_deref().unwrap_or_default());
            let sql = format!("SELECT {} FROM {from}{}{limit}", outputs.join(", "), self.filter);
            with_settings(settings, || {
                self.statement(&sql).run_in_order(|row| {
                    goes_on = random.random_range(0..stride) > 0 || visit(&mut state, row);
                    seen += 1;
                    Ok(goes_on)
                })
            })?;
            if !goes_on || seen >= rows || sample.is_none() {
                return Ok(state);
            }
            times *= GROWTH;
        }
    }
}
