//! `check_segments`.

use crate::mining::accumulate::{CheckCounts, CheckTask, Checker, FLAGS_PER_COLUMN, PartCounts};
use crate::mining::runtime::{Cause, Result};
use crate::mining::scan::{Level, Pass, Reach, Source};
use crate::mining::stats::{OutcomeLayout, Seen, Totals};
use crate::mining::value::Kind;
use crate::pg::call::{Progress, Scope};
use crate::pg::features::{Feature, Grouping, Input, SavedSegments, category};
use crate::pg::sql::{Selector, scanning, selector};
use crate::pg::sys::call::export;
use crate::pg::sys::contexts::briefly;
use crate::pg::sys::signature::is_null;
use crate::pg::sys::{Call, Column, Output, Parse, Type};

export! {
    optrules_check_segments = |call: Call| call.return_rows(check);
}

/// How a scan reads a unit.
fn unit_input(column: Column) -> Input {
    match Feature::of(column) {
        Feature { kind: Kind::Text, column, .. } => category::input(&column),
        ordered => ordered.input(),
    }
}

/// The description and the predicate of each segment, and then of the rest.
fn wordings(segments: &[Vec<Selector>]) -> Result<Vec<(String, String)>> {
    let predicates = segments.iter().map(|selectors| briefly(|| selector::predicate(selectors)));
    let predicates = predicates.collect::<Result<Vec<_>>>()?;
    let (description, predicate) = selector::rest(&predicates);
    let each = segments.iter().map(|selectors| selector::description(selectors)).zip(predicates);
    Ok(each.chain([(description.into(), predicate)]).collect())
}

fn check(call: Call, output: &mut Output) -> Result<()> {
    let argument = call.value("segments", Some(Type::JSONB)).ok_or_else(|| is_null("segments"))?;
    let mut scope = Scope::read(call)?;
    let objective = scope.either(call)?;
    let mut saved = SavedSegments::read(argument, &mut scope.reader.columns)?;
    let grouping = call.get::<String>("group_by");
    let grouping =
        grouping.map(|name| Grouping::new(scope.reader.columns.named(&name)?)).transpose()?;

    scope.level = Level::Explanations;
    let reader = scope.settle()?;
    saved.find_formats(|feature| reader.with_any_format(feature))?;

    // A predicate speaks of NaN only where its column holds that, so further flags tell.
    let mut segments = saved.selectors()?;
    let tests = segments.iter().map(|selectors| briefly(|| scanning::test(selectors)));
    let (mut tests, mut nan_flags) = (tests.collect::<Result<Vec<_>>>()?, Vec::new());
    for selector in segments.iter().flatten() {
        nan_flags.push(selector.nan_test()?.map(|test| {
            tests.iter().position(|known| *known == test).unwrap_or_else(|| {
                tests.push(test);
                tests.len() - 1
            })
        }));
    }
    let mut inputs = Vec::from_iter(tests.chunks(FLAGS_PER_COLUMN).map(Input::of_flags));
    inputs.extend(tests.is_empty().then(|| Input::of_flags(&[])));
    let (flag_columns, has_units) = (inputs.len(), scope.unit.is_some());
    inputs.extend(grouping.as_ref().map(Grouping::input));
    inputs.extend(scope.unit.clone().map(unit_input));

    let progress = Progress::start();
    progress.step("check_segments: counting the rows".into());
    let read = Vec::from_iter(0..inputs.len());
    let grouped = Vec::from_iter(grouping.iter().map(|grouping| grouping.0.clone()));
    let (layout, mut counts) = category::with_exact_text(&grouped, || {
        let population = scope.open(inputs, objective, Vec::new())?;
        let (columns, layout) = population.layout.after(&read);
        let (segments, has_groups) = (segments.len(), grouping.is_some());
        let task = CheckTask { layout, flag_columns, segments, has_groups, has_units };
        let pass = Pass { columns: &columns, targets: layout.targets(), reach: Reach::All };
        let source: &dyn Source = &population.source();
        let report = source.run::<Checker>(pass, task)?;
        check_groups(&report.findings, &grouped, task)?;
        report.censuses.first().map_or(Ok(()), |census| population.check_target(census))?;
        population.check(&report.findings.seen)?;
        Ok((layout, report.findings))
    })?;

    for (selector, flag) in segments.iter_mut().flatten().zip(nan_flags) {
        selector.has_nan = flag.is_some_and(|flag| counts.saw(flag));
    }
    let (wordings, seen) = (wordings(&segments)?, counts.seen.clone());
    let groups = grouping.map(|grouping| grouping.values(counts.words())).transpose()?;
    let groups = groups.filter(|groups| !groups.is_empty());
    for (value, words) in groups.unwrap_or_else(|| vec![(None, vec![None])]) {
        let parts = counts.take(&words)?;
        let all: Totals = parts.iter().map(|part| &part.new).sum();
        for (rank, (part, (description, predicate))) in (1i32..).zip(parts.iter().zip(&wordings)) {
            output.set("group_value", value.as_ref());
            output.set("rank", (rank as usize <= segments.len()).then_some(rank));
            output.set("description", description).set("predicate", predicate);
            write_figures(output, part, &all, layout, &seen);
        }
    }
    Ok(())
}

fn check_groups(counts: &CheckCounts, grouped: &[Feature], task: CheckTask) -> Result<()> {
    let Some(Feature { name, .. }) = grouped.first().filter(|_| counts.has_too_many) else {
        return Ok(());
    };
    Err(Cause::InvalidArgument
        .error(format!("group_by column \"{name}\" has more than {} values", task.max_groups()))
        .with_hint("Make fewer groups in a view or a query, as with date_trunc or width_bucket."))
}

fn write_figures(
    output: &mut Output,
    part: &PartCounts,
    population: &Totals,
    layout: OutcomeLayout,
    seen: &Seen,
) {
    let (PartCounts { all, new, .. }, known) = (part, |x: f64| Some(x).filter(|x| !x.is_nan()));
    output.set("row_count", all.rows).set("new_rows", new.rows);
    output.set("total", Parse(Type::NUMERIC, layout.shown(&all.total)));
    output.set("new_total", Parse(Type::NUMERIC, layout.shown(&new.total)));
    output.set("average", known(all.average())).set("new_average", known(new.average()));
    output.set("support", known(all.support(population)));
    output.set("overall", known(population.average()));
    if let Some([low, high]) = part.sampled().interval(layout, seen) {
        output.set("low", low).set("high", high);
    }
    output.add();
}
