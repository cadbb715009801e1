//! The page of `target_report`, for a reader who has not seen the data.

mod page;
mod words;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use self::page::Page;
pub use self::words::{Clause, visible};
use super::axis::Unit;
use super::canvas::{self, CHOSEN, FONT, GRID, INK, MUTED, PLAIN, SHADE};
use super::profile::Bar;

/// Some rows.
#[derive(Clone, Copy, Debug)]
pub struct Rows {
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
    pub rows: Rows,
    /// It allows for the search.
    pub p_value: f64,
}

/// A column that was searched.
pub struct Column {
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
pub struct Report {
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
    pub unit: Unit,
    /// All rows, unless there are none with any weight.
    pub population: Option<Rows>,
    /// The segments in order, each with its rows that are in no earlier one.
    pub segments: Vec<(Finding, Rows)>,
    /// The columns in order of rank.
    pub columns: Vec<Column>,
    /// The columns that were not searched, each with the reason.
    pub left_out: Vec<(String, String)>,
}

impl Report {
    /// The HTML document.
    pub fn html(&self) -> String {
        let lead = match self.unit {
            Unit::Share => "What goes with ",
            Unit::Number => "What goes with a high ",
        };
        let colors = format!(
            ":root {{ --ink: {INK}; --muted: {MUTED}; --grid: {GRID}; --plain: {PLAIN}; \
             --chosen: {CHOSEN}; --shade: {SHADE}; --font: {FONT}; }}"
        );
        canvas::document(html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    // Without an icon, a browser asks the page's server for one.
                    link rel="icon" href="data:,";
                    title { (lead) (self.target) }
                    style { (PreEscaped(colors)) (PreEscaped(include_str!("style.css"))) }
                }
                body {
                    h1 { (lead) bdi { (self.target) } }
                    (self.scope())
                    @match self.population {
                        Some(all) => (Page { report: self, all }.body()),
                        None => p { "There are no rows to describe." },
                    }
                    (self.left_out())
                    footer.note {
                        "These are associations, and need not be causes. Every count is exact. "
                        "A p-value is the chance that a search of pure noise would find something "
                        "as striking. Made by optrules."
                    }
                }
            }
        })
    }

    fn scope(&self) -> Markup {
        html! {
            p.note {
                "From "
                @match &self.source {
                    Some(source) => { "the table " bdi { (source) } },
                    None => "a query",
                }
                ": every row with a known outcome"
                @if !self.among.is_empty() { ", among those with " bdi { (self.among.join(" AND ")) } }
                "."
                @if let Some(weight) = &self.weight {
                    " Shares and averages are weighted by " bdi { (weight) } "; counts are not."
                }
            }
        }
    }

    fn left_out(&self) -> Markup {
        html! {
            @if !self.left_out.is_empty() {
                h2 { "Columns left out" }
                ul {
                    @for (name, reason) in &self.left_out { li { bdi.value { (name) } ": " (reason) } }
                }
            }
        }
    }
}
