//! A source that has been read, with what it takes to write what is found in it.

use super::attributes::Attributes;
use super::{category, predicate};
use crate::mining::error::Result;
use crate::mining::segment::column::LeftOut;
use crate::mining::segment::condition::Condition;
use crate::mining::segment::{Hold, Study};
use crate::mining::total::{Direction, Totals};
use crate::pg::condition::numbers;
use crate::pg::population::{Objective, Population, Rows};
use crate::pg::progress::Progress;
use crate::pg::sys::boundary::notice;
use crate::pg::sys::briefly;
use crate::pg::sys::catalog::Column;
use crate::pg::sys::datum::Value;

/// What the functions over many columns share.
pub struct Analysis<'a> {
    pub(super) population: &'a Population,
    pub(super) study: Study<'a>,
    attributes: &'a Attributes,
    /// The name of the column of weights.
    pub(super) weight: Option<String>,
}

impl Analysis<'_> {
    /// Reads the rows, given the arguments `attributes` and `exclude`, and hands them to `work`.
    pub(super) fn run<R>(
        function: &str,
        mut rows: Rows,
        objective: Objective,
        names: [Option<Value>; 2],
        direction: Direction,
        work: impl FnOnce(&Analysis) -> Result<R>,
    ) -> Result<R> {
        let progress = Progress::start();
        let report = |step: String| progress.step(format!("{function}: {step}"));
        report("reading the rows".into());
        let attributes = &Attributes::choose(&mut rows, &objective, names)?;
        let weight = rows.weight.as_ref().map(|weight| weight.column.name.clone());
        category::with_exact_text(&attributes.columns, || {
            let population = &rows.open(attributes.inputs(), objective)?;
            let hold = Hold {
                source: population.source(),
                layout: population.layout,
                direction,
                candidates: &attributes.candidates,
                spellings: &|at, words| Ok(category::classes(&attributes.columns[at], words)),
                seed: population.seed,
                memory: population.budget().bytes,
            };
            let study = Study::new(hold, &report)?;
            population.check_target(&study.held.census)?;
            population.check(&study.held.seen)?;
            let analysis = Analysis { population, study, attributes, weight };
            analysis.explain_strays();
            work(&analysis)
        })
    }

    /// Names the word that keeps a column of numbers from having ranges.
    fn explain_strays(&self) {
        for (at, word) in &self.study.held.strays {
            let column = &self.attributes.columns[*at];
            let error = numbers::not_a_number(&column.sql, &category::text_of(column, word));
            notice(&format!("{}, so it counts as a category", error.message()), error.hint());
        }
    }

    /// The totals of the population.
    pub(super) fn totals(&self) -> &Totals {
        &self.study.held.seen.population
    }

    /// The target as a condition, or the measure's name.
    pub(super) fn subject(&self) -> String {
        self.population.shown(&self.study.held.census)
    }

    /// The column at a position among those searched.
    pub(super) fn column(&self, searched: usize) -> &Column {
        &self.attributes.columns[self.study.held.columns[searched].candidate]
    }

    /// The names of the columns that were left out, in the source's order, and why.
    pub(super) fn left_out(&self) -> Vec<(&str, &'static str)> {
        let by_rows = self.study.held.left_out.iter().map(|&(at, why)| {
            let reason = match why {
                LeftOut::DistinctText => "text that differs in every row",
                LeftOut::RowNumbers => "integers that number the rows",
                LeftOut::ManyValues => "a category with over 1,000 values",
                LeftOut::LongValues => "values too long for a predicate",
                LeftOut::Constant => "constant",
            };
            (&self.attributes.columns[at], reason)
        });
        let by_definition =
            self.attributes.left_out.iter().map(|(column, reason)| (column, *reason));
        let mut all: Vec<_> = by_rows.chain(by_definition).collect();
        all.sort_by_key(|(column, _)| column.number);
        all.into_iter().map(|(column, reason)| (column.name.as_str(), reason)).collect()
    }

    /// A conjunction as SQL, and as JSON.
    pub(super) fn written(&self, conditions: &[Condition]) -> Result<(String, String)> {
        let (mut sql, mut json) = (Vec::new(), Vec::new());
        for condition in conditions {
            let searched = &self.study.held.columns[condition.column];
            let codes = &self.attributes.codes[searched.candidate];
            let column = self.column(condition.column);
            let written = briefly(|| predicate::write(column, codes, searched, condition))?;
            sql.push(written.0);
            json.push(written.1);
        }
        Ok((sql.join(" AND "), format!("[{}]", json.join(", "))))
    }
}
