//! The three optimizers over a table.

use super::rule::{Subject, Writer};
use super::why_empty::Search;
use crate::mining::error::Result;
use crate::mining::rules::pair::Pair;
use crate::mining::significance::Ranges;
use crate::mining::tally::total;
use crate::mining::value::outcome::Census;
use crate::pg::arguments::{self, Optimizer, required};
use crate::pg::columns::{Attribute, Columns};
use crate::pg::condition::given;
use crate::pg::condition::range::Axis;
use crate::pg::condition::target::Target;
use crate::pg::source::{Request, Source};
use crate::pg::sys;
use crate::pg::sys::call::{Call, Returned, export};
use crate::pg::sys::output::Output;

export! {
    optrules_table_support = |call| optimize(call, arguments::support);
    optrules_table_confidence = |call| optimize(call, arguments::confidence);
    optrules_table_gain = |call| optimize(call, arguments::gain);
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
    let target = Target::new(columns.argument(target_column, "target")?, target_value)?;
    let mut conditions = given::conditions(conditions, "given", &mut columns)?;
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
    let (population, valued) = (pair.population(), total(&pair.buckets));
    let ranges = if exact { Ranges::of_raw_values } else { Ranges::of_buckets };
    let ranges = ranges(&pair.buckets, subject.shape);
    let mut writer = Writer::new(subject, ranges, valued, population);
    let goal = question.goal(population.rows);
    let nearest = pair.solve(goal, &mut |range, optimal| writer.write(output, range, optimal))?;
    if writer.is_empty() {
        let conditional = !source.conditions().is_empty();
        Search { noun: "range", question, population, valued, conditional, nearest }.explain();
    }
    Ok(())
}
