//! What a report says.

use super::words::Clause;
use crate::mining::objective::Statistic;
use crate::mining::plot::{Bar, Quantity};
use crate::mining::stats::{Direction, Totals, WeightRole};

/// What a page is about.
pub struct ReportSubject {
    /// The table's name, unless the rows come from a query.
    pub source: Option<String>,
    /// The conditions that narrow the population, as SQL.
    pub among: Vec<String>,
    /// The column of weights, and what they are.
    pub weight: Option<(WeightRole, String)>,
    /// The column whose values tie rows together.
    pub unit: Option<String>,
    /// The target as a condition, or the measure's name.
    pub target: String,
    /// Whether only the rows of two sides were read.
    pub has_sides: bool,
    /// Whether there is no target, and rows are counted instead.
    pub counts_rows: bool,
    /// What its average is.
    pub quantity: Quantity,
    /// What a reader must know. If there is no segment, the first says why.
    pub notes: Vec<String>,
}

/// Some rows.
#[derive(Clone, Copy, Debug)]
pub struct ReportRows {
    /// How many.
    pub count: i64,
    /// The sum of their weights.
    pub weight: f64,
    /// The sum of their outcomes, by weight.
    pub total: f64,
    /// Their share of the population, by weight.
    pub share: f64,
    /// Their share of hits, or their average of a measure, by weight. NaN if they have no weight.
    pub average: f64,
}

impl ReportRows {
    /// The figures of some rows of a population.
    pub fn of(rows: &Totals, population: &Totals) -> ReportRows {
        ReportRows {
            count: rows.rows,
            weight: rows.weight.nearest(),
            total: rows.total.nearest(),
            share: rows.support(population),
            average: rows.average(),
        }
    }
}

/// Which rows are meant: a segment, or the rest.
pub struct Finding {
    /// The conditions. The rest has none.
    pub clauses: Vec<Clause>,
    /// The same as SQL.
    pub predicate: String,
    /// It allows for the search. The rest has none.
    pub p_value: Option<f64>,
}

/// A column that is drawn.
pub struct ReportColumn {
    /// Its name.
    pub name: String,
    /// Whether it may be the outcome in disguise.
    pub is_deciding: bool,
    /// Its best condition.
    pub best: Vec<Clause>,
    /// The rows that meet that.
    pub rows: ReportRows,
    /// All rows, by its values.
    pub bars: Vec<Bar>,
}

/// A segment of a target, or the rest.
pub struct TargetPart {
    /// Which rows it has.
    pub finding: Finding,
    /// All of them.
    pub all: ReportRows,
    /// Those in no earlier segment.
    pub new: ReportRows,
    /// The average of the rows that it does not have.
    pub outside: f64,
    /// What a reader must know of it.
    pub warning: Option<&'static str>,
}

/// What the page on a target says.
pub struct TargetReport {
    /// What it is about.
    pub subject: ReportSubject,
    /// Which averages were sought.
    pub direction: Direction,
    /// All rows.
    pub all: ReportRows,
    /// The segments in order, and then the rest.
    pub parts: Vec<TargetPart>,
    /// The columns to draw, in order of rank.
    pub columns: Vec<ReportColumn>,
    /// If each column was tested by itself, those that failed.
    pub idle: Option<Vec<String>>,
}

/// A segment of a change, or the rest. Each pair is before and after.
pub struct ChangePart {
    /// Which rows it has.
    pub finding: Finding,
    /// All of them.
    pub all: [ReportRows; 2],
    /// Those in no earlier segment.
    pub new: [ReportRows; 2],
    /// What those add to the change by their own average.
    pub rate: f64,
    /// What they add by their size.
    pub mix: f64,
}

/// What the page on a change says. Each pair is before and after.
pub struct ChangeReport {
    /// What it is about.
    pub subject: ReportSubject,
    /// The figure that is compared.
    pub statistic: Statistic,
    /// The conditions of the sides, as SQL.
    pub sides: [String; 2],
    /// All rows.
    pub all: [ReportRows; 2],
    /// After less before. NaN if a side has no figure.
    pub change: f64,
    /// The segments in order, and then the rest.
    pub parts: Vec<ChangePart>,
}
