//! `optimized_rectangle`: a rule on two attributes.

use super::rule::{self, Figures};
use super::why_empty::Search;
use super::why_odd::explain_lift;
use crate::mining::bucket::Bucketing;
use crate::mining::bucket::grid::{Grid, MAX_SIDE};
use crate::mining::error::{Cause, Result};
use crate::mining::optimize::rectangle::Board;
use crate::mining::optimize::{Question, Shape};
use crate::mining::rules::grid::{self, Counted};
use crate::mining::rules::pair::Attainable;
use crate::mining::significance::LogP;
use crate::mining::value::outcome::Census;
use crate::pg::arguments::{self, required, threshold};
use crate::pg::columns::{Attribute, Columns};
use crate::pg::condition::given;
use crate::pg::condition::range::Axis;
use crate::pg::condition::target::Target;
use crate::pg::source::{Input, Request, Source};
use crate::pg::sys;
use crate::pg::sys::call::{Call, export};
use crate::pg::sys::datum::Value;
use crate::pg::sys::output::{Field, Output};

export! {
    optrules_rectangle = |call: Call| call.return_rows(|output| answer(call, output));
}

fn question(min_support: Option<Value>, min_confidence: Option<Value>) -> Result<Question> {
    let shape = Shape::Between;
    match (min_support, min_confidence) {
        (Some(_), None) => {
            Ok(Question::Confidence { min_support: threshold(min_support, "min_support")?, shape })
        }
        (None, Some(_)) => Ok(Question::Support {
            min_confidence: threshold(min_confidence, "min_confidence")?,
            shape,
        }),
        (both, _) => {
            let given = if both.is_some() { "both were" } else { "neither was" };
            Err(Cause::InvalidArgument
                .error(format!("exactly one of min_support and min_confidence is needed, but {given} given"))
                .with_hint("min_support finds the most confident rectangle, and min_confidence the largest."))
        }
    }
}

fn answer(call: Call, output: &mut Output) -> Result<()> {
    let [
        source,
        x,
        y,
        target,
        min_support,
        min_confidence,
        target_value,
        conditions,
        buckets,
        seed,
    ] = std::array::from_fn(|index| call.arg(index));
    let question = question(min_support, min_confidence)?;
    let buckets = arguments::count(buckets, "buckets", MAX_SIDE)?;
    let bucketing = Bucketing { buckets, seed: required(seed, "seed")?.int8() };
    let mut columns = Columns::of(source)?;
    let attributes = [
        Attribute::new(columns.argument(x, "x_attribute")?)?,
        Attribute::new(columns.argument(y, "y_attribute")?)?,
    ];
    let target = Target::new(columns.argument(target, "target")?, target_value)?;
    let conditions = given::conditions(conditions, "given", &mut columns)?;
    let (inputs, targets) = (attributes.iter().map(Input::from).collect(), vec![target.clone()]);
    let request = Request { inputs, targets, conditions, ..Request::default() };
    let source = Source::open(columns, request, call.schema())?;

    let check = |censuses: &[Census]| source.check_yes_no(&target, &censuses[0]);
    let (kinds, conditions) = (attributes.each_ref().map(|a| a.kind), source.conditions());
    let Counted { grid, censuses, rounded } =
        grid::count(&source, kinds, 1, bucketing, sys::budget(), &check)?;
    let (board, population) = (Board::new(&grid), censuses[0].population());
    let (goal, valued) = (question.goal(population.rows), board.total());
    let target = target.shown(&censuses[0]);
    let (rectangles, rivals) = (board.best(goal), grid::rectangles(&grid));
    let (names, mut has_explained) = (attributes.each_ref().map(|a| a.column.name.as_str()), false);
    for rectangle in &rectangles {
        let (tally, sides) = (rectangle.tally, rectangle.bounds);
        let log_p = LogP::of_fixed(tally, valued).among(rivals);
        let figures = Figures { tally, population, log_p, optimal: board.is_proved(goal, tally) };
        has_explained =
            has_explained || explain_lift(figures, valued, &names, !conditions.is_empty());
        let range = |axis: usize| {
            Axis::of(&attributes[axis], rounded[axis]).predicate(sides[axis], Shape::Between)
        };
        let predicate = rule::predicate([0, 1].map(range), conditions);
        let mut fields = Vec::from(
            [&attributes[0].column.name, &attributes[1].column.name, &target]
                .map(|name| Field::Text(name)),
        );
        fields.extend(
            [0, 1].into_iter().flat_map(|axis| rule::bounds(attributes[axis].kind, sides[axis])),
        );
        fields.extend(figures.fields(&predicate));
        output.add(&fields);
    }
    if rectangles.is_empty() {
        let (conditional, nearest) = (!conditions.is_empty(), most_confident_cell(&grid));
        Search { noun: "rectangle", question, population, valued, conditional, nearest }.explain();
    }
    Ok(())
}

/// No rectangle is more confident than its best cell.
fn most_confident_cell(Grid(cells): &Grid) -> Option<Attainable> {
    let tally = cells.iter().map(|(_, cell)| cell.tally).max_by(|a, b| a.cmp_confidence(*b))?;
    Some(Attainable { tally, is_exact: false })
}
