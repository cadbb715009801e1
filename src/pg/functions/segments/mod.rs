//! `mine_segments`, `mine_averages` and `rank_attributes`.

mod analysis;
mod attributes;
pub(super) mod category;
mod explain;
mod predicate;
mod report;

use self::analysis::Analysis;
use crate::mining::error::{Cause, Result, excerpt};
use crate::mining::segment::condition::Shape;
use crate::mining::segment::{MAX_CONDITIONS, Request, Segment};
use crate::mining::total::{Ask, Direction};
use crate::pg::arguments::{count, required, show};
use crate::pg::population::{Objective, Rows, ask};
use crate::pg::sys::call::{Call, export};
use crate::pg::sys::datum::Value;
use crate::pg::sys::output::Field::{self, Decimal, Float, Integer, Json, Null, Text};
use crate::pg::sys::output::Output;

export! {
    optrules_mine_segments = |call: Call| call.return_rows(|output| segments(call, output));
    optrules_mine_averages = |call: Call| call.return_rows(|output| averages(call, output));
    optrules_rank_attributes = |call: Call| call.return_rows(|output| ranking(call, output));
}

const MAX_SEGMENTS: usize = 100;

fn shape(value: Option<Value>) -> Result<Shape> {
    let name = required(value, "shape")?.text();
    match name.to_ascii_lowercase().as_str() {
        "between" => Ok(Shape::Between),
        "one_sided" => Ok(Shape::OneSided),
        "cyclic" => Ok(Shape::Cyclic),
        _ => Err(Cause::InvalidArgument
            .error(format!("unknown shape \"{}\"", excerpt(&name)))
            .with_hint("The shapes are between, one_sided and cyclic.")),
    }
}

fn p_value(value: Option<Value>) -> Result<f64> {
    let limit = required(value, "max_p_value")?.float8();
    (0.0..=1.0).contains(&limit).then_some(limit).ok_or_else(|| {
        Cause::InvalidArgument
            .error(format!("max_p_value must be between 0 and 1, not {}", show(limit)))
    })
}

fn segments(call: Call, output: &mut Output) -> Result<()> {
    let [_, target, min_support, min_confidence, target_value] =
        std::array::from_fn(|at| call.arg(at));
    let ask = ask::confidence(min_support, min_confidence)?;
    let objective = |rows: &mut Rows| rows.target(target, target_value);
    mine(
        call,
        5,
        "mine_segments",
        ask,
        objective,
        output,
        |Segment { all, new, log_p, .. }, analysis| {
            let population = analysis.totals();
            let shares = [
                all.support(population),
                all.average(),
                all.lift(population),
                all.recall(population),
            ];
            let mut fields = vec![Integer(all.rows), Integer(all.hits)];
            fields.extend(shares.map(Float));
            fields.extend([Float(log_p.p_value()), Integer(new.rows), Integer(new.hits)]);
            fields
        },
    )
}

fn averages(call: Call, output: &mut Output) -> Result<()> {
    let [_, measure, min_support, min_average, max_average, direction] =
        std::array::from_fn(|at| call.arg(at));
    let ask = ask::average(min_support, min_average, max_average, direction)?;
    let objective = |rows: &mut Rows| rows.measure(measure);
    mine(
        call,
        6,
        "mine_averages",
        ask,
        objective,
        output,
        |Segment { all, new, log_p, .. }, analysis| {
            let (population, layout) = (analysis.totals(), analysis.population.layout);
            let mut fields = vec![Integer(all.rows), Decimal(layout.shown(&all.total))];
            fields
                .extend([all.support(population), all.average(), population.average()].map(Float));
            fields.extend([
                Float(log_p.p_value()),
                Integer(new.rows),
                Decimal(layout.shown(&new.total)),
            ]);
            fields
        },
    )
}

/// Writes the covering list. The arguments from `attributes` on are at `start`, and `figures` gives
/// the result columns after `predicate`, but for the last two.
fn mine(
    call: Call,
    start: usize,
    function: &str,
    ask: Ask,
    objective: impl FnOnce(&mut Rows) -> Result<Objective>,
    output: &mut Output,
    figures: impl Fn(&Segment, &Analysis) -> Vec<Field<'static>>,
) -> Result<()> {
    let [attributes, exclude, max_conditions, max_segments, max_p_value, shape_name] =
        std::array::from_fn(|at| call.arg(start + at));
    let request = Request {
        ask,
        shape: shape(shape_name)?,
        max_conditions: count(max_conditions, "max_conditions", MAX_CONDITIONS)?,
        max_segments: count(max_segments, "max_segments", MAX_SEGMENTS)?,
        max_p_value: p_value(max_p_value)?,
    };
    let mut rows = Rows::read(call, start + 6)?;
    let objective = objective(&mut rows)?;
    Analysis::run(function, rows, objective, [attributes, exclude], ask.direction, |analysis| {
        if analysis.population.is_empty(&analysis.study.held.seen, "segment") {
            return Ok(());
        }
        explain::left_out(analysis);
        explain::deciding(analysis);
        let (list, subject) = (analysis.study.segments(request)?, analysis.subject());
        if list.is_empty() {
            explain::no_segment(analysis, request);
        } else {
            explain::starved(analysis);
        }
        for (rank, segment) in (1..).zip(&list) {
            let (predicate, conditions) = analysis.written(&segment.conditions)?;
            let mut fields = vec![Integer(rank), Text(&predicate)];
            fields.extend(figures(segment, analysis));
            fields.extend([Text(&subject), Json(conditions)]);
            output.add(&fields);
        }
        Ok(())
    })
}

fn ranking(call: Call, output: &mut Output) -> Result<()> {
    let [_, target, target_value, attributes, exclude, shape_name] =
        std::array::from_fn(|at| call.arg(at));
    let shape = shape(shape_name)?;
    let mut rows = Rows::read(call, 6)?;
    let objective = rows.either(target, target_value)?;
    Analysis::run(
        "rank_attributes",
        rows,
        objective,
        [attributes, exclude],
        Direction::High,
        |analysis| {
            if analysis.population.is_empty(&analysis.study.held.seen, "ranking") {
                return Ok(());
            }
            explain::deciding(analysis);
            let (ranking, left_out) = (analysis.study.ranking(shape)?, analysis.left_out());
            if ranking.is_empty() && left_out.is_empty() {
                explain::no_column("ranking");
            }
            let (population, overall) = (analysis.totals(), analysis.totals().average());
            for (rank, ranked) in (1..).zip(&ranking) {
                let (rank, name) = (Integer(rank), Text(&analysis.column(ranked.column).name));
                let Some(Segment { conditions, all, log_p, .. }) = &ranked.best else {
                    let [overall, gain, p_value] = [overall, 0.0, 1.0].map(Float);
                    output.add(&[rank, name, Null, Null, Null, Null, overall, gain, p_value, Null]);
                    continue;
                };
                let predicate = analysis.written(conditions)?.0;
                let mut fields = vec![rank, name, Text(&predicate), Integer(all.rows)];
                let figures = [
                    all.support(population),
                    all.average(),
                    overall,
                    all.gain(population),
                    log_p.p_value(),
                ];
                fields.extend(figures.map(Float).into_iter().chain([Null]));
                output.add(&fields);
            }
            for (name, reason) in left_out {
                output.add(&[
                    Null,
                    Text(name),
                    Null,
                    Null,
                    Null,
                    Null,
                    Null,
                    Null,
                    Null,
                    Text(reason),
                ]);
            }
            Ok(())
        },
    )
}
