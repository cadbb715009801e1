//! The three optimizers over a table.

use super::rule::Subject;
use super::why_empty::Search;
use crate::mining::error::Result;
use crate::mining::rules::pair::Pair;
use crate::mining::tally::total;
use crate::mining::value::outcome::Census;
use crate::pg::arguments::{self, Optimizer, required};
use crate::pg::columns::{Attribute, Columns};
use crate::pg::condition::range::Axis;
use crate::pg::condition::target::Target;
use crate::pg::condition::{Literal, given};
use crate::pg::source::{Request, Source};
use crate::pg::sys;
use crate::pg::sys::call::{Call, Returned, export};
use crate::pg::sys::catalog::Column;
use crate::pg::sys::datum::Value;
use crate::pg::sys::output::Output;

export! {
    optrules_table_support = |call| optimize(call, arguments::support);
    optrules_table_confidence = |call| optimize(call, arguments::confidence);
    optrules_table_gain = |call| optimize(call, arguments::gain);
}

/// The target from the arguments `target` and `target_value`.
pub fn target(column: Column, value: Option<Value>) -> Result<Target> {
    match value.map(|value| Literal::read(column.base, &value.text())) {
        Some(value) => Target::equal_to(column, value),
        None => Ok(Target::yes_no(column)),
    }
}

fn optimize(call: Call, optimizer: Optimizer) -> Returned {
    call.return_rows(|output| answer(call, optimizer, output))
}

fn answer(call: Call, optimizer: Optimizer, output: &mut Output) -> Result<()> {
    let [
        source,
        attribute,
        target_column,
        threshold,
        target_value,
        conditions,
        sentinels,
        exact,
        buckets,
        seed,
        last,
    ] = std::array::from_fn(|index| call.arg(index));
    let question = optimizer(threshold, last)?;
    let exact = required(exact, "exact")?.bool();
    let bucketing = Some(arguments::bucketing(buckets, seed)?).filter(|_| !exact);
    let mut columns = Columns::of(source)?;
    let attribute = Attribute::new(columns.argument(attribute, "attribute")?)?;
    let target = target(columns.argument(target_column, "target")?, target_value)?;
    let mut conditions = given::given(conditions, &mut columns)?;
    conditions.splice(..0, given::sentinels(sentinels, &attribute)?);
    let (inputs, targets) = (vec![(&attribute).into()], vec![target.clone()]);
    let request = Request { inputs, targets, conditions, ..Request::default() };
    let source = Source::open(columns, request, call.schema())?;

    let check = |censuses: &[Census]| source.check_yes_no(&target, &censuses[0]);
    let pair = Pair::count(&source, attribute.kind, 1, bucketing, sys::budget(), &check)?;
    let subject = Subject {
        attribute: &attribute.column.name,
        axis: Axis::of(&attribute, pair.rounded),
        target: &target.shown(&pair.censuses[0]),
        conditions: source.conditions(),
        shape: question.shape(),
    };
    let (population, valued, mut found) = (pair.population(), total(&pair.buckets), false);
    let nearest = pair.solve(question.goal(population.rows), &mut |range, optimal| {
        subject.write_range(output, range, valued, population, optimal);
        found = true;
    })?;
    if !found {
        let conditional = !source.conditions().is_empty();
        Search { noun: "range", question, population, valued, conditional, nearest }.explain();
    }
    Ok(())
}
