//! The page on a target: its first segment, the population and the list.

use maud::{Markup, html};

use super::content::{ReportRows, TargetPart, TargetReport};
use super::parts::stretch;
use crate::mining::plot::Quantity;
use crate::mining::plot::axis::ValueAxis;
use crate::mining::plot::labels::{self, grouped, portion};
use crate::mining::stats::{Direction, WeightRole};

impl TargetReport {
    /// The HTML document.
    pub fn html(&self) -> String {
        let lead = match (self.direction, self.subject.quantity) {
            (Direction::High, Quantity::Share) => "What goes with ",
            (Direction::Low, Quantity::Share) => "What goes with a low rate of ",
            (Direction::High, Quantity::Number) => "What goes with a high ",
            (Direction::Low, Quantity::Number) => "What goes with a low ",
        };
        let has_segments = self.parts.len() > 1;
        let body = html! {
            @if has_segments { (self.gist(&self.parts[0])) } @else { (self.subject.reason()) }
            @if !self.all.average.is_nan() {
                (self.population())
                @if has_segments {
                    (self.segments())
                } @else if self.subject.role() == Some(WeightRole::Weight) {
                    p { "Each row was one observation, whatever its weight." }
                }
                (self.charts())
            }
        };
        self.subject.page([lead, &self.subject.outcome()], has_segments, body)
    }

    fn show(&self, average: f64) -> String {
        self.subject.quantity.show(average)
    }

    /// Whether it is the hits that are sought.
    fn seeks_cases(&self) -> bool {
        self.subject.quantity == Quantity::Share && self.direction == Direction::High
    }

    /// How much of what is sought some rows hold: of the hits, or else of the rows.
    fn coverage(&self, rows: ReportRows) -> f64 {
        rows.share * if self.seeks_cases() { rows.average / self.all.average } else { 1.0 }
    }

    fn against_overall(&self, average: f64) -> String {
        match self.subject.quantity {
            Quantity::Share => format!("{:.2} times overall", average / self.all.average),
            Quantity::Number => {
                let side = if average < self.all.average { "below" } else { "above" };
                format!("{} {side} overall", self.show((average - self.all.average).abs()))
            }
        }
    }

    /// The first segment against all other rows.
    fn gist(&self, first: &TargetPart) -> Markup {
        html! {
            p.gist {
                "Where " (first.finding.phrase()) ", the " (self.subject.noun()) " is "
                b { (self.show(first.all.average)) } ", against " b { (self.show(first.outside)) }
                " elsewhere. That is " (portion(first.all.share)) " of " (self.subject.whole()) "."
            }
            @if let Some(warning) = first.warning { p.warning { (warning) } }
        }
    }

    fn population(&self) -> Markup {
        let TargetReport { subject, all, .. } = self;
        let count = |amount: f64| grouped(amount.round() as i64);
        html! {
            dl {
                div { dt { "rows" } dd { (grouped(all.count)) } }
                @if subject.role() == Some(WeightRole::Trials) {
                    div { dt { "trials" } dd { (count(all.weight)) } }
                }
                @if subject.quantity == Quantity::Share && subject.role() != Some(WeightRole::Weight) {
                    div { dt { "cases of " bdi { (subject.target) } } dd { (count(all.total)) } }
                }
                div { dt { "overall " (subject.noun()) } dd { (self.show(all.average)) } }
            }
        }
    }

    fn segments(&self) -> Markup {
        let (subject, noun) = (&self.subject, self.subject.noun());
        let averages = self.parts.iter().map(|part| part.new.average);
        let scale = ValueAxis::over(averages.chain([self.all.average]));
        let at = |average: f64| scale.place(average, [0.0, 1.0]);
        let [moves, worse, better] = match self.direction {
            Direction::High => ["falls", "below", "above"],
            Direction::Low => ["rises", "above", "below"],
        };
        let mut covered = vec![0.0];
        for (index, part) in self.parts.iter().enumerate() {
            covered.push((covered[index] + self.coverage(part.new)).min(1.0));
        }
        html! {
            h2 { "Segments" }
            p.note {
                "A row counts in the first segment that holds it, so a later one may contain an earlier "
                "one. The " (noun) " " (moves) " down the list, to that of the rest. The black mark is "
                "the overall " (noun) ": a segment may be " (worse) " it, and still " (better) " the rest."
            }
            ol {
                @for (index, TargetPart { finding, all, new, warning, .. }) in self.parts.iter().enumerate() {
                    @let is_later = index > 0 && index + 1 < self.parts.len();
                    li {
                        (finding.heading(index, *warning))
                        div {
                            p { b { (self.show(new.average)) } " " (noun) ", " (self.against_overall(new.average)) }
                            .meter {
                                (stretch("own", at(0.0), at(new.average)))
                                span.overall style=(format!("left:{:.1}%", 99.0 * at(self.all.average))) {}
                            }
                            p.note { (subject.size(*new)) }
                            @if all.count > new.count {
                                p.note {
                                    "With those in earlier segments: " (labels::rows(all.count)) ", "
                                    (noun) " " (self.show(all.average))
                                }
                            }
                        }
                        div {
                            p {
                                @if is_later { "Adds " } @else { "Holds " }
                                b { (portion(self.coverage(*new))) } " of "
                                @if self.seeks_cases() { "all cases" } @else { (subject.whole()) }
                                @if is_later { ", making " (portion(covered[index + 1])) }
                            }
                            .meter {
                                (stretch("earlier", 0.0, covered[index]))
                                (stretch("own", covered[index], covered[index + 1]))
                            }
                        }
                    }
                }
            }
        }
    }
}
