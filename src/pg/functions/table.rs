//! The three optimizers over a table.

use super::rule::{Subject, Writer};
use super::why_empty::EmptySearch;
use crate::mining::range::Pair;
use crate::mining::runtime::Result;
use crate::mining::significance::Ranges;
use crate::mining::stats::tally::total;
use crate::mining::value::Census;
use crate::pg::call::{Optimizer, SourceReader, arguments};
use crate::pg::features::{Columns, Feature, Given, Target, given};
use crate::pg::source::ReadRequest;
use crate::pg::sys::call::export;
use crate::pg::sys::{Call, Output, Type, settings};

export! {
    optrules_table_support = |call: Call| call.return_rows(optimize);
    optrules_table_confidence = |call: Call| call.return_rows(optimize);
    optrules_table_gain = |call: Call| call.return_rows(optimize);
}

fn optimize(call: Call, output: &mut Output) -> Result<()> {
    let (optimizer, exact): (_, bool) = (Optimizer::read(call)?, call.required("exact")?);
    let bucketing = Some(arguments::bucketing(call)?).filter(|_| !exact);

    let mut columns = Columns::of(call.required("source")?)?;
    let mut attribute = Feature::ordered(columns.argument(call, "attribute")?)?;
    let target = Target::new(columns.argument(call, "target")?, call.get("target_value"))?;
    let given = Given::read(call, "given", &mut columns)?;
    let mut reader = SourceReader::new(call, columns)?;
    reader.find_formats(std::slice::from_mut(&mut attribute))?;
    let mut conditions = reader.conditions(given)?;
    let sentinels = call.value("sentinels", Some(Type::NUMERIC_ARRAY));
    conditions.splice(..0, given::sentinels(sentinels, &attribute)?);
    let (inputs, targets) = (vec![attribute.input()], vec![target.clone()]);
    let request = ReadRequest { inputs, targets, conditions, ..ReadRequest::default() };
    let source = reader.lock()?.prepare(request)?;

    let check = |censuses: &[Census]| source.check_yes_no(&target, &censuses[0]);
    let rows = source.converted();
    let pair = Pair::count(&rows, attribute.kind, 1, bucketing, settings::budget(), &check)?;
    source.warn_of_missing_no(&target, &pair.censuses[0]);
    let subject = Subject {
        attribute: &attribute.name,
        axis: attribute.axis(pair.rounded),
        target: &target.shown(&pair.censuses[0]),
        conditions: source.conditions(),
        shape: optimizer.shape,
    };
    let (population, valued) = (pair.population(), total(&pair.buckets));
    let ranges = if exact { Ranges::of_raw_values } else { Ranges::of_buckets };
    let ranges = ranges(&pair.buckets, subject.shape);
    let mut writer = Writer::new(subject, ranges, valued, population);
    let (question, goal) = (optimizer.question, optimizer.goal(population));
    let nearest = pair.solve(goal, &mut |range, optimal| writer.write(output, range, optimal))?;
    if writer.is_empty() {
        let conditional = !source.conditions().is_empty();
        EmptySearch { noun: "range", question, population, valued, conditional, nearest }.explain();
    }
    Ok(())
}
