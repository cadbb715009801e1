//! `target_report` and `explain_report`: an explanation as a page.

use super::explain::{self, Compared};
use super::notes;
use crate::mining::condition::Subset;
use crate::mining::objective::{Question, Statistic};
use crate::mining::plot::{
    ChangePart, ChangeReport, Finding, Quantity, ReportRows, ReportSubject, TargetPart,
    TargetReport,
};
use crate::mining::runtime::{Cause, Result};
use crate::mining::segment::{Effects, Request};
use crate::mining::significance::LogP;
use crate::mining::stats::{Direction, Totals, WeightRole};
use crate::pg::call::{Analysis, Scope, question};
use crate::pg::features::Origin;
use crate::pg::sql::{Selector, selector};
use crate::pg::sys::call::export;
use crate::pg::sys::contexts::briefly;
use crate::pg::sys::{Call, Returned, Type, datum};

export! {
    optrules_target_report = target_report;
    optrules_explain_report = explain_report;
}

fn target_report(call: Call) -> Returned {
    // The defaults of `explain_target`.
    let question = Question::default();
    let request = Request { question, max_conditions: 3, max_segments: 8, max_p_value: 0.05 };
    Ok(Some(datum::from_text(&target_page("target_report", call, request)?)))
}

fn explain_report(call: Call) -> Returned {
    let direction = question::direction(call)?;
    let has_side =
        ["before", "after"].iter().any(|side| call.value(side, Some(Type::JSONB)).is_some());
    let page = match explain::statistic(call)? {
        _ if has_side => change_page(call, explain::request(call, Direction::High)?),
        Statistic::Average => {
            target_page("explain_report", call, explain::request(call, direction)?)
        }
        Statistic::Total => Err(Cause::InvalidArgument
            .error("statistic \"total\" needs before and after")
            .with_hint(
                "Give both sides to explain the change of a total, or leave statistic out.",
            )),
    }?;
    Ok(Some(datum::from_text(&page)))
}

fn target_page(function: &str, call: Call, request: Request) -> Result<String> {
    let mut rows = Scope::to_explain(call)?;

    let (target, direction) = (rows.either(call)?, request.question.direction);
    let scope = ShownScope::of(&rows);
    Analysis::run(function, call, rows, target, direction, |analysis| {
        let (list, population) = (analysis.study.explain(request)?, analysis.totals());
        let part = |finding, all: &Totals, new: &Totals, is_leak: bool| TargetPart {
            finding,
            all: ReportRows::of(all, population),
            new: ReportRows::of(new, population),
            outside: (population - all).average(),
            warning: is_leak.then_some(notes::LEAK),
        };
        let mut parts = Vec::new();
        for (segment, is_leak) in &list.segments {
            let finding = finding(analysis, &segment.conditions, segment.log_p)?;
            parts.push(part(finding, &segment.all, &segment.new, *is_leak));
        }
        let rest = rest(parts.iter().map(|part| &part.finding));
        parts.push(part(rest, &list.rest, &list.rest, false));
        let (columns, idle) = analysis.charts(&list, scope.unit.is_some())?;
        let subject = scope.subject(analysis, notes::of_target(analysis, request, &list));
        let all = ReportRows::of(population, population);
        Ok(TargetReport { subject, direction, all, parts, columns, idle }.html())
    })
}

fn change_page(call: Call, request: Request) -> Result<String> {
    let mut rows = Scope::to_explain(call)?;
    let (compared, target) = Compared::read(call, &mut rows)?;
    let scope = ShownScope::of(&rows);
    Analysis::run("explain_report", call, rows, target, Direction::High, |analysis| {
        let list = compared.explain(analysis, request)?;
        let (Compared { statistic, counts_rows }, whole) = (compared, &list.whole);
        let sides = analysis.population.shown_sides();
        let shown = |rows: &[Totals; 2]| [0, 1].map(|at| ReportRows::of(&rows[at], &whole[at]));
        let part = |finding, all: &[Totals; 2], new: &[Totals; 2]| {
            let Effects { rate, mix, .. } = Effects::of(statistic, new, whole);
            ChangePart { finding, all: shown(all), new: shown(new), rate, mix }
        };
        let mut parts = Vec::new();
        for segment in &list.segments {
            let finding = finding(analysis, &segment.conditions, segment.log_p)?;
            parts.push(part(finding, &segment.all, &segment.new));
        }
        let rest = rest(parts.iter().map(|part| &part.finding));
        parts.push(part(rest, &list.rest, &list.rest));
        let notes = notes::of_change(analysis, request, &list);
        let subject =
            ReportSubject { has_sides: true, counts_rows, ..scope.subject(analysis, notes) };
        let (all, change) = (shown(whole), statistic.change(whole));
        Ok(ChangeReport { subject, statistic, sides, all, change, parts }.html())
    })
}

fn finding(analysis: &Analysis, conditions: &[Subset], log_p: LogP) -> Result<Finding> {
    let selectors = analysis.selectors(conditions);
    Ok(Finding {
        clauses: selectors.iter().map(Selector::clause).collect(),
        predicate: briefly(|| selector::predicate(&selectors))?,
        p_value: Some(log_p.p_value()),
    })
}

/// The rows in none of some segments.
fn rest<'a>(segments: impl Iterator<Item = &'a Finding>) -> Finding {
    let predicates = Vec::from_iter(segments.map(|segment| segment.predicate.clone()));
    Finding { clauses: Vec::new(), predicate: selector::rest(&predicates).1, p_value: None }
}

/// What a page says of the arguments, which the reading of the rows uses up.
struct ShownScope {
    source: Option<String>,

    unit: Option<String>,
}

impl ShownScope {
    fn of(rows: &Scope) -> ShownScope {
        let origin = rows.reader.columns.origin();
        ShownScope {
            source: matches!(origin, Origin::Table(_)).then(|| origin.name().to_owned()),

            unit: rows.unit.as_ref().map(|unit| unit.name.clone()),
        }
    }

    fn subject(self, analysis: &Analysis, notes: Vec<String>) -> ReportSubject {
        let (ShownScope { source, unit }, layout) = (self, analysis.population.layout);
        let has_hits = analysis.study.counts_hits() && analysis.totals().rows > 0;
        let is_share = has_hits || layout.measure.is_none() && layout.role != WeightRole::Per;
        let counts_ones = has_hits && layout.measure.is_some() && layout.role == WeightRole::Weight;
        ReportSubject {
            source,
            among: analysis.population.shown[0].clone(),
            weight: analysis.weight.clone().map(|name| (layout.role, name)),
            unit,
            target: match counts_ones {
                true => format!("{} = 1", analysis.population.objective.column().sql),
                false => analysis.subject(),
            },
            has_sides: false,
            counts_rows: false,
            quantity: if is_share { Quantity::Share } else { Quantity::Number },
            notes,
        }
    }
}
