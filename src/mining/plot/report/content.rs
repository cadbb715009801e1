//! What a report says.

use super::words::Clause;
use crate::mining::plot::{Bar, Quantity};

/// Some rows.
#[derive(Clone, Copy, Debug)]
pub struct ReportRows {
    /// How many.
    pub count: i64,
    /// How many meet a yes/no target, if that is known.
    pub hits: Option<i64>,
    /// Their share of the population, by weight.
    pub share: f64,
    /// Their share of hits, or their average of a measure, by weight.
    pub average: f64,
}

/// Some conditions and the rows that meet them all.
pub struct Finding {
    /// The conditions.
    pub clauses: Vec<Clause>,
    /// The same as SQL.
    pub predicate: String,
    /// The rows.
    pub rows: ReportRows,
    /// It allows for the search.
    pub p_value: f64,
}

/// A column that was searched.
pub struct ReportColumn {
    /// Its name.
    pub name: String,
    /// Whether it may be the outcome in disguise.
    pub is_deciding: bool,
    /// Its best condition, if any beats the population.
    pub best: Option<Finding>,
    /// All rows, by its values.
    pub bars: Vec<Bar>,
}

/// What the page says.
#[derive(Default)]
pub struct TargetReport {
    /// The table's name, unless the rows come from a query.
    pub source: Option<String>,
    /// The conditions that narrow the population, as SQL.
    pub among: Vec<String>,
    /// The name of the column of weights.
    pub weight: Option<String>,
    /// With weights, what to do if they count rows.
    pub grouped_rows: Option<String>,
    /// The target as a condition, or the measure's name.
    pub target: String,
    /// Which of the two it is.
    pub unit: Quantity,
    /// All rows, unless there are none with any weight.
    pub population: Option<ReportRows>,
    /// The segments in order, each with its rows that are in no earlier one.
    pub segments: Vec<(Finding, ReportRows)>,
    /// The columns in order of rank.
    pub columns: Vec<ReportColumn>,
    /// The columns that were not searched, each with the reason.
    pub left_out: Vec<(String, String)>,
}
