//! A source that has been read, with what it takes to write what is found in it.

use std::collections::BTreeMap;

use super::arguments::choice;
use super::attributes::Attributes;
use super::offers::Offers;
use super::population::Population;
use super::{Explained, Progress, Scope};
use crate::mining::condition::{MISSING, OPEN, Shape, Subset, UNNAMED};
use crate::mining::runtime::Result;
use crate::mining::runtime::error::excerpt;
use crate::mining::segment::{LeftOut, Loader, SearchedColumn, Study};
use crate::mining::stats::{Direction, Totals};
use crate::mining::value::Key;
use crate::pg::decode::reader::kind_of;
use crate::pg::features::category;
use crate::pg::sql::{End, Selector, Term, range};
use crate::pg::sys::text::quote_literal;
use crate::pg::sys::{Call, Column};

/// What the functions over many columns share.
pub struct Analysis<'a> {
    pub(crate) population: &'a Population,
    pub(crate) study: Study<'a>,
    attributes: &'a Attributes,
    offers: &'a Offers,
    /// The columns that an explanation need not say are constant, since `among` makes them so.
    fixed: &'a [i16],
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
        let shapes = [
            ("between", Shape::Between),
            ("one_sided", Shape::OneSided),
            ("cyclic", Shape::Cyclic),
        ];
        let shape =
            call.has("shape").then(|| choice(call, "shape", "shapes", &shapes)).transpose()?;
        let attributes = &Attributes::choose(call, &mut rows, &objective)?;
        let weight = rows.weight.as_ref().map(|weight| weight.column.name.clone());
        category::with_exact_text(&attributes.features, || {
            let (population, offers) =
                &Offers::open(&mut rows, attributes, objective, shape.unwrap_or_default())?;
            let hold = Loader {
                source: &population.source(),
                layout: population.layout,
                direction,
                candidates: &offers.candidates,
                spellings: &|at, words| Ok(category::classes(&offers.features[at].column, words)),
                design: offers.design,
                seed: population.seed,
                memory: population.budget().bytes,
            };
            let study = Study::new(hold, &report)?;
            population.check_target(&study.held.census)?;
            population.check(&study.held.seen)?;
            let fixed = if rows.is_explained { &rows.among_columns[..] } else { &[] };
            work(&Analysis { population, study, attributes, offers, fixed, weight })
        })
    }

    /// What the user has been told of the columns, or is to be.
    pub(crate) fn remarks(&self) -> Vec<String> {
        self.population.origin.remarks.sentences()
    }

    /// Warns of the rows that have a category which a segment names, but in another case or with blanks.
    pub(crate) fn warn_of_variants(&self, conditions: &[Subset]) {
        let held = &self.study.held;
        for condition in conditions {
            let (mapper, column) =
                (&held.columns[condition.column].mapper, self.column(condition.column));
            if !column.base.is_string() || mapper.kind().is_some() {
                continue;
            }
            let text = |group| Some((group, category::text_of(column, mapper.word(group)?)));
            let texts = (0..mapper.groups() as u32).filter_map(text);
            let (named, others): (Vec<_>, Vec<_>) = texts.partition(|(group, _)| {
                condition.has_group(*group) != condition.has_group(UNNAMED)
            });
            let fold = |text: &str| text.trim().to_lowercase();
            let mut spellings: BTreeMap<String, (&str, Vec<u32>)> = BTreeMap::new();
            for (group, text) in &named {
                spellings
                    .entry(fold(text))
                    .and_modify(|known| known.1.push(*group))
                    .or_insert((text, Vec::new()));
            }
            for (group, text) in &others {
                spellings.entry(fold(text)).and_modify(|known| known.1.push(*group));
            }
            if let Some((text, mut groups)) =
                spellings.into_values().find(|known| !known.1.is_empty())
            {
                groups.sort_unstable();
                let rows = held.table.select(&Subset::new(condition.column, groups, None));
                let rows = format!(
                    "{}{}",
                    if held.is_whole { "" } else { "at least " },
                    rows.sum(&held.table.evidence).rows
                );
                self.population.origin.remarks.warn_of_variants(
                    column,
                    &rows,
                    &quote_literal(&excerpt(text)),
                );
            }
        }
    }

    /// The totals of the population.
    pub(crate) fn totals(&self) -> &Totals {
        &self.study.held.seen.population
    }

    /// The target as a condition, or the measure's name.
    pub(crate) fn subject(&self) -> String {
        self.population.shown(&self.study.held.census)
    }

    /// The value of a key of the column at a position among those searched, in words.
    pub(crate) fn label(&self, searched: usize, key: Key) -> String {
        let feature = &self.offers.features[self.study.held.columns[searched].candidate];
        feature
            .derivation
            .calendar
            .as_ref()
            .map_or_else(|| range::text(feature.kind, key), |(part, _)| part.label(key))
    }

    /// The column at a position among those searched.
    pub(crate) fn column(&self, searched: usize) -> &Column {
        &self.offers.features[self.study.held.columns[searched].candidate].column
    }

    /// The names of the columns that were left out, in the source's order, and why.
    pub(crate) fn left_out(&self) -> Vec<(&str, &'static str)> {
        let by_rows = self.study.held.left_out.iter().filter_map(|&(at, why)| {
            let feature = &self.offers.features[at];
            if feature.derivation.calendar.is_some()
                || why == LeftOut::Constant
                    && (!feature.derivation.is_whole()
                        || self.fixed.contains(&feature.parent.number))
            {
                return None;
            }
            let reason = match why {
                LeftOut::DistinctText => "text that differs in every row",
                LeftOut::RowNumbers => "integers that number the rows",
                LeftOut::ManyValues => "a category with over 1,000 values",
                LeftOut::LongValues => "values too long for a predicate",
                LeftOut::Constant => "constant",
                LeftOut::TellsSides => "it only tells before from after",
            };
            Some((&feature.column, reason))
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
        let feature = &self.offers.features[*candidate];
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
                    let terms = self.offers.codes[*candidate].terms([key]);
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
        Selector { range, excluded, listed, null, has_nan: *has_nan, ..feature.selector(axis) }
    }
}
