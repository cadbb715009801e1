//! The steps from the figure before to the figure after.
//!
//! The scale is one of differences, with its zero at the figure before. So a change fills it however
//! small it is beside that figure, and no bar stands for a level that the scale would cut short.

use maud::{Markup, html};

use super::content::{ChangePart, ChangeReport};
use super::parts::stretch;
use crate::mining::objective::Statistic;
use crate::mining::plot::axis::ValueAxis;

/// One line: what it is, its marks, and its figure.
fn step(kind: &str, marks: Markup, figure: Markup) -> Markup {
    html! { .step { span.note { (kind) } .track { (marks) } span { (figure) } } }
}

/// Some lines with one label.
fn stage(label: Markup, steps: Markup) -> Markup {
    html! { .stage { p { (label) } .steps { (steps) } } }
}

impl ChangeReport {
    /// The effects of a part, each with its name.
    fn effects(&self, part: &ChangePart) -> Vec<(&'static str, f64)> {
        let both = [("rate", part.rate), ("mix", part.mix)];
        both[usize::from(self.is_count())..].to_vec()
    }

    /// Nothing, if nothing moved or a figure is unknown.
    pub(super) fn waterfall(&self) -> Markup {
        let mut levels = vec![0.0];
        for (_, effect) in self.parts.iter().flat_map(|part| self.effects(part)) {
            levels.push(levels[levels.len() - 1] + effect);
        }
        if levels.iter().any(|level| !level.is_finite()) || levels.iter().all(|&level| level == 0.0)
        {
            return html! {};
        }
        let scale = ValueAxis::over(levels.iter().copied());
        let at = |level: f64| scale.place(level, [0.0, 1.0]);
        let mark = |class, level| stretch(class, at(level), at(level));
        let end = |name: &str, side: &str, marks, figure: &str| {
            let label = html! { span { b { (name) } ": " bdi { (side) } } };
            stage(label, step("", marks, html! { b { (figure) } }))
        };
        let ([before, after], mut ends) = (self.figures(self.all), levels.windows(2));
        html! {
            h2 { "From before to after" }
            (self.legend())
            .waterfall {
                (end("Before", &self.sides[0], html! { (mark("to", 0.0)) (mark("level", 0.0)) }, &before))
                @for (index, part) in self.parts.iter().enumerate() {
                    @let label = html! {
                        (part.finding.rank(index))
                        span {
                            @if self.parts.len() == 1 { "All rows" }
                            @else if part.finding.clauses.is_empty() { "The rest" }
                            @else { (part.finding.phrase()) }
                        }
                    };
                    (stage(label, html! {
                        @for ((kind, effect), ends) in self.effects(part).into_iter().zip(&mut ends) {
                            @let marks = html! {
                                (mark("base", 0.0)) (mark("from", ends[0])) (mark("to", ends[1]))
                                (stretch(kind, at(ends[0]), at(ends[1])))
                            };
                            (step(if self.is_count() { "" } else { kind }, marks, html! { (self.signed(effect)) }))
                        }
                    }))
                }
                @let marks = html! { (mark("base", 0.0)) (mark("from", self.change)) (mark("level", self.change)) };
                (end("After", &self.sides[1], marks, &after))
            }
        }
    }

    fn legend(&self) -> Markup {
        let (subject, noun) = (&self.subject, self.subject.noun());
        html! {
            p.note {
                "Each bar starts where the one above it ends: to the right for a rise, to the left for a fall. "
                @if !self.is_count() {
                    b { "Rate" } " (orange) is what comes from a change in a group's own " (noun) ". "
                    b { "Mix" } " (blue) is what comes from a change in its "
                    @match self.statistic {
                        Statistic::Total => "size.",
                        Statistic::Average => {
                            "share of " (subject.whole()) ": the overall " (noun)
                            " rises when a group above it grows, or one below it shrinks."
                        },
                    }
                }
            }
        }
    }
}
