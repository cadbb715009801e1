//! How a segment or the rest is shown, on any page.

use maud::{Markup, html};

use super::content::Finding;
use crate::mining::plot::labels;

/// A stretch of a meter, between two shares of its width.
pub fn stretch(class: &str, from: f64, to: f64) -> Markup {
    let (left, width) = (100.0 * from.min(to), 100.0 * (to - from).abs());
    html! { span class=(class) style=(format!("left:{left:.1}%;width:{width:.1}%")) {} }
}

impl Finding {
    /// Its number, given its place in the list. The rest has none.
    pub(super) fn rank(&self, index: usize) -> Markup {
        html! { span.rank { @if !self.clauses.is_empty() { (index + 1) } } }
    }

    /// Its conditions in one line.
    pub(super) fn phrase(&self) -> Markup {
        let has_commas = self.clauses.iter().any(|clause| clause.text().contains(','));
        html! {
            @for (index, clause) in self.clauses.iter().enumerate() {
                @if index > 0 { @if has_commas { "," } " and " }
                (clause.sentence())
            }
        }
    }

    /// The start of its item in a list: its number, its words and its SQL.
    pub(super) fn heading(&self, index: usize, warning: Option<&str>) -> Markup {
        html! {
            (self.rank(index))
            div {
                @if self.clauses.is_empty() { p { "The rest" } }
                @for (index, clause) in self.clauses.iter().enumerate() {
                    p { @if index > 0 { "and " } (clause.sentence()) }
                }
                @if let Some(warning) = warning { p.warning { (warning) } }
                details {
                    summary { "As SQL" }
                    code { (self.predicate) }
                    @if let Some(p_value) = self.p_value { p.note { (labels::p_value(p_value)) } }
                }
            }
        }
    }
}
