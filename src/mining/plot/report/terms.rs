//! What a report calls its figures.

use maud::{Markup, html};

use super::content::{ChangeReport, ReportRows, ReportSubject};
use crate::mining::objective::Statistic;
use crate::mining::plot::{Quantity, labels};
use crate::mining::stats::WeightRole;

impl ReportSubject {
    pub(super) fn role(&self) -> Option<WeightRole> {
        self.weight.as_ref().map(|weight| weight.0)
    }

    /// What is averaged.
    pub(super) fn outcome(&self) -> String {
        match &self.weight {
            Some((WeightRole::Per, name)) => format!("{} per {name}", self.target),
            _ => self.target.clone(),
        }
    }

    /// What its average is called.
    pub(super) fn noun(&self) -> &'static str {
        match (self.role(), self.quantity) {
            (Some(WeightRole::Per), _) => "ratio",
            (_, Quantity::Share) => "rate",
            (_, Quantity::Number) => "average",
        }
    }

    /// What a share is a share of.
    pub(super) fn whole(&self) -> Markup {
        html! {
            @match &self.weight {
                None => "all rows",
                Some((WeightRole::Weight, _)) => "the weight",
                Some((WeightRole::Trials, _)) => "all trials",
                Some((WeightRole::Per, name)) => { "the total " bdi { (name) } },
            }
        }
    }

    /// How many some rows are, and their share.
    pub(super) fn size(&self, rows: ReportRows) -> Markup {
        html! {
            (labels::rows(rows.count))
            @if rows.share > 0.0 { ", " (labels::portion(rows.share)) " of " (self.whole()) }
        }
    }
}

impl ChangeReport {
    /// Whether the figure is a percentage.
    fn is_share(&self) -> bool {
        self.statistic == Statistic::Average && self.subject.quantity == Quantity::Share
    }

    /// Whether the figure only says how many there are, so that no part has a rate.
    pub(super) fn is_count(&self) -> bool {
        self.subject.counts_rows && self.subject.role() != Some(WeightRole::Per)
    }

    /// What the figure is called: some words, and then a name.
    pub(super) fn name(&self) -> [String; 2] {
        let ReportSubject { target, weight, counts_rows, quantity, .. } = &self.subject;
        let (words, name) = match (self.statistic, weight) {
            (Statistic::Average, _) => {
                return [format!("{} of ", self.subject.noun()), self.subject.outcome()];
            }
            (_, Some((_, name))) if self.is_count() => ("total of ", name),
            _ if *counts_rows => return ["number of ".into(), "rows".into()],
            _ if *quantity == Quantity::Share => ("number of cases of ", target),
            _ => ("total of ", target),
        };
        [words.into(), name.clone()]
    }

    /// The figures of some rows before and after, with enough digits to tell them apart.
    pub(super) fn figures(&self, rows: [ReportRows; 2]) -> [String; 2] {
        let is_total = self.statistic == Statistic::Total;
        let values = rows.map(|side| if is_total { side.total } else { side.average });
        let digits = labels::digits_apart(values);
        values.map(|value| match value {
            _ if value.is_nan() => "none".into(),
            _ if self.is_share() => labels::fine_percent(value, digits),
            _ => labels::fine_number(value, digits),
        })
    }

    /// A difference of figures. That of percentages is in points.
    pub(super) fn difference(&self, amount: f64) -> String {
        if !self.is_share() {
            return labels::number(amount);
        }
        let points = labels::number(100.0 * amount);
        format!("{points} point{}", if points.trim_start_matches('-') == "1" { "" } else { "s" })
    }

    /// The same with its sign.
    pub(super) fn signed(&self, amount: f64) -> String {
        format!("{}{}", if amount > 0.0 { "+" } else { "" }, self.difference(amount))
    }
}
