//! `optimized_region`: a connected region of a grid over two attributes.

use super::{boxes, cells};
use crate::mining::accumulate::MAX_STRIPS;
use crate::mining::objective::Question;
use crate::mining::region::{FoundRegion, RegionShape, Survey, SurveyedGrid};
use crate::mining::runtime::{Cause, Result};
use crate::mining::stats::Totals;
use crate::pg::call::arguments::show;
use crate::pg::call::{Scope, arguments, question};
use crate::pg::features::Feature;
use crate::pg::sys::boundary::notice;
use crate::pg::sys::call::export;
use crate::pg::sys::{Call, Output, Type};

export! {
    optrules_region = |call: Call| call.return_rows(answer);
}

fn question(call: Call) -> Result<Question> {
    if ["min_support", "min_confidence"].iter().all(|name| call.get::<f64>(name).is_some()) {
        return Err(Cause::InvalidArgument
            .error("at most one of min_support and min_confidence may be given, but both were")
            .with_hint(
                "min_support finds the most confident region, and min_confidence the largest.",
            ));
    }
    question::confidence(call)
}

fn answer(call: Call, output: &mut Output) -> Result<()> {
    let shapes = [("convex", RegionShape::Convex), ("monotone", RegionShape::Monotone)];
    let (question, shape) =
        (question(call)?, arguments::choice(call, "shape", "shapes of a region", &shapes)?);
    let strips = arguments::count(call, "buckets", MAX_STRIPS)?;
    let mut rows = Scope::read(call)?;
    let mut feature = |name| Feature::ordered(rows.reader.columns.argument(call, name)?);
    let mut attributes = [feature("x_attribute")?, feature("y_attribute")?];
    let objective = rows.target(call)?;
    rows.settle()?.find_formats(&mut attributes)?;
    let [x, y] = &attributes;
    if x.column.number == y.column.number {
        return Err(Cause::InvalidArgument
            .error(format!("x_attribute and y_attribute are both \"{}\"", x.name))
            .with_hint("For a range of one column, use mine_segments."));
    }
    let codes = [x, y].map(|attribute| rows.sentinels(attribute));
    // Where a key can stand for several values, SQL tells which of those are sentinels.
    let is_coarse = |at: &usize| !codes[*at].exact().is_empty();
    let sentinels = [0, 1].map(|at| if is_coarse(&at) { Vec::new() } else { codes[at].keys() });
    let conditions = (0..2).filter(is_coarse).map(|at| rows.without_sentinels(&attributes[at]));
    let conditions = conditions.filter_map(Result::transpose).collect::<Result<_>>()?;
    let inputs = attributes.iter().map(Feature::input).collect();
    let population = rows.open(inputs, objective, conditions)?;

    let survey = Survey { sentinels, layout: population.layout, strips, seed: population.seed };
    let mut counted = survey.count(&population.source())?;
    population.check_target(&counted.census)?;
    population.check(&counted.seen)?;
    if population.is_empty(&counted.seen, "region") {
        return Ok(());
    }
    let Some(FoundRegion { cover, totals, log_p }) = counted.best(shape, question) else {
        notice(&why_empty(&counted, question), None);
        return Ok(());
    };
    let predicate = boxes::predicate(&attributes, &codes, &counted, &cover.blocks);
    let cells = cells::write([x.kind, y.kind], &counted, &cover.region);
    // The result holds a second copy of a large grid.
    counted.cells = Vec::new();
    let all = &counted.seen.population;
    let defined = |figure: f64| Some(figure).filter(|figure| !figure.is_nan());
    output.set("x_attribute", &x.name).set("y_attribute", &y.name);
    output.set("target", &population.shown(&counted.census)).set("predicate", &predicate);
    output.set("row_count", totals.rows).set("hit_count", totals.hits);
    output.set("support", totals.support(all)).set("confidence", totals.average());
    output.set("lift", defined(totals.lift(all))).set("recall", defined(totals.recall(all)));
    output.set("p_value", log_p.p_value()).set("cells", (Type::JSONB, cells)).add();
    Ok(())
}

/// The reason why a population with rows has no region.
fn why_empty(counted: &SurveyedGrid, question: Question) -> String {
    let (all, on_grid): (_, Totals) = (&counted.seen.population, counted.cells.iter().sum());
    match (question.min_support, question.level) {
        _ if !on_grid.weight.is_positive() => {
            "no region was found: no row that counts has a value of both attributes".into()
        }
        (Some(support), _) => format!(
            "no region reaches a support of {}: some rows lack a value of an attribute, so the \
             best attainable is {}",
            show(support),
            show(on_grid.support(all)),
        ),
        (None, Some(confidence)) => format!(
            "no region reaches a confidence of {}: the best attainable with these buckets is {}",
            show(confidence),
            show(counted.cells.iter().map(Totals::average).fold(0.0, f64::max)),
        ),
        (None, None) => {
            format!("no region beats the population's rate of {}", show(all.average()))
        }
    }
}
