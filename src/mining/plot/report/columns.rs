//! The charts of a target, one for each column.

use maud::{Markup, html};

use super::content::{ReportColumn, TargetReport};
use crate::mining::plot::profile::{FOOT, LINE, ProfileChart};
use crate::mining::plot::{BarRole, canvas, profile};
use crate::mining::runtime::host;

/// Charts are narrow enough for a phone, so that their text never shrinks.
const CHART_WIDTH: f64 = 346.0;
/// At that width, a bar with a smaller share is too thin to read.
const THIN: f64 = 0.015;

impl TargetReport {
    pub(super) fn charts(&self) -> Markup {
        let (subject, is_tested) = (&self.subject, self.idle.is_some());
        html! {
            @if is_tested {
                h2 { "Columns that matter" }
                @if self.columns.is_empty() { p { "No column matters by itself." } }
            } @else if !self.columns.is_empty() {
                h2 { "Columns of the segments" }
            }
            @if !self.columns.is_empty() {
                p.note {
                    "Each by itself, "
                    @if is_tested { "the strongest first" } @else { "with no test against chance" }
                    ". Orange marks its best condition, and the dashed line the overall "
                    (subject.noun()) " of " (subject.quantity.show(self.all.average))
                    ". An upright bar is as wide as its share of " (subject.whole()) "."
                }
                .charts { @for column in &self.columns { (self.figure(column)) } }
            }
            @if let Some(names @ [_, ..]) = self.idle.as_deref() {
                p {
                    "Taken alone, nothing beyond chance was found in "
                    @for (index, name) in names.iter().enumerate() {
                        @if index > 0 { ", " }
                        bdi.value { (name) }
                    }
                    "."
                }
            }
        }
    }

    fn figure(&self, column: &ReportColumn) -> Markup {
        host::tick();
        let subject = &self.subject;
        let (bars, unit) = (&profile::thicken(&column.bars, THIN), subject.quantity);
        let profile = ProfileChart { bars, overall: self.all.average, unit };
        let limits = [1.0, CHART_WIDTH - 1.0];
        let (height, chart) = match bars.iter().any(|bar| matches!(bar.part, BarRole::Values(_))) {
            true => (170.0 + FOOT, profile.along(limits, [12.0, 170.0])),
            false => (LINE * (bars.len() + 1) as f64 + 4.0, profile.listed(limits, 0.0)),
        };
        let title = format!("The {} of {} by {}", subject.noun(), subject.outcome(), column.name);
        html! {
            figure {
                figcaption {
                    h3 { bdi { (column.name) } }
                    p {
                        @for clause in &column.best { "When it is " (clause.complement()) }
                        ", the " (subject.noun()) " is " b { (unit.show(column.rows.average)) } "."
                    }
                    p.note {
                        (subject.size(column.rows)) "."
                        @if column.is_deciding {
                            " This decides every case or nearly, so it may be the outcome in disguise."
                        }
                    }
                }
                (canvas::picture([CHART_WIDTH, height], &title, chart))
            }
        }
    }
}
