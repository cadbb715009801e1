//! `mine_segments`, `mine_averages` and `rank_attributes`.

use super::notices;
use crate::mining::accumulate::MAX_CONDITIONS;
use crate::mining::objective::Question;
use crate::mining::runtime::{Cause, Result};
use crate::mining::segment::{Request, Segment};
use crate::mining::stats::Direction;
use crate::pg::call::arguments::{count, show};
use crate::pg::call::{Analysis, Scope, question};
use crate::pg::sql::selector;
use crate::pg::sys::call::export;
use crate::pg::sys::contexts::briefly;
use crate::pg::sys::{Call, Output, Parse, Type};

export! {
    optrules_mine_segments = |call: Call| call.return_rows(mine);
    optrules_mine_averages = |call: Call| call.return_rows(mine);
    optrules_rank_attributes = |call: Call| call.return_rows(ranking);
}

const MAX_SEGMENTS: usize = 100;

/// The arguments that limit a list of segments.
pub fn request(call: Call, question: Question) -> Result<Request> {
    let max_conditions = count(call, "max_conditions", MAX_CONDITIONS)?;
    let max_segments = count(call, "max_segments", MAX_SEGMENTS)?;
    match call.required("max_p_value")? {
        max_p_value @ 0.0..=1.0 => {
            Ok(Request { question, max_conditions, max_segments, max_p_value })
        }
        other => Err(Cause::InvalidArgument
            .error(format!("max_p_value must be between 0 and 1, not {}", show(other)))),
    }
}

/// Writes the covering list of a target or of a measure.
fn mine(call: Call, output: &mut Output) -> Result<()> {
    let is_measure = call.has("measure");
    let function = if is_measure { "mine_averages" } else { "mine_segments" };
    let request = request(
        call,
        if is_measure { question::average(call) } else { question::confidence(call) }?,
    )?;
    let mut rows = Scope::read(call)?;
    let objective = if is_measure { rows.measure(call) } else { rows.target(call) }?;
    Analysis::run(function, call, rows, objective, request.question.direction, |analysis| {
        if analysis.population.is_empty(&analysis.study.held.seen, "segment") {
            return Ok(());
        }
        notices::left_out(analysis);
        notices::deciding(analysis);
        let (list, subject) = (analysis.study.segments(request)?, analysis.subject());
        if list.is_empty() {
            notices::no_segment(analysis, request)
        } else {
            notices::starved(analysis)
        }
        let (population, layout) = (analysis.totals(), analysis.population.layout);
        for (rank, Segment { conditions, all, new, log_p }) in (1i32..).zip(&list) {
            analysis.warn_of_variants(conditions);
            let selectors = analysis.selectors(conditions);
            output
                .set("rank", rank)
                .set("predicate", &briefly(|| selector::predicate(&selectors))?);
            output.set("row_count", all.rows).set("new_rows", new.rows);
            output.set("support", all.support(population)).set("p_value", log_p.p_value());
            if is_measure {
                output.set("total", Parse(Type::NUMERIC, layout.shown(&all.total)));
                output.set("new_total", Parse(Type::NUMERIC, layout.shown(&new.total)));
                output.set("average", all.average()).set("overall", population.average());
                output.set("measure", &subject);
            } else {
                output.set("hit_count", all.hits).set("new_hits", new.hits);
                output.set("confidence", all.average()).set("lift", all.lift(population));
                output.set("recall", all.recall(population)).set("target", &subject);
            }
            output.set("conditions", Parse(Type::JSONB, selector::conditions(&selectors))).add();
        }
        Ok(())
    })
}

fn ranking(call: Call, output: &mut Output) -> Result<()> {
    let mut rows = Scope::read(call)?;
    let objective = rows.either(call)?;
    Analysis::run("rank_attributes", call, rows, objective, Direction::High, |analysis| {
        if analysis.population.is_empty(&analysis.study.held.seen, "ranking") {
            return Ok(());
        }
        notices::deciding(analysis);
        let (ranking, left_out) = (analysis.study.ranking()?, analysis.left_out());
        if ranking.is_empty() && left_out.is_empty() {
            notices::no_column("ranking");
        }
        let population = analysis.totals();
        for (rank, ranked) in (1i32..).zip(&ranking) {
            output.set("rank", rank).set("attribute", &analysis.column(ranked.column).name);
            output.set("overall", population.average()).set("gain", 0.0).set("p_value", 1.0);
            if let Some(Segment { conditions, all, log_p, .. }) = &ranked.best {
                let predicate = briefly(|| selector::predicate(&analysis.selectors(conditions)))?;
                output.set("predicate", &predicate).set("row_count", all.rows);
                output.set("support", all.support(population)).set("average", all.average());
                output.set("gain", all.gain(population)).set("p_value", log_p.p_value());
            }
            output.add();
        }
        for (name, reason) in left_out {
            output.set("attribute", name).set("left_out", reason).add();
        }
        Ok(())
    })
}
