//! The NOTICEs of a search over many columns.

use crate::mining::objective::Question;
use crate::mining::segment::Request;
use crate::mining::stats::Direction;
use crate::pg::call::Analysis;
use crate::pg::call::arguments::show;
use crate::pg::sys::boundary::notice;

/// Names the columns that were left out, and says why.
pub fn left_out(analysis: &Analysis) {
    let items =
        Vec::from_iter(analysis.left_out().iter().map(|(name, why)| format!("\"{name}\" ({why})")));
    if !items.is_empty() {
        notice(
            &format!("columns left out: {}", items.join(", ")),
            Some("To search a column anyway, name it in attributes."),
        );
    }
}

/// Warns of the columns that decide the outcome.
pub fn deciding(analysis: &Analysis) {
    let outcome = &analysis.population.objective.column().name;
    for column in analysis.study.deciding_columns() {
        let name = &analysis.column(column).name;
        notice(
            &format!(
                "column \"{name}\" decides \"{outcome}\" by itself, so it may be the outcome in disguise"
            ),
            Some("If so, name it in exclude."),
        );
    }
}

/// Says that there was nothing to search.
pub fn no_column(noun: &str) {
    notice(&format!("no {noun} was found: there is no column to search"), None);
}

/// Says why the list is empty.
pub fn no_segment(analysis: &Analysis, request: Request) {
    let (held, population, question) = (&analysis.study.held, analysis.totals(), request.question);
    if held.columns.is_empty() {
        return no_column("segment");
    }
    let is_measure = analysis.population.layout.measure.is_some();
    let (figure, level) = match (is_measure, question.direction) {
        (false, _) => ("rate", "min_confidence"),
        (true, Direction::High) => ("average", "min_average"),
        (true, Direction::Low) => ("average", "max_average"),
    };
    let overall = show(population.average());
    let thresholds = [("min_support", question.min_support), (level, question.level)];
    let thresholds =
        thresholds.into_iter().filter_map(|(name, value)| Some(format!("{name} {}", show(value?))));
    let thresholds = Vec::from_iter(thresholds).join(" and ");

    let (reason, hint) = if held.seen.extremes.is_some_and(|(low, high)| low == high) {
        (format!("the measure is {overall} in every row"), None)
    } else if !is_measure && population.hits == 0 {
        (format!("no row meets the target {}", analysis.subject()), None)
    } else if !is_measure && population.hits == population.rows {
        (format!("every row meets the target {}", analysis.subject()), None)
    } else if question.level.is_some()
        && (Question { min_support: None, ..question }).admits(population, population)
    {
        let reason = format!("the whole population meets {thresholds}: its {figure} is {overall}");
        (reason, Some(format!("Ask for a stricter {level}.")))
    } else {
        let with =
            if thresholds.is_empty() { String::new() } else { format!(" with {thresholds}") };
        let mut reason = format!("none{with} beats the population's {figure} of {overall}");
        let mut hints = Vec::new();
        if request.max_p_value < 1.0 {
            reason += &format!(" and passes max_p_value {}", show(request.max_p_value));
            hints.push("To see what could be chance too, pass max_p_value => 1.".to_owned());
            if let Some(weight) = analysis.weight.as_ref() {
                reason +=
                    &format!(", with each of the {} rows as one observation", population.rows);
                hints.push(grouped_rows(weight));
            }
        }
        if !held.is_whole {
            reason += &format!("; {}", sampled(analysis));
            hints.push(MORE_MEMORY.into());
        }
        (reason, Some(hints.join(" ")).filter(|hint| !hint.is_empty()))
    };
    notice(&format!("no segment was found: {reason}"), hint.as_deref());
}

/// What to do about a weight that counts rows.
pub fn grouped_rows(weight: &str) -> String {
    format!("If \"{weight}\" counts the rows of a group, pass it to explain_target as trials.")
}

pub const MORE_MEMORY: &str =
    "To search more rows, raise maintenance_work_mem or name fewer attributes.";

fn sampled(analysis: &Analysis) -> String {
    let (held, rows) = (analysis.study.held.table.tallies.len(), analysis.totals().rows);
    format!("memory limited the search of several columns together to {held} of the {rows} rows")
}

/// Warns if the list comes from very few of the rows.
pub fn starved(analysis: &Analysis) {
    if analysis.study.is_starved() {
        notice(&sampled(analysis), Some(MORE_MEMORY));
    }
}
