//! The functions over a `bucket_counts`.

use super::rule;
use super::rule::{Subject, Writer};
use crate::mining::optimize::bound;
use crate::mining::plot::{Chart, Highlight};
use crate::mining::runtime::Result;
use crate::mining::significance::Ranges;
use crate::mining::stats::tally::total;
use crate::mining::value::{Bounds, Floor, Key, Kind};
use crate::pg::call::{Optimizer, stored};
use crate::pg::sql::{Axis, range};
use crate::pg::sys::call::export;
use crate::pg::sys::{Call, Output, Returned, Type, Value, datum};

export! {
    optrules_counts_support = |call: Call| call.return_rows(optimize);
    optrules_counts_confidence = |call: Call| call.return_rows(optimize);
    optrules_counts_gain = |call: Call| call.return_rows(optimize);
    optrules_buckets = |call: Call| call.return_rows(buckets);
    optrules_plot_rule = plot_rule;
}

const ATTRIBUTE: &str = "value";
const TARGET: &str = "outcome";

fn optimize(call: Call, output: &mut Output) -> Result<()> {
    let optimizer = Optimizer::read(call)?;
    let Some(summary) = call.value("counts", None).map(stored::load).transpose()? else {
        return Ok(());
    };
    let axis = Axis { sql: ATTRIBUTE, kind: summary.kind, rounded: summary.rounded };
    let subject = Subject {
        attribute: ATTRIBUTE,
        axis,
        target: TARGET,
        conditions: &[],
        shape: optimizer.shape,
    };
    let (goal, buckets) = (optimizer.goal(summary.population), &summary.buckets);
    let best = goal.ranges(buckets);
    let Some(first) = best.first() else { return Ok(()) };
    let optimal = bound::is_proved(goal, buckets, first.tally);
    let ranges = Ranges::of_buckets(buckets, subject.shape);
    let mut writer = Writer::new(subject, ranges, total(buckets), summary.population);
    best.into_iter().for_each(|range| writer.write(output, range, optimal));
    Ok(())
}

fn buckets(call: Call, output: &mut Output) -> Result<()> {
    let Some(summary) = call.value("counts", None).map(stored::load).transpose()? else {
        return Ok(());
    };
    for bucket in &summary.buckets {
        rule::set_bounds(output, ["low", "high"], summary.kind, bucket.bounds);
        rule::set_counts(output, bucket.tally, summary.population);
        output.set("bucket", summary.place(bucket) as i32 + 1).add();
    }
    Ok(())
}

fn plot_rule(call: Call) -> Returned {
    let Some(summary) = call.value("counts", None).map(stored::load).transpose()? else {
        return Ok(None);
    };
    let rule = call.value("rule", None);
    let name = |field, default: &str| {
        rule.and_then(|r| r.field(field)).map_or(default.into(), Value::text)
    };
    let chart = Chart {
        summary: &summary,
        attribute: &name(c"attribute", ATTRIBUTE),
        target: &name(c"target", TARGET),
        highlight: rule.and_then(|rule| highlight(rule, summary.kind)),
        text: &|key| range::text(summary.kind, key),
    };
    Ok(Some(datum::from_text(&chart.svg())))
}

/// The range and figures of a rule. A user can build one by hand, so any field may be NULL.
fn highlight(rule: Value, kind: Kind) -> Option<Highlight> {
    let key = |field| -> Option<Key> {
        match kind.floor(&Type::NUMERIC.write(rule.field(field)?))? {
            Floor::At(key) | Floor::Above(key) => Some(key),
            Floor::BelowAll => Some(*kind.finite().start()),
        }
    };
    let float = |field| rule.field(field).map(Value::float8);
    Some(Highlight {
        bounds: Bounds { low: key(c"low")?, high: key(c"high")? },
        rows: rule.field(c"row_count").map(Value::int8),
        support: float(c"support"),
        confidence: float(c"confidence"),
        lift: float(c"lift"),
        p_value: float(c"p_value"),
    })
}
