//! The frame of a report: its head, its scope and its fine print.

use super::content::ReportSubject;
use crate::mining::plot::canvas;
use crate::mining::plot::canvas::{CHOSEN, FONT, GRID, INK, MUTED, PLAIN, SHADE};
use crate::mining::stats::WeightRole;
use maud::{DOCTYPE, Markup, PreEscaped, html};

impl ReportSubject {
    /// The HTML document. Its title is some words and then a name. Without segments, the body has
    /// shown the first note.
    pub(super) fn page(&self, [lead, name]: [&str; 2], has_segments: bool, body: Markup) -> String {
        let notes = self.notes.get(usize::from(!has_segments)..).unwrap_or_default();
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
                    title { (lead) (name) }
                    style { (PreEscaped(colors)) (PreEscaped(include_str!("style.css"))) }
                }
                body {
                    h1 { (lead) bdi { (name) } }
                    (self.scope())
                    (body)
                    @if !notes.is_empty() {
                        h2 { "Notes" }
                        ul { @for note in notes { li { (note) } } }
                    }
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
                ": every row"
                @if self.has_sides { " of either side" }
                @if !self.counts_rows { " with a known outcome" }
                @if !self.among.is_empty() { ", among those with " bdi { (self.among.join(" AND ")) } }
                "."
                @match &self.weight {
                    Some((WeightRole::Weight, name)) => {
                        " Figures are weighted by " bdi { (name) } "; counts of rows are not."
                    },
                    Some((WeightRole::Per, name)) => {
                        " A ratio is the sum of " bdi { (self.target) } " over the sum of " bdi { (name) } "."
                    },
                    Some((WeightRole::Trials, name)) => {
                        " Each row stands for as many trials as " bdi { (name) } " says."
                    },
                    None => {},
                }
                @if let Some(unit) = &self.unit {
                    " Rows with the same " bdi { (unit) } " are not taken as independent."
                }
            }
        }
    }

    /// Why there is no segment.
    pub(super) fn reason(&self) -> Markup {
        html! { @if let Some(note) = self.notes.first() { p.gist { (note) } } }
    }
}
