//! `optimized_rectangle`: a rule on two attributes.

use super::rule::{self, Figures};
use super::table;
use super::why_empty::Search;
use crate::mining::bucket::grid::{Grid, MAX_SIDE};
use crate::mining::bucket::{SAMPLES_PER_BUCKET, cuts};
use crate::mining::error::{Cause, Result};
use crate::mining::optimize::rectangle::Board;
use crate::mining::optimize::{Question, Shape};
use crate::mining::scan::{Eligible, Findings, Task, wire};
use crate::mining::significance::LogP;
use crate::mining::tally::Tally;
use crate::pg::arguments::{self, required, threshold};
use crate::pg::condition::given;
use crate::pg::source::{Attribute, Columns, Draw, Request, Source};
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
    let draw = Draw {
        size: buckets * SAMPLES_PER_BUCKET,
        seed: required(seed, "seed")?.int8(),
        from: Eligible::Complete,
    };
    let mut columns = Columns::of(source)?;
    let attributes = [
        Attribute::new(columns.argument(x, "x_attribute")?)?,
        Attribute::new(columns.argument(y, "y_attribute")?)?,
    ];
    let targets = [table::target(columns.argument(target, "target")?, target_value)?];
    let conditions = given::given(conditions, &mut columns)?;
    let request = Request { attributes: &attributes, targets: &targets, conditions: &conditions };
    let source = Source::open(columns, call.schema())?;

    let mut drawn = source.sample(request, draw)?;
    source.check_yes_no(&targets[0], &drawn.censuses[0])?;
    let cuts = [0, 1].map(|axis| {
        cuts::equal_depth(std::mem::take(&mut drawn.samples[axis]), buckets, attributes[axis].kind)
    });
    let report = source.scan(request, |_| Task::Grid { cuts: cuts.clone() })?;
    source.check_yes_no(&targets[0], &report.censuses[0])?;
    let Findings::Grid(grid) = &report.findings else { return Err(wire::unexpected()) };

    let (board, population) = (Board::new(grid), report.censuses[0].population());
    let (goal, valued) = (question.goal(population.rows), board.total());
    let target = targets[0].shown(&report.censuses[0]);
    let rectangles = board.best(goal);
    for rectangle in &rectangles {
        let (tally, sides) = (rectangle.tally, rectangle.bounds);
        let log_p = LogP::of_walks(tally, valued, board.starts());
        let figures = Figures { tally, population, log_p, optimal: board.is_proved(goal, tally) };
        let range = |axis: usize| {
            attributes[axis].axis(report.rounded[axis]).predicate(sides[axis], Shape::Between)
        };
        let predicate = rule::predicate([0, 1].map(range), &conditions);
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
    if !rectangles.is_empty() {
        return Ok(());
    }
    let conditional = !conditions.is_empty();
    Search { noun: "rectangle", question, population, valued, conditional, exact: false }
        .explain(|| Ok(most_confident_cell(grid)))
}

/// No rectangle is more confident than its best cell.
fn most_confident_cell(Grid(cells): &Grid) -> Option<Tally> {
    cells.iter().map(|(_, cell)| cell.tally).max_by(|a, b| a.cmp_confidence(*b))
}
