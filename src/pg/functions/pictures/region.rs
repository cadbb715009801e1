//! `optimized_region`: a connected region of a grid over two attributes.

use super::{boxes, cells};
use crate::mining::error::{Cause, Result, excerpt};
use crate::mining::region::survey::{Counted, Found, Survey};
use crate::mining::region::{MAX_STRIPS, Shape};
use crate::mining::total::{Ask, Totals};

use crate::pg::arguments::{self, required, show};
use crate::pg::columns::Attribute;
use crate::pg::population::{Rows, ask};
use crate::pg::source::Input;
use crate::pg::sys::boundary::notice;
use crate::pg::sys::call::{Call, export};
use crate::pg::sys::datum::Value;
use crate::pg::sys::output::{Field, Output};

export! {
    optrules_region = |call: Call| call.return_rows(|output| answer(call, output));
}

fn question(min_support: Option<Value>, min_confidence: Option<Value>) -> Result<Ask> {
    if min_support.is_some() && min_confidence.is_some() {
        return Err(Cause::InvalidArgument
            .error("at most one of min_support and min_confidence may be given, but both were")
            .with_hint(
                "min_support finds the most confident region, and min_confidence the largest.",
            ));
    }
    ask::confidence(min_support, min_confidence)
}

fn shape(value: Option<Value>) -> Result<Shape> {
    let name = required(value, "shape")?.text();
    match name.to_ascii_lowercase().as_str() {
        "convex" => Ok(Shape::Convex),
        "monotone" => Ok(Shape::Monotone),
        _ => Err(Cause::InvalidArgument
            .error(format!("unknown shape \"{}\"", excerpt(&name)))
            .with_hint("The shapes of a region are convex and monotone.")),
    }
}

fn answer(call: Call, output: &mut Output) -> Result<()> {
    let [_, x, y, target, min_support, min_confidence, target_value, shape_name, buckets] =
        std::array::from_fn(|index| call.arg(index));
    let (ask, shape) = (question(min_support, min_confidence)?, shape(shape_name)?);
    let strips = arguments::count(buckets, "buckets", MAX_STRIPS)?;
    let mut rows = Rows::read(call, 9)?;
    let attributes = [
        Attribute::new(rows.columns.argument(x, "x_attribute")?)?,
        Attribute::new(rows.columns.argument(y, "y_attribute")?)?,
    ];
    let objective = rows.target(target, target_value)?;
    let [x, y] = &attributes;
    if x.column.number == y.column.number {
        return Err(Cause::InvalidArgument
            .error(format!("x_attribute and y_attribute are both \"{}\"", x.column.name))
            .with_hint("For a range of one column, use mine_segments."));
    }
    let codes = [x, y].map(|attribute| rows.sentinels(&attribute.column, attribute.kind));
    // Where a key can stand for several values, SQL tells which of those are sentinels.
    let is_coarse = |at: &usize| !codes[*at].exact().is_empty();
    let sentinels = [0, 1].map(|at| if is_coarse(&at) { Vec::new() } else { codes[at].keys() });
    let conditions = (0..2).filter(is_coarse).map(|at| rows.without_sentinels(&attributes[at]));
    let conditions = conditions.filter_map(Result::transpose).collect::<Result<_>>()?;
    let inputs = attributes.iter().map(Input::from).collect();
    let population = rows.open_given(inputs, objective, conditions)?;

    let survey = Survey { sentinels, layout: population.layout, strips, seed: population.seed };
    let mut counted = survey.count(population.source())?;
    population.check_target(&counted.census)?;
    population.check(&counted.seen)?;
    if population.is_empty(&counted.seen, "region") {
        return Ok(());
    }
    let Some(Found { cover, totals, log_p }) = counted.best(shape, ask) else {
        notice(&why_empty(&counted, ask), None);
        return Ok(());
    };
    let predicate = boxes::predicate(&attributes, &codes, &counted, &cover.blocks);
    let cells = cells::write([x.kind, y.kind], &counted, &cover.region);
    // The result holds a second copy of a large grid.
    counted.cells = Vec::new();
    let all = &counted.seen.population;
    let defined = |figure: f64| if figure.is_nan() { Field::Null } else { Field::Float(figure) };
    output.add(&[
        Field::Text(&x.column.name),
        Field::Text(&y.column.name),
        Field::Text(&population.shown(&counted.census)),
        Field::Integer(totals.rows),
        Field::Integer(totals.hits),
        Field::Float(totals.support(all)),
        Field::Float(totals.average()),
        defined(totals.lift(all)),
        defined(totals.recall(all)),
        Field::Float(log_p.p_value()),
        Field::Text(&predicate),
        Field::Datum(cells),
    ]);
    Ok(())
}

/// The reason why a population with rows has no region.
fn why_empty(counted: &Counted, ask: Ask) -> String {
    let (all, on_grid): (_, Totals) = (&counted.seen.population, counted.cells.iter().sum());
    match (ask.min_support, ask.level) {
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
