//! The function and its result.

use std::collections::BTreeMap;

use super::{columns, split};
use crate::mining::batch::Form;
use crate::mining::optimize::RangeShape;
use crate::mining::range::{Mined, Miner, PairRule, Thresholds};
use crate::mining::runtime::Result;
use crate::mining::scan::Rereadable;
use crate::mining::value::Census;
use crate::pg::call::arguments::threshold;
use crate::pg::call::{Progress, SourceReader, arguments};
use crate::pg::features::{Columns, Feature, Given, Input};
use crate::pg::functions::rule::{Figures, Subject};
use crate::pg::functions::why_empty;
use crate::pg::source::{ReadRequest, Relation};
use crate::pg::sys::call::export;
use crate::pg::sys::{Call, Output, Workers, settings};

export! {
    optrules_mine_rules = |call: Call| call.return_rows(answer);
}

/// The name of each question.
const KINDS: [&str; 2] = ["support", "confidence"];
/// A scan's report is one value, and a value holds at most 1 GB.
const MAX_BYTES_PER_SCAN: usize = 256 << 20;

fn answer(call: Call, output: &mut Output) -> Result<()> {
    let min_support = threshold(call, "min_support")?;
    let min_confidence = threshold(call, "min_confidence")?;
    let bucketing = arguments::bucketing(call)?;

    let mut columns = Columns::of(call.required("source")?)?;
    let (named_targets, attributes) = (call.names("targets")?, call.names("attributes")?);
    let visible = Vec::from_iter(columns.visible().filter(|_| attributes.is_none()).cloned());
    let (mut attributes, targets, mut roles) =
        columns::candidates(&mut columns, attributes.as_deref(), named_targets.as_deref())?;
    let given = Given::read(call, "given", &mut columns)?;
    if let Some(reason) = roles.no_pairs(false) {
        columns::explain(reason);
        return Ok(());
    }

    let mut reader = SourceReader::new(call, columns)?;
    reader.find_formats(&mut attributes)?;
    let conditions = reader.conditions(given)?;

    // A spool also holds each named target as a category, in case it has to be split.
    let categories = targets.iter().filter(|_| named_targets.is_some());
    let categories = categories.map(|t| Input::new(t.column.sql.clone(), Form::Category));
    let inputs = Vec::from_iter(attributes.iter().map(Feature::input).chain(categories));
    let (width, outcomes) = (inputs.len(), targets.len());
    let request = ReadRequest { inputs, targets, conditions, ..ReadRequest::default() };
    let source = reader.lock()?.prepare(request)?;
    let clock = Progress::start();
    let progress = |step: String| clock.step(format!("mine_rules: {step}"));
    progress("reading the rows".into());
    let converted = source.converted();
    let rows = Rereadable::new(&converted, width, outcomes, settings::budget())?;
    let split = |position: usize| {
        let column = source.target(position).column;
        match &rows {
            Rereadable::Itself(_) => split::by_query(&source, &column),
            Rereadable::Spooled(kept) => {
                split::in_spool(&source, kept, &column, attributes.len() + position)
            }
        }
    };
    let miner = Miner {
        source: &*rows,
        thresholds: Thresholds { min_confidence, min_support },
        bucketing,
        bytes: rows.rest_of(settings::budget()).bytes.min(MAX_BYTES_PER_SCAN),
        pool: &Workers,
        split: &split,
        progress: &progress,
    };
    match miner.mine(&mut roles)? {
        Mined::NoPairs(reason) => {
            columns::explain(reason);
            return Ok(());
        }
        Mined::NoRules(best) => why_empty::explain_mining([min_support, min_confidence], best),
        Mined::Rules(rules, censuses) => {
            progress(format!("writing {} rules", rules.len()));
            write(output, &rules, &censuses, &attributes, &source);
        }
    }
    columns::explain_untried(&visible, &attributes, &roles, named_targets.is_some());
    Ok(())
}

fn write(
    output: &mut Output,
    rules: &[PairRule],
    censuses: &BTreeMap<usize, Census>,
    attributes: &[Feature],
    source: &Relation,
) {
    let shown = censuses.iter().map(|(&at, census)| (at, source.target(at).shown(census)));
    let shown = BTreeMap::from_iter(shown);
    let mut has_explained = false;
    for &PairRule {
        attribute,
        target,
        question,
        range,
        valued,
        population,
        rounded,
        optimal,
        log_p,
    } in rules
    {
        let subject = Subject {
            attribute: &attributes[attribute].name,
            axis: attributes[attribute].axis(rounded),
            target: &shown[&target],
            conditions: source.conditions(),
            shape: RangeShape::Between,
        };
        let figures = Figures { tally: range.tally, population, log_p, optimal };
        has_explained = has_explained || subject.explain_lift(figures, valued);
        subject.write(output.set("kind", KINDS[question]), range.bounds, figures);
    }
}
