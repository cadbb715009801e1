//! The three optimizers over a table.

use super::rule::Subject;
use super::why_empty::Search;
use crate::mining::bucket::{SAMPLES_PER_BUCKET, cuts};
use crate::mining::error::Result;
use crate::mining::optimize::Goal;
use crate::mining::optimize::exact::{self, BYTES_PER_FETCHED_ROW, Limits, Rereader, Sorted};
use crate::mining::scan::select::{Selected, Selection, Selector};
use crate::mining::scan::{Eligible, Findings, Report, Task, wire};
use crate::mining::tally::{Bucket, Tally, total};
use crate::mining::value::Key;
use crate::pg::arguments::{self, Bucketing, Optimizer, required};
use crate::pg::condition::target::Target;
use crate::pg::condition::{Literal, given};
use crate::pg::source::{Attribute, Columns, Draw, Request, Source};
use crate::pg::sys::call::{Call, Returned, export};
use crate::pg::sys::catalog::Column;
use crate::pg::sys::datum::Value;
use crate::pg::sys::output::Output;
use crate::pg::sys::sort::KeySort;
use crate::pg::sys::{self, file};

export! {
    optrules_table_support = |call| optimize(call, arguments::support);
    optrules_table_confidence = |call| optimize(call, arguments::confidence);
    optrules_table_gain = |call| optimize(call, arguments::gain);
}

/// The first count of an exact search has `COARSE` buckets of equal depth, each split in `PARTS`.
/// That leaves about one row in a hundred to reread, and its counters still fit in the cache.
const COARSE: usize = 2048;
const PARTS: usize = 16;
const EXACT_DRAW: Draw = Draw { size: 4 * COARSE, seed: 0, from: Eligible::Complete };
/// More rows than this would take too long to handle between two checks for a cancel request.
const MAX_FETCHED_ROWS: usize = 4_000_000;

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
    let Bucketing { buckets, seed } = Bucketing::read(buckets, seed)?;
    let mut columns = Columns::of(source)?;
    let attributes = [Attribute::new(columns.argument(attribute, "attribute")?)?];
    let targets = [target(columns.argument(target_column, "target")?, target_value)?];
    let ([attribute], [target]) = (&attributes, &targets);
    let mut conditions = given::given(conditions, &mut columns)?;
    conditions.splice(..0, given::sentinels(sentinels, attribute)?);
    let request = Request { attributes: &attributes, targets: &targets, conditions: &conditions };
    let mut pair = Pair { source: Source::open(columns, call.schema())?, request };

    let draw = if exact {
        EXACT_DRAW
    } else {
        Draw { size: buckets * SAMPLES_PER_BUCKET, seed, from: Eligible::Complete }
    };
    let mut drawn = pair.source.sample(request, draw)?;
    pair.source.check_yes_no(target, &drawn.censuses[0])?;
    let sample = drawn.samples.swap_remove(0);
    let cuts = match exact {
        true => cuts::fine(sample, COARSE, PARTS, attribute.kind),
        false => cuts::equal_depth(sample, buckets, attribute.kind),
    };
    let report = pair.scan(Task::Count { cuts })?;
    let (population, shape) = (report.censuses[0].population(), question.shape());
    let subject = Subject {
        attribute: &attribute.column.name,
        axis: attribute.axis(report.rounded[0]),
        target: &target.shown(&report.censuses[0]),
        conditions: &conditions,
        shape,
    };
    let buckets = filled_buckets(report.findings)?;
    let (goal, valued) = (question.goal(population.rows), total(&buckets));

    let mut found = 0;
    if exact {
        pair.solve(goal, &buckets, population, &mut |range| {
            subject.write_range(output, range, valued, population, true);
            found += 1;
        })?;
    } else {
        found = subject.write_best(output, goal, &buckets, population);
    }
    if found > 0 {
        return Ok(());
    }
    let conditional = !conditions.is_empty();
    Search { noun: "range", question, population, valued, conditional, exact }.explain(|| {
        let goal = Goal::Confidence { min_rows: 1, shape };
        let mut best = goal.ranges(&buckets).first().map(|range| range.tally);
        if exact {
            pair.solve(goal, &buckets, population, &mut |range| best = Some(range.tally))?;
        }
        Ok(best)
    })
}

fn filled_buckets(findings: Findings) -> Result<Vec<Bucket>> {
    let Findings::Buckets(mut buckets) = findings else { return Err(wire::unexpected()) };
    buckets.retain(|bucket| bucket.tally.rows > 0);
    Ok(buckets)
}

/// One attribute and one target of a source.
struct Pair<'a> {
    source: Source,
    request: Request<'a>,
}

impl Pair<'_> {
    fn scan(&self, task: Task) -> Result<Report> {
        let report = self.source.scan(self.request, |_| task.clone())?;
        self.source.check_yes_no(&self.request.targets[0], &report.censuses[0])?;
        Ok(report)
    }

    fn solve(
        &mut self,
        goal: Goal,
        buckets: &[Bucket],
        population: Tally,
        emit: &mut dyn FnMut(Bucket),
    ) -> Result<()> {
        let fetched_rows =
            (sys::maintenance_work_mem() / BYTES_PER_FETCHED_ROW).min(MAX_FETCHED_ROWS) as i64;
        let limits = Limits { fetched_rows, new_buckets: COARSE * PARTS, disk: file::DISK };
        exact::solve(goal, buckets.to_vec(), population, self, limits, emit)
    }
}

impl Rereader for Pair<'_> {
    fn count(&mut self, cuts: &[Key]) -> Result<(Vec<Bucket>, Tally)> {
        let report = self.scan(Task::Count { cuts: cuts.to_vec() })?;
        Ok((filled_buckets(report.findings)?, report.censuses[0].population()))
    }

    fn fetch(&mut self, selection: Selection) -> Result<(Selected, Tally)> {
        let report = self.scan(Task::Select(selection))?;
        let Findings::Selected(selected) = report.findings else { return Err(wire::unexpected()) };
        Ok((selected, report.censuses[0].population()))
    }

    fn sort(&mut self, selection: Selection) -> Result<(Sorted, Tally)> {
        const ROWS_PER_HANDOVER: usize = 4096;
        let mut sorts = [0, 1].map(|_| KeySort::new(sys::maintenance_work_mem() / 2));
        let mut hand_over = |Selected(keys): Selected| {
            for (sort, keys) in sorts.iter_mut().zip(keys) {
                keys.into_iter().for_each(|key| sort.add(key));
            }
        };
        let (mut selector, mut rows) = (Selector::new(selection), 0usize);
        let census = self.source.for_each_row(self.request, |key, hit| {
            selector.add(key, hit);
            rows += 1;
            if rows.is_multiple_of(ROWS_PER_HANDOVER) {
                hand_over(selector.take());
            }
        })?;
        hand_over(selector.take());
        Ok((
            sorts.map(|sort| Box::new(sort.finish()) as Box<dyn Iterator<Item = Key>>),
            census.population(),
        ))
    }
}
