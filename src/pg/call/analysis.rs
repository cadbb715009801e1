//! A source that has been read, with what it takes to write what is found in it.

use super::attributes::Attributes;
use super::population::Population;
use super::{Explained, Progress, Scope};
use crate::mining::condition::{MISSING, OPEN, Subset, UNNAMED};
use crate::mining::runtime::{Error, Result};
use crate::mining::segment::{Design, LeftOut, Loader, SearchedColumn, Study};
use crate::mining::stats::{Direction, Totals};
use crate::pg::decode::reader::kind_of;
use crate::pg::features::category;
use crate::pg::sql::{End, Selector, Term, numbers};
use crate::pg::sys::boundary::notice;
use crate::pg::sys::{Call, Column};

/// What the functions over many columns share.
pub struct Analysis<'a> {
    pub(crate) population: &'a Population,
    pub(crate) study: Study<'a>,
    attributes: &'a Attributes,
    /// The name of the column of weights.
    pub(crate) weight: Option<String>,
}

impl Analysis<'_> {
    /// Reads the rows, given the arguments `attributes` and `exclude`, and hands them to `work`.
    pub(crate) fn run<R>(
        function: &str,
        call: Call,
        mut rows: Scope,
        objective: Explained,
        direction: Direction,
        work: impl FnOnce(&Analysis) -> Result<R>,
    ) -> Result<R> {
        let progress = Progress::start();
        let report = |step: String| progress.step(format!("{function}: {step}"));
        report("reading the rows".into());
        let attributes = &Attributes::choose(call, &mut rows, &objective)?;
        let weight = rows.weight.as_ref().map(|weight| weight.column.name.clone());
        category::with_exact_text(&attributes.features, || {
            let mut inputs = attributes.inputs.clone();
            let unit = rows.unit.as_ref().map(category::of_unit);
            let [side, unit] = [rows.side.clone(), unit].map(|input| {
                inputs.push(input?);
                Some(inputs.len() - 1)
            });
            let design = rows.is_explained.then_some(Design { side, unit });
            let population = &rows.open(inputs, objective)?;
            let hold = Loader {
                source: population.source(),
                layout: population.layout,
                direction,
                candidates: &attributes.candidates,
                spellings: &|at, words| {
                    Ok(category::classes(&attributes.features[at].column, words))
                },
                design,
                seed: population.seed,
                memory: population.budget().bytes,
            };
            let study = Study::new(hold, &report)?;
            population.check_target(&study.held.census)?;
            population.check(&study.held.seen)?;
            let analysis = Analysis { population, study, attributes, weight };
            for stray in analysis.strays() {
                notice(&format!("{}, so it counts as a category", stray.message()), stray.hint());
            }
            work(&analysis)
        })
    }

    /// For each column that one word keeps from holding numbers, the error that names the word.
    pub(crate) fn strays(&self) -> impl Iterator<Item = Error> {
        self.study.held.strays.iter().map(|(at, word)| {
            let column = &self.attributes.features[*at].column;
            numbers::not_a_number(&column.sql, &category::text_of(column, word))
        })
    }

    /// The totals of the population.
    pub(crate) fn totals(&self) -> &Totals {
        &self.study.held.seen.population
    }

    /// The target as a condition, or the measure's name.
    pub(crate) fn subject(&self) -> String {
        self.population.shown(&self.study.held.census)
    }

    /// The column at a position among those searched.
    pub(crate) fn column(&self, searched: usize) -> &Column {
        &self.attributes.features[self.study.held.columns[searched].candidate].column
    }

    /// The names of the columns that were left out, in the source's order, and why.
    pub(crate) fn left_out(&self) -> Vec<(&str, &'static str)> {
        let by_rows = self.study.held.left_out.iter().map(|&(at, why)| {
            let reason = match why {
                LeftOut::DistinctText => "text that differs in every row",
                LeftOut::RowNumbers => "integers that number the rows",
                LeftOut::ManyValues => "a category with over 1,000 values",
                LeftOut::LongValues => "values too long for a predicate",
                LeftOut::Constant => "constant",
                LeftOut::TellsSides => "it only tells before from after",
            };
            (&self.attributes.features[at].column, reason)
        });
        let by_definition =
            self.attributes.left_out.iter().map(|(column, reason)| (column, *reason));
        let mut all: Vec<_> = by_rows.chain(by_definition).collect();
        all.sort_by_key(|(column, _)| column.number);
        all.into_iter().map(|(column, reason)| (column.name.as_str(), reason)).collect()
    }

    /// The conditions of a segment, ready to be written.
    pub(crate) fn selectors(&self, conditions: &[Subset]) -> Vec<Selector<'_>> {
        conditions.iter().map(|condition| self.selector(condition)).collect()
    }

    fn selector(&self, condition: &Subset) -> Selector<'_> {
        let SearchedColumn { candidate, mapper, has_nan, is_rounded, .. } =
            &self.study.held.columns[condition.column];
        let feature = &self.attributes.features[*candidate];
        let (axis, column) = (mapper.kind().map(|_| feature.axis(*is_rounded)), &feature.column);
        let range;
        let mut sides = [Vec::new(), Vec::new()];
        if let Some(axis) = axis {
            range = condition.range.map(|bounds| {
                let ends = [(bounds.low, OPEN.low), (bounds.high, OPEN.high)];
                [0, 1].map(|at| {
                    let end =
                        End { key: ends[at].0, is_rounded: axis.rounded && !condition.in_gap[at] };
                    (axis.is_one_value(bounds) || end.key != ends[at].1).then_some(end)
                })
            });
            // Only a sentinel on the wrong side of the range needs a mention. One that shares its key
            // with an end may be on either side.
            for (group, &key) in (MISSING + 1..).zip(mapper.sentinels()) {
                let is_end = condition.range.is_some_and(|r| [r.low, r.high].contains(&key));
                if condition.has_group(group) != condition.has_value(key) || is_end && *is_rounded {
                    let terms = self.attributes.codes[*candidate].terms([key]);
                    sides[usize::from(condition.has_group(group))].extend(terms);
                }
            }
        } else {
            let is_negated = condition.has_group(UNNAMED);
            let named =
                (0..mapper.groups() as u32).filter(|&g| condition.has_group(g) != is_negated);
            let term = |word| Term { key: 0, text: Some(category::text_of(column, word)) };
            sides[usize::from(!is_negated)].extend(named.filter_map(|g| mapper.word(g)).map(term));
            if kind_of(column.base).is_some() {
                let number = |term: &Term| {
                    term.text.as_ref().and_then(|text| text.parse::<f64>().ok()).unwrap_or(0.0)
                };
                sides[usize::from(!is_negated)].sort_by(|a, b| number(a).total_cmp(&number(b)));
            }
            range = is_negated.then_some([None, None]);
        }
        let ([excluded, listed], null) = (sides, condition.has_group(MISSING));
        Selector { range, excluded, listed, null, has_nan: *has_nan, ..Selector::of(column, axis) }
    }
}
