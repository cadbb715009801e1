//! `optimized_rectangle`: a rule on two attributes.

use super::rule;
use super::rule::{Figures, explain_lift};
use super::why_empty::EmptySearch;
use crate::mining::bucket::{Bucketing, Grid, MAX_SIDE};
use crate::mining::objective::Question;
use crate::mining::optimize::{DenseGrid, RangeShape};
use crate::mining::range::{Attainable, CountedGrid, grid};
use crate::mining::runtime::{Cause, Result};
use crate::mining::significance::LogP;
use crate::mining::value::Census;
use crate::pg::call::{SourceReader, arguments, question};
use crate::pg::features::{Columns, Feature, Given, Target};
use crate::pg::source::ReadRequest;
use crate::pg::sys::call::export;
use crate::pg::sys::{Call, Output, settings};

export! {
    optrules_rectangle = |call: Call| call.return_rows(answer);
}

fn question(call: Call) -> Result<Question> {
    match (call.get::<f64>("min_support"), call.get::<f64>("min_confidence")) {
        (Some(_), None) | (None, Some(_)) => question::confidence(call),
        (both, _) => {
            let given = if both.is_some() { "both were" } else { "neither was" };
            Err(Cause::InvalidArgument
                .error(format!("exactly one of min_support and min_confidence is needed, but {given} given"))
                .with_hint("min_support finds the most confident rectangle, and min_confidence the largest."))
        }
    }
}

fn answer(call: Call, output: &mut Output) -> Result<()> {
    let (question, buckets) = (question(call)?, arguments::count(call, "buckets", MAX_SIDE)?);
    let bucketing = Bucketing { buckets, seed: call.required("seed")? };

    let mut columns = Columns::of(call.required("source")?)?;
    let mut feature = |name| Feature::ordered(columns.argument(call, name)?);
    let mut attributes = [feature("x_attribute")?, feature("y_attribute")?];
    let target = Target::new(columns.argument(call, "target")?, call.get("target_value"))?;
    let given = Given::read(call, "given", &mut columns)?;
    let mut reader = SourceReader::new(call, columns)?;
    reader.find_formats(&mut attributes)?;
    let conditions = reader.conditions(given)?;
    let (inputs, targets) = (attributes.iter().map(Feature::input).collect(), vec![target.clone()]);
    let request = ReadRequest { inputs, targets, conditions, ..ReadRequest::default() };
    let source = reader.lock()?.prepare(request)?;

    let check = |censuses: &[Census]| source.check_yes_no(&target, &censuses[0]);
    let (kinds, conditions) = (attributes.each_ref().map(|a| a.kind), source.conditions());
    let CountedGrid { grid, censuses, rounded } =
        grid::count(&source.converted(), kinds, 1, bucketing, settings::budget(), &check)?;
    source.warn_of_missing_no(&target, &censuses[0]);
    let (board, population) = (DenseGrid::new(&grid), censuses[0].population());
    let (goal, valued) = (question.goal(population), board.total());
    let target = target.shown(&censuses[0]);
    let (rectangles, rivals) = (board.best(goal), grid::rectangles(&grid));
    let (names, mut has_explained) = (attributes.each_ref().map(|a| a.name.as_str()), false);
    for rectangle in &rectangles {
        let (tally, sides) = (rectangle.tally, rectangle.bounds);
        let log_p = LogP::of_fixed(tally, valued).among(rivals);
        let figures = Figures { tally, population, log_p, optimal: board.is_proved(goal, tally) };
        has_explained =
            has_explained || explain_lift(figures, valued, &names, !conditions.is_empty());
        let range = |axis: usize| {
            attributes[axis].axis(rounded[axis]).predicate(sides[axis], RangeShape::Between)
        };
        output.set("x_attribute", names[0]).set("y_attribute", names[1]).set("target", &target);
        rule::set_bounds(output, ["x_low", "x_high"], kinds[0], sides[0]);
        rule::set_bounds(output, ["y_low", "y_high"], kinds[1], sides[1]);
        figures.add(output, &rule::predicate([0, 1].map(range), conditions));
    }
    if rectangles.is_empty() {
        let (conditional, nearest) = (!conditions.is_empty(), most_confident_cell(&grid));
        EmptySearch { noun: "rectangle", question, population, valued, conditional, nearest }
            .explain();
    }
    Ok(())
}

/// No rectangle is more confident than its best cell.
fn most_confident_cell(Grid(cells): &Grid) -> Option<Attainable> {
    let tally = cells.iter().map(|(_, cell)| cell.tally).max_by(|a, b| a.cmp_confidence(*b))?;
    Some(Attainable { tally, is_exact: false })
}
