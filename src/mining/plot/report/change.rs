//! The page on a change: the change in a sentence, its waterfall and the list.

use maud::{Markup, html};

use super::content::{ChangePart, ChangeReport};
use crate::mining::plot::labels;

impl ChangeReport {
    /// The HTML document.
    pub fn html(&self) -> String {
        let ([words, name], has_segments) = (self.name(), self.parts.len() > 1);
        let body = html! {
            p.gist { "The " (words) bdi { (name) } (self.movement()) "." }
            @if has_segments { (self.gist(&self.parts[0])) } @else { (self.subject.reason()) }
            dl {
                @for (side, rows) in ["before", "after"].into_iter().zip(self.all) {
                    div { dt { "rows " (side) } dd { (labels::grouped(rows.count)) } }
                }
            }
            (self.waterfall())
            @if has_segments { (self.segments()) }
        };
        self.subject.page([&format!("The change in the {words}"), &name], has_segments, body)
    }

    /// What the figure did.
    fn movement(&self) -> Markup {
        let figures = self.figures(self.all);
        let side = |at: usize| html! { b { (figures[at]) } " (" bdi { (self.sides[at]) } ")" };
        html! {
            @if self.change.is_nan() {
                " cannot be compared: there is " (side(0)) " before and " (side(1)) " after"
            } @else if self.change == 0.0 {
                " did not change: it is " (side(0)) " before and " (side(1)) " after"
            } @else {
                @if self.change > 0.0 { " rose by " } @else { " fell by " }
                b { (self.difference(self.change.abs())) } ", from " (side(0)) " to " (side(1))
            }
        }
    }

    /// What a part adds, and its share of the change if there is one.
    fn contribution(&self, part: &ChangePart) -> Markup {
        let amount = part.rate + part.mix;
        let share = amount / self.change + 0.0;
        html! {
            b { (self.signed(amount)) }
            @if share.is_finite() {
                @if share < 0.0 { ", which offsets " } @else { ", or " }
                (labels::percent(share.abs())) " of the change"
            }
        }
    }

    fn gist(&self, first: &ChangePart) -> Markup {
        html! {
            p.gist {
                "Where " (first.finding.phrase()) ", the effect is " (self.contribution(first)) "."
            }
        }
    }

    fn segments(&self) -> Markup {
        html! {
            h2 { "Segments" }
            p.note {
                "Groups of rows that changed otherwise than the others. A row counts in the first that "
                "holds it, so the effects add up to the change. The search picks what stands out in "
                "these rows, so it overstates a segment's effect: expect less on other rows."
            }
            ol {
                @for (index, part) in self.parts.iter().enumerate() {
                    li { (part.finding.heading(index, None)) (self.sides_of(part)) (self.effects_of(part)) }
                }
            }
        }
    }

    /// The figures and sizes of all of a part's rows.
    fn sides_of(&self, part: &ChangePart) -> Markup {
        let [before, after] = self.figures(part.all);
        html! {
            div {
                p { b { (before) } " before, " b { (after) } " after" }
                p.note { "Before: " (self.subject.size(part.all[0])) }
                p.note { "After: " (self.subject.size(part.all[1])) }
            }
        }
    }

    /// What its new rows add.
    fn effects_of(&self, part: &ChangePart) -> Markup {
        let [all, new] = [part.all, part.new].map(|sides| sides.map(|rows| rows.count));
        html! {
            div {
                p { (self.contribution(part)) }
                @if !self.is_count() {
                    p.note { "Rate " (self.signed(part.rate)) ", mix " (self.signed(part.mix)) }
                }
                @if new != all {
                    p.note {
                        "Rows in no earlier segment: " (labels::grouped(new[0])) " before, "
                        (labels::grouped(new[1])) " after"
                    }
                }
            }
        }
    }
}
