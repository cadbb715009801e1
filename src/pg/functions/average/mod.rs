//! `optimized_average`.

use super::rule;
use crate::mining::error::Result;
use crate::mining::total::average::{self, Request, Survey};
use crate::mining::total::{Ask, Direction, Totals};
use crate::pg::arguments::{self, show};
use crate::pg::columns::Attribute;
use crate::pg::condition::range::Axis;
use crate::pg::population::{Rows, ask};
use crate::pg::sys::boundary::notice;
use crate::pg::sys::call::{Call, export};
use crate::pg::sys::output::{Field, Output};

export! {
    optrules_average = |call| call.return_rows(|output| answer(call, output));
}

fn answer(call: Call, output: &mut Output) -> Result<()> {
    let [_, attribute, measure, min_support, min_average, max_average, direction, shape] =
        std::array::from_fn(|index| call.arg(index));
    let ask = ask::average(min_support, min_average, max_average, direction)?;
    let shape = arguments::shape(shape)?;
    let mut rows = Rows::read(call, 8)?;
    let attribute = Attribute::new(rows.columns.argument(attribute, "attribute")?)?;
    let objective = rows.measure(measure)?;
    let conditions = Vec::from_iter(rows.without_sentinels(&attribute)?);
    let population = rows.open_given(vec![(&attribute).into()], objective, conditions.clone())?;

    let (layout, seed) = (population.layout, population.seed);
    let request = Request { attribute: 0, layout, ask, shape, seed, buckets: Request::BUCKETS };
    let survey = average::optimize(population.source(), request, population.budget())?;
    population.check(&survey.seen)?;
    if population.is_empty(&survey.seen, "range") {
        return Ok(());
    }
    let Some(best) = &survey.best else {
        notice(&why_empty(ask, &survey, !conditions.is_empty()), None);
        return Ok(());
    };

    let range = Axis::of(&attribute, survey.rounded).predicate(best.bounds, shape);
    let [low, high] = rule::bounds(attribute.kind, best.bounds);
    output.add(&[
        Field::Text(&attribute.column.name),
        Field::Text(&population.objective.column().name),
        low,
        high,
        Field::Integer(best.totals.rows),
        Field::Decimal(layout.shown(&best.totals.total)),
        Field::Float(best.totals.support(&survey.seen.population)),
        Field::Float(best.totals.average()),
        Field::Float(survey.seen.population.average()),
        Field::Float(best.log_p.p_value()),
        Field::Bool(best.optimal),
        Field::Text(&rule::predicate([range], &conditions)),
    ]);
    Ok(())
}

/// Why a population that has weight gave no range.
fn why_empty(ask: Ask, survey: &Survey, has_sentinels: bool) -> String {
    let Survey { seen, valued, nearest, .. } = survey;
    let share = valued.support(&seen.population);
    let holders = format!(
        "{}% of the population has a value{}",
        (share * 1e4).floor() / 100.0,
        if has_sentinels { " that is no sentinel" } else { "" },
    );
    let Some(nearest) = nearest.as_ref().map(Totals::average).map(show) else {
        return match ask.min_support.filter(|_| valued.weight.is_positive()).map(show) {
            Some(support) => format!(
                "no range reaches a support of {support}: only {holders}, so the best attainable is {}",
                show(share)
            ),
            None => format!("no range was found: {holders}"),
        };
    };
    let (side, bound) = match ask.direction {
        Direction::High => ("above", "at least"),
        Direction::Low => ("below", "at most"),
    };
    let average = match ask.level {
        Some(level) => format!("of {bound} {}", show(level)),
        None => format!("{side} the overall average of {}", show(seen.population.average())),
    };
    let support = ask.min_support.map(|support| format!(" at a support of {}", show(support)));
    let support = support.unwrap_or_default();
    format!("no range has an average {average}{support}: the best found is {nearest}")
}
