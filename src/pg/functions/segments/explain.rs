//! `explain_target` and `explain_change`.

use super::{mine, notes};
use crate::mining::objective::{Question, Statistic};
use crate::mining::runtime::{Cause, Result};
use crate::mining::segment::{ChangeList, Effects, Request};
use crate::mining::stats::{Direction, Totals};
use crate::pg::call::{Analysis, Explained, Scope, arguments, question};
use crate::pg::features::Target;
use crate::pg::sql::selector;
use crate::pg::sys::call::export;
use crate::pg::sys::contexts::briefly;
use crate::pg::sys::{Call, Output, Parse, Type};

export! {
    optrules_explain_target = |call: Call| call.return_rows(explain_target);
    optrules_explain_change = |call: Call| call.return_rows(explain_change);
}

/// The arguments that limit the search.
pub fn request(call: Call, direction: Direction) -> Result<Request> {
    let min_support = arguments::optional_threshold(call, "min_support")?;
    mine::request(call, Question { min_support, level: None, direction })
}

/// A figure, unless it would divide by zero.
fn known(figure: f64) -> Option<f64> {
    (!figure.is_nan()).then_some(figure)
}

/// Sets the columns that say which rows a segment has, and notes its predicate.
fn name(
    output: &mut Output,
    selectors: &[selector::Selector],
    predicates: &mut Vec<String>,
) -> Result<()> {
    let predicate = briefly(|| selector::predicate(selectors))?;
    output.set("description", &selector::description(selectors)).set("predicate", &predicate);
    output.set("conditions", Parse(Type::JSONB, selector::conditions(selectors)));
    predicates.push(predicate);
    output.set("rank", predicates.len() as i32);
    Ok(())
}

/// The same for the rest.
fn name_rest(output: &mut Output, predicates: &[String], notes: Vec<String>) {
    let (description, predicate) = selector::rest(predicates);
    output.set("description", description).set("predicate", &predicate);
    output.set("note", (!notes.is_empty()).then(|| notes.join(" ")).as_ref());
}

fn explain_target(call: Call, output: &mut Output) -> Result<()> {
    let request = request(call, question::direction(call)?)?;
    let mut rows = Scope::to_explain(call)?;
    let target = rows.either(call)?;
    Analysis::run("explain_target", call, rows, target, request.question.direction, |analysis| {
        let (list, mut predicates) = (analysis.study.explain(request)?, Vec::new());
        let (population, layout) = (analysis.totals(), analysis.population.layout);
        let add = |output: &mut Output, all: &Totals, new: &Totals| {
            let total = |rows: &Totals| Parse(Type::NUMERIC, layout.shown(&rows.total));
            output.set("row_count", all.rows).set("total", total(all));
            output
                .set("support", known(all.support(population)))
                .set("average", known(all.average()));
            output.set("overall", known(population.average())).set("new_rows", new.rows);
            output.set("new_total", total(new)).set("new_average", known(new.average())).add();
        };
        for (segment, is_leak) in &list.segments {
            name(output, &analysis.selectors(&segment.conditions), &mut predicates)?;
            output
                .set("p_value", segment.log_p.p_value())
                .set("note", is_leak.then_some(notes::LEAK));
            add(output, &segment.all, &segment.new);
        }
        name_rest(output, &predicates, notes::of_target(analysis, request, &list));
        add(output, &list.rest, &list.rest);
        Ok(())
    })
}

/// The argument `statistic`.
pub fn statistic(call: Call) -> Result<Statistic> {
    let statistics = [("average", Statistic::Average), ("total", Statistic::Total)];
    arguments::choice(call, "statistic", "statistics", &statistics)
}

/// What a comparison is about.
pub struct Compared {
    pub statistic: Statistic,

    /// Whether it is a total with no target.
    pub counts_rows: bool,
}

impl Compared {
    /// Reads its arguments, and gives the target too.
    pub fn read(call: Call, rows: &mut Scope) -> Result<(Compared, Explained)> {
        let statistic = statistic(call)?;
        let counts_rows = statistic == Statistic::Total
            && [call.get::<String>("target"), call.get("target_value")] == [None, None];
        let target =
            if counts_rows { Explained::Target(Target::every_row()) } else { rows.either(call)? };
        rows.compare(call)?;
        Ok((Compared { statistic, counts_rows }, target))
    }

    /// The list, or an error if the sides share rows.
    pub fn explain(&self, analysis: &Analysis, request: Request) -> Result<ChangeList> {
        let (list, [before, after]) = (
            analysis.study.explain_change(request, self.statistic)?,
            analysis.population.shown_sides(),
        );
        match list.shared {
            0 => Ok(list),
            shared => Err(Cause::InvalidArgument
                .error(format!("{shared} of the rows meet both before ({before}) and after ({after})"))
                .with_hint("A row must be on one side. Where two periods meet, use < for one and >= for the other.")),
        }
    }
}

fn explain_change(call: Call, output: &mut Output) -> Result<()> {
    let request = request(call, Direction::High)?;
    let mut rows = Scope::to_explain(call)?;
    let (compared, target) = Compared::read(call, &mut rows)?;
    Analysis::run("explain_change", call, rows, target, Direction::High, |analysis| {
        let (list, mut predicates) = (compared.explain(analysis, request)?, Vec::new());
        let (statistic, whole) = (compared.statistic, &list.whole);
        let (value, change) = (|rows: &Totals| known(statistic.of(rows)), statistic.change(whole));
        let add = |output: &mut Output, [before, after]: &[Totals; 2], new: &[Totals; 2]| {
            let effects = Effects::of(statistic, new, whole);
            output.set("before_rows", before.rows).set("before_value", value(before));
            output.set("after_rows", after.rows).set("after_value", value(after));
            output.set("rate_effect", known(effects.rate)).set("mix_effect", known(effects.mix));
            output.set("contribution", known(effects.contribution));
            output
                .set("share", known(effects.contribution / change + 0.0).filter(|_| change != 0.0));
            output
                .set("overall_before", value(&whole[0]))
                .set("overall_after", value(&whole[1]))
                .add();
        };
        for segment in &list.segments {
            name(output, &analysis.selectors(&segment.conditions), &mut predicates)?;
            output.set("p_value", segment.log_p.p_value());
            add(output, &segment.all, &segment.new);
        }
        name_rest(output, &predicates, notes::of_change(analysis, request, &list));
        add(output, &list.rest, &list.rest);
        Ok(())
    })
}
