//! `optimized_average`.

use super::rule;
use crate::mining::objective::Question;
use crate::mining::range::average::search;
use crate::mining::range::{AverageRequest, AverageResult};
use crate::mining::runtime::Result;
use crate::mining::stats::{Direction, Totals};
use crate::pg::call::arguments::show;
use crate::pg::call::{Scope, arguments, question};
use crate::pg::features::Feature;
use crate::pg::sys::boundary::notice;
use crate::pg::sys::call::export;
use crate::pg::sys::{Call, Output, Parse, Type};

export! {
    optrules_average = |call: Call| call.return_rows(answer);
}

fn answer(call: Call, output: &mut Output) -> Result<()> {
    let (question, shape) = (question::average(call)?, arguments::shape(call)?);
    let mut rows = Scope::read(call)?;
    let mut attribute = Feature::ordered(rows.reader.columns.argument(call, "attribute")?)?;
    let objective = rows.measure(call)?;
    rows.settle()?.find_formats(std::slice::from_mut(&mut attribute))?;
    let conditions = Vec::from_iter(rows.without_sentinels(&attribute)?);
    let population = rows.open(vec![attribute.input()], objective, conditions.clone())?;

    let (layout, seed) = (population.layout, population.seed);
    let request = AverageRequest {
        attribute: 0,
        layout,
        question,
        shape,
        seed,
        buckets: AverageRequest::BUCKETS,
    };
    let survey = search::optimize(&population.source(), request, population.budget())?;
    population.check(&survey.seen)?;
    if population.is_empty(&survey.seen, "range") {
        return Ok(());
    }
    let Some(best) = &survey.best else {
        notice(&why_empty(question, &survey, !conditions.is_empty()), None);
        return Ok(());
    };

    let range = attribute.axis(survey.rounded).predicate(best.bounds, shape);
    let (totals, all) = (&best.totals, &survey.seen.population);
    rule::set_bounds(output, ["low", "high"], attribute.kind, best.bounds);
    output.set("attribute", &attribute.name).set("measure", &population.objective.column().name);
    output
        .set("row_count", totals.rows)
        .set("total", Parse(Type::NUMERIC, layout.shown(&totals.total)));
    output.set("support", totals.support(all)).set("average", totals.average());
    output.set("overall", all.average()).set("p_value", best.log_p.p_value());
    output
        .set("optimal", best.optimal)
        .set("predicate", &rule::predicate([range], &conditions))
        .add();
    Ok(())
}

/// Why a population that has weight gave no range.
fn why_empty(question: Question, survey: &AverageResult, has_sentinels: bool) -> String {
    let AverageResult { seen, valued, nearest, .. } = survey;
    let share = valued.support(&seen.population);
    let holders = format!(
        "{}% of the population has a value{}",
        (share * 1e4).floor() / 100.0,
        if has_sentinels { " that is no sentinel" } else { "" },
    );
    let Some(nearest) = nearest.as_ref().map(Totals::average).map(show) else {
        return match question.min_support.filter(|_| valued.weight.is_positive()).map(show) {
            Some(support) => format!(
                "no range reaches a support of {support}: only {holders}, so the best attainable is {}",
                show(share)
            ),
            None => format!("no range was found: {holders}"),
        };
    };
    let (side, bound) = match question.direction {
        Direction::High => ("above", "at least"),
        Direction::Low => ("below", "at most"),
    };
    let average = match question.level {
        Some(level) => format!("of {bound} {}", show(level)),
        None => format!("{side} the overall average of {}", show(seen.population.average())),
    };
    let support = question.min_support.map(|support| format!(" at a support of {}", show(support)));
    let support = support.unwrap_or_default();
    format!("no range has an average {average}{support}: the best found is {nearest}")
}
