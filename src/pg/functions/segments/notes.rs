//! The column `note` of an explanation: what a reader must know, where no NOTICE is shown.

use super::notices;
use crate::mining::segment::{ChangeList, Explanation, Request};
use crate::mining::stats::{Direction, WeightRole};
use crate::pg::call::Analysis;
use crate::pg::call::arguments::show;

pub const LEAK: &str = "This tells the outcome almost without fail, so it may be the outcome in disguise. If so, name its column or key in exclude.";

/// The sentences on the rest of a target's list.
pub fn of_target(analysis: &Analysis, request: Request, list: &Explanation) -> Vec<String> {
    let (population, seen) = (analysis.totals(), &analysis.study.held.seen);
    let (layout, subject) = (analysis.population.layout, analysis.subject());
    let reason = || match analysis.population.why_empty(seen) {
        Some(reason) => reason,
        None if layout.measure.is_none() && population.hits == 0 => {
            format!("no row meets the target {subject}")
        }
        None if !layout.has_totals()
            && (population.hits == population.rows
                || seen.extremes.is_some_and(|(low, high)| low == high)) =>
        {
            format!("{subject} is the same in every row")
        }
        None if analysis.study.held.columns.is_empty() => "there is no column to search".into(),
        None => {
            let side =
                if request.question.direction == Direction::High { "higher" } else { "lower" };
            format!(
                "no group of rows{} is {side} than the others by more than chance",
                least(request)
            )
        }
    };
    list.segments.iter().for_each(|(segment, _)| analysis.warn_of_variants(&segment.conditions));
    let none = list.segments.is_empty().then(|| format!("There is no segment: {}.", reason()));
    none.into_iter().chain(of_search(analysis, request, list.segments.len())).collect()
}

/// The same for a change between two sides.
pub fn of_change(analysis: &Analysis, request: Request, list: &ChangeList) -> Vec<String> {
    let sides = analysis.population.shown_sides();
    let lacking = (0..2).filter(|&at| !list.whole[at].weight.is_positive()).map(|at| {
        let (name, condition) = (["before", "after"][at], &sides[at]);
        match (list.whole[at].rows, &analysis.weight) {
            (1.., Some(weight)) => {
                format!("\"{weight}\" is zero in every row that meets {name} ({condition}).")
            }
            _ => format!("No row with a known outcome meets {name} ({condition})."),
        }
    });
    list.segments.iter().for_each(|segment| analysis.warn_of_variants(&segment.conditions));
    let mut notes = Vec::from_iter(lacking);
    if !notes.is_empty() {
        return notes;
    }
    notes.extend(list.segments.is_empty().then(|| match analysis.study.held.columns.is_empty() {
        true => "There is no segment: there is no column to search.".into(),
        false => format!("The change is even, as far as the rows can tell: no group of rows{} changed otherwise than the others by more than chance.", least(request)),
    }));
    notes.extend(of_search(analysis, request, list.segments.len()));
    notes
}

fn least(request: Request) -> String {
    request
        .question
        .min_support
        .map_or_else(String::new, |share| format!(" with min_support {}", show(share)))
}

/// What limited a search that found so many segments.
fn of_search(analysis: &Analysis, request: Request, found: usize) -> Vec<String> {
    let (held, mut notes) = (&analysis.study.held, Vec::new());
    let is_weighted = analysis.population.layout.role == WeightRole::Weight && found == 0;
    notes.extend(analysis.weight.as_deref().filter(|_| is_weighted).map(notices::grouped_rows));
    let (layout, all) = (analysis.population.layout, analysis.totals());
    let may_be_flags =
        layout.measure.is_some() && held.seen.is_yes_no() && all.weight.nearest() > all.rows as f64;
    if layout.role == WeightRole::Trials && may_be_flags {
        notes.push("The target holds only 0 and 1, which count a group's hits. If a 1 holds for the whole group, pass target_value => '1'.".into());
    }
    if found == request.max_segments {
        notes.push(format!("The list ends at max_segments, which is {found}."));
    }
    let left_out =
        Vec::from_iter(analysis.left_out().iter().map(|(name, why)| format!("\"{name}\" ({why})")));
    if !left_out.is_empty() && analysis.totals().rows > 0 {
        notes.push(format!("Columns left out: {}.", left_out.join(", ")));
    }
    notes.extend(analysis.remarks());
    if !held.is_whole {
        let (sample, rows) = (held.table.tallies.len(), analysis.totals().rows);
        notes.push(format!(
            "A sample of {sample} of the {rows} rows limited the search, and all were counted. {}",
            notices::MORE_MEMORY
        ));
    }
    notes
}
