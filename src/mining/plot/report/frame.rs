//! The frame of a report: its head, its scope and its fine print.

use super::content::TargetReport;
use super::page::ReportPage;
use crate::mining::plot::canvas::{CHOSEN, FONT, GRID, INK, MUTED, PLAIN, SHADE};
use crate::mining::plot::{Quantity, canvas};
use maud::{DOCTYPE, Markup, PreEscaped, html};

impl TargetReport {
    /// The HTML document.
    pub fn html(&self) -> String {
        let lead = match self.unit {
            Quantity::Share => "What goes with ",
            Quantity::Number => "What goes with a high ",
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
                        Some(all) => (ReportPage { report: self, all }.body()),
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
