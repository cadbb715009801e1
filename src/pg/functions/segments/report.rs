//! `target_report`: the segments and the ranking from one reading of a source, as a page.

use super::notices;
use crate::mining::condition::MISSING;
use crate::mining::objective::Question;
use crate::mining::plot::report::words;
use crate::mining::plot::{
    Bar, BarRole, Finding, Quantity, ReportColumn, ReportRows, TargetReport,
};
use crate::mining::runtime::Result;
use crate::mining::segment::{BarContent, Ranked, RankedBar, Request, Segment};
use crate::mining::stats::{Direction, Totals};
use crate::pg::call::{Analysis, Scope};
use crate::pg::features::{Origin, category};
use crate::pg::sql::{Selector, range, selector};
use crate::pg::sys::call::export;
use crate::pg::sys::contexts::briefly;
use crate::pg::sys::{Call, Returned, datum};

export! {
    optrules_target_report = target_report;
}

fn target_report(call: Call) -> Returned {
    let mut rows = Scope::read(call)?;
    let objective = rows.either(call)?;
    let origin = rows.columns.origin();
    let source = matches!(origin, Origin::Table(_)).then(|| origin.name().to_owned());
    let among = rows.shown_among();
    let weight = rows.weight.as_ref().map(|weight| weight.column.name.clone());

    let page = Analysis::run("target_report", call, rows, objective, Direction::High, |all| {
        Ok(TargetReport { source, among, weight, ..all.report()? }.html())
    })?;
    Ok(Some(datum::from_text(&page)))
}

impl Analysis<'_> {
    /// What `mine_segments` or `mine_averages`, and `rank_attributes`, find by default.
    fn report(&self) -> Result<TargetReport> {
        let is_measure = self.population.layout.measure.is_some();
        let mut report = TargetReport {
            target: match self.counts_ones() {
                true => format!("{} = 1", self.population.objective.column().sql),
                false => self.subject(),
            },
            unit: if is_measure && !self.counts_ones() {
                Quantity::Number
            } else {
                Quantity::Share
            },
            grouped_rows: self.weight.as_deref().map(notices::grouped_rows),
            ..TargetReport::default()
        };
        if !self.totals().weight.is_positive() {
            return Ok(report);
        }
        report.population = Some(self.rows(self.totals()));
        let request = Request {
            question: Question::default(),
            max_conditions: 3,
            max_segments: 10,
            max_p_value: 0.05,
        };
        for segment in self.study.segments(request)? {
            report.segments.push((self.finding(&segment)?, self.rows(&segment.new)));
        }
        let deciding = self.study.deciding_columns();
        for Ranked { column, best, bars } in self.study.ranking()? {
            report.columns.push(ReportColumn {
                name: self.column(column).name.clone(),
                is_deciding: deciding.contains(&column),
                best: best.map(|best| self.finding(&best)).transpose()?,
                bars: bars.into_iter().map(|bar| self.bar(column, bar)).collect(),
            });
        }
        let left_out = self.left_out().into_iter();
        report.left_out.extend(left_out.map(|(name, reason)| (name.into(), reason.into())));
        Ok(report)
    }

    /// Whether the outcome is a column of numbers that are all 0 or 1.
    fn counts_ones(&self) -> bool {
        self.population.layout.measure.is_some()
            && self.totals().rows > 0
            && self.study.held.seen.is_yes_no()
    }

    fn is_weighted(&self) -> bool {
        self.population.layout.weight.is_some()
    }

    fn rows(&self, totals: &Totals) -> ReportRows {
        let hits = match self.population.layout.measure {
            None => Some(totals.hits),
            _ => (self.counts_ones() && !self.is_weighted()).then(|| totals.total.nearest() as i64),
        };
        let (share, average) = (totals.support(self.totals()), totals.average());
        ReportRows { count: totals.rows, hits, share, average }
    }

    fn finding(&self, Segment { conditions, all, log_p, .. }: &Segment) -> Result<Finding> {
        let selectors = self.selectors(conditions);
        Ok(Finding {
            clauses: selectors.iter().map(Selector::clause).collect(),
            predicate: briefly(|| selector::predicate(&selectors))?,
            rows: self.rows(all),
            p_value: log_p.p_value(),
        })
    }

    /// The category or the sentinel that a group stands for, if it has just one.
    fn group_name(&self, column: usize, group: u32) -> Option<String> {
        let mapper = &self.study.held.columns[column].mapper;
        let sentinel = || mapper.sentinels().get(group.checked_sub(MISSING + 1)? as usize);
        match mapper.kind() {
            Some(kind) => sentinel().map(|&key| range::text(kind, key)),
            None => mapper.word(group).map(|word| category::text_of(self.column(column), word)),
        }
    }

    fn bar(&self, column: usize, bar: RankedBar) -> Bar {
        let kind = self.study.held.columns[column].mapper.kind();
        let value = |key| kind.map(|kind| range::text(kind, key)).unwrap_or_default();
        let part = match bar.part {
            BarContent::Stretch(bounds) => BarRole::Values([bounds.low, bounds.high].map(value)),
            BarContent::Pool(count) => BarRole::Group(format!("({count} others)")),
            BarContent::Group(MISSING) => BarRole::missing(),
            BarContent::Group(group) => BarRole::Group(match self.group_name(column, group) {
                Some(name) => words::visible(&name).into(),
                None => "(others)".into(),
            }),
        };
        Bar {
            part,
            rows: (!self.is_weighted()).then_some(bar.rows.round() as i64),
            share: bar.share,
            average: bar.average,
            chosen: bar.is_inside,
        }
    }
}
