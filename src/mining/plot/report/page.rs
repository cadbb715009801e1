//! The body of a report: the population, the segments and the charts.

use maud::{Markup, html};

use super::content::{Finding, ReportColumn, ReportRows, TargetReport};
use super::words::Clause;
use crate::mining::plot::axis::ValueAxis;
use crate::mining::plot::labels::{grouped, portion};
use crate::mining::plot::profile::{FOOT, LINE, ProfileChart};
use crate::mining::plot::{BarRole, Quantity, canvas, labels, profile};
use crate::mining::runtime::host;
use crate::mining::significance::SIGNIFICANT;

/// Charts are narrow enough for a phone, so that their text never shrinks.
const CHART_WIDTH: f64 = 346.0;
/// At that width, a bar with a smaller share is too thin to read.
const THIN: f64 = 0.015;

/// A report that has rows.
pub struct ReportPage<'a> {
    pub report: &'a TargetReport,
    pub all: ReportRows,
}

/// A stretch of a meter, between two shares of its width.
fn stretch(class: &str, from: f64, to: f64) -> Markup {
    let (left, width) = (100.0 * from.min(to), 100.0 * (to - from).abs());
    html! { span class=(class) style=(format!("left:{left:.1}%;width:{width:.1}%")) {} }
}

impl ReportPage<'_> {
    fn show(&self, average: f64) -> String {
        self.report.unit.show(average)
    }

    /// What an average is called.
    fn noun(&self) -> &'static str {
        if self.report.unit == Quantity::Share { "rate" } else { "average" }
    }

    /// What a share is a share of.
    fn whole(&self) -> &'static str {
        if self.report.weight.is_some() { "the weight" } else { "all rows" }
    }

    /// How much of what is sought some rows hold: of the hits, or for a measure, of the rows.
    fn coverage(&self, rows: ReportRows) -> f64 {
        match self.report.unit {
            Quantity::Share => rows.share * rows.average / self.all.average,
            Quantity::Number => rows.share,
        }
    }

    fn covered(&self) -> &'static str {
        if self.report.unit == Quantity::Share { "all cases" } else { self.whole() }
    }

    fn against_overall(&self, average: f64) -> String {
        match self.report.unit {
            Quantity::Share => format!("{:.2} times overall", average / self.all.average),
            Quantity::Number => {
                let side = if average < self.all.average { "below" } else { "above" };
                format!("{} {side} overall", self.show((average - self.all.average).abs()))
            }
        }
    }

    pub fn body(&self) -> Markup {
        let ReportPage { report, all } = self;
        html! {
            dl {
                div { dt { "rows" } dd { (grouped(all.count)) } }
                @if let Some(hits) = all.hits {
                    div { dt { "cases of " bdi { (report.target) } } dd { (grouped(hits)) } }
                }
                div { dt { "overall " (self.noun()) } dd { (self.show(all.average)) } }
            }
            (self.gist())
            h2 { "Segments" }
            (self.segments())
            h2 { "Columns that matter" }
            (self.columns())
        }
    }

    /// The first segment against all other rows.
    fn gist(&self) -> Markup {
        let Some((Finding { rows, .. }, _)) = self.report.segments.first() else { return html! {} };
        let others = (self.all.average - rows.share * rows.average) / (1.0 - rows.share);
        // What rounding leaves of a difference of equal numbers.
        let others = if others.abs() < 1e-9 * rows.average.abs() { 0.0 } else { others };
        html! {
            p.gist {
                "Segment 1 has " (portion(rows.share)) " of " (self.whole()) ". Its " (self.noun())
                " is " b { (self.show(rows.average)) }
                @if others.is_finite() { ", against " b { (self.show(others)) } " in the rest" }
                "."
            }
        }
    }

    /// A segment's conditions, that on the strongest column first.
    fn sentences(&self, clauses: &[Clause]) -> Markup {
        let mut clauses: Vec<&Clause> = clauses.iter().collect();
        let columns = &self.report.columns;
        clauses
            .sort_by_key(|clause| columns.iter().position(|column| column.name == clause.column));
        html! {
            @for (index, clause) in clauses.iter().enumerate() {
                p { @if index > 0 { "and " } (clause.sentence()) }
            }
        }
    }

    fn segments(&self) -> Markup {
        let segments = &self.report.segments;
        let averages = segments.iter().map(|(segment, _)| segment.rows.average);
        let scale = ValueAxis::over(averages.chain([self.all.average]));
        let at = |average: f64| scale.place(average, [0.0, 1.0]);
        let mut covered = vec![0.0];
        for (index, (_, new)) in segments.iter().enumerate() {
            covered.push((covered[index] + self.coverage(*new)).min(1.0));
        }
        html! {
            @if segments.is_empty() {
                p { "No group of rows stands out by more than chance would explain." }
                @if let Some(advice) = &self.report.grouped_rows {
                    p { "Each row was one observation, whatever its weight. " bdi { (advice) } }
                }
            } @else {
                p.note {
                    "Groups of rows with a high " (self.noun()) ". The first explains the most, and "
                    "each later one is the best among the rows that are left. The black mark is the "
                    "overall " (self.noun()) "."
                }
            }
            ol {
                @for (index, (segment, new)) in segments.iter().enumerate() {
                    @let Finding { clauses, predicate, rows, p_value } = segment;
                    li {
                        span.rank { (index + 1) }
                        div {
                            (self.sentences(clauses))
                            details {
                                summary { "As SQL" }
                                code { (predicate) }
                                p.note { (labels::p_value(*p_value)) }
                            }
                        }
                        div {
                            p {
                                b { (self.show(rows.average)) } " " (self.noun()) ", "
                                (self.against_overall(rows.average))
                            }
                            .meter {
                                (stretch("own", at(0.0), at(rows.average)))
                                span.overall style=(format!("left:{:.1}%", 99.0 * at(self.all.average))) {}
                            }
                            p.note { (self.size(*rows)) }
                        }
                        div {
                            p {
                                @if index == 0 { "Holds " } @else { "Adds " }
                                b { (portion(self.coverage(*new))) } " of " (self.covered())
                                @if index > 0 { ", making " (portion(covered[index + 1])) }
                            }
                            .meter {
                                (stretch("earlier", 0.0, covered[index]))
                                (stretch("own", covered[index], covered[index + 1]))
                            }
                            @if index > 0 {
                                p.note {
                                    (labels::rows(new.count)) " in no earlier segment, "
                                    (self.noun()) " " (self.show(new.average))
                                }
                            }
                        }
                    }
                }
            }
        }
    }

    fn size(&self, rows: ReportRows) -> String {
        format!("{}, {} of {}", labels::rows(rows.count), portion(rows.share), self.whole())
    }

    fn columns(&self) -> Markup {
        let (mut charted, mut others) = (Vec::new(), Vec::new());
        for column in &self.report.columns {
            match column.best.as_ref().filter(|best| best.p_value <= SIGNIFICANT) {
                Some(best) => charted.push((column, best)),
                None => others.push(&column.name),
            }
        }
        html! {
            @if charted.is_empty() {
                p { "No column matters by itself." }
            } @else {
                p.note {
                    "Each by itself, the strongest first. Orange marks its best condition, and the "
                    "dashed line the overall " (self.noun()) " of " (self.show(self.all.average))
                    ". An upright bar is as wide as its share of " (self.whole()) "."
                }
                .charts { @for (column, best) in charted { (self.figure(column, best)) } }
            }
            @if !others.is_empty() {
                p {
                    "Nothing beyond chance was found in "
                    @for (index, name) in others.iter().enumerate() {
                        @if index > 0 { ", " }
                        bdi.value { (name) }
                    }
                    "."
                }
            }
        }
    }

    fn figure(&self, column: &ReportColumn, best: &Finding) -> Markup {
        host::tick();
        let (bars, unit) = (&profile::thicken(&column.bars, THIN), self.report.unit);
        let profile = ProfileChart { bars, overall: self.all.average, unit };
        let limits = [1.0, CHART_WIDTH - 1.0];
        let (height, chart) = match bars.iter().any(|bar| matches!(bar.part, BarRole::Values(_))) {
            true => (170.0 + FOOT, profile.along(limits, [12.0, 170.0])),
            false => (LINE * (bars.len() + 1) as f64 + 4.0, profile.listed(limits, 0.0)),
        };
        let title = format!("The {} of {} by {}", self.noun(), self.report.target, column.name);
        let average = best.rows.average;
        html! {
            figure {
                figcaption {
                    h3 { bdi { (column.name) } }
                    p {
                        @for clause in &best.clauses { "When it is " (clause.complement()) }
                        ", the " (self.noun()) " is " b { (self.show(average)) } "."
                    }
                    p.note {
                        (self.size(best.rows)) "."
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
