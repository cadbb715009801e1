//! `target_report`: the segments and the ranking from one reading of a source, as a page.

use super::analysis::Analysis;
use super::{category, explain};
use crate::mining::error::Result;
use crate::mining::plot::report::{self, Finding, Report};
use crate::mining::plot::{Bar, Part, Unit};
use crate::mining::segment::condition::MISSING;
use crate::mining::segment::{self, Ranked, Request, Segment};
use crate::mining::total::{Ask, Direction, Totals};
use crate::pg::columns::Origin;
use crate::pg::condition::range;
use crate::pg::condition::selector::{self, Selector};
use crate::pg::population::Rows;
use crate::pg::sys::briefly;
use crate::pg::sys::call::{Call, Returned, export};
use crate::pg::sys::datum;

export! {
    optrules_target_report = target_report;
}

fn target_report(call: Call) -> Returned {
    let mut rows = Rows::read(call)?;
    let objective = rows.either(call)?;
    let origin = rows.columns.origin();
    let source = matches!(origin, Origin::Table(_)).then(|| origin.name().to_owned());
    let among = rows.among().iter().map(|condition| condition.shown.clone()).collect();
    let weight = rows.weight.as_ref().map(|weight| weight.column.name.clone());

    let page = Analysis::run("target_report", call, rows, objective, Direction::High, |all| {
        Ok(Report { source, among, weight, ..all.report()? }.html())
    })?;
    Ok(Some(datum::from_text(&page)))
}

impl Analysis<'_> {
    /// What `mine_segments` or `mine_averages`, and `rank_attributes`, find by default.
    fn report(&self) -> Result<Report> {
        let is_measure = self.population.layout.measure.is_some();
        let mut report = Report {
            target: match self.counts_ones() {
                true => format!("{} = 1", self.population.objective.column().sql),
                false => self.subject(),
            },
            unit: if is_measure && !self.counts_ones() { Unit::Number } else { Unit::Share },
            grouped_rows: self.weight.as_deref().map(explain::grouped_rows),
            ..Report::default()
        };
        if !self.totals().weight.is_positive() {
            return Ok(report);
        }
        report.population = Some(self.rows(self.totals()));
        let request =
            Request { ask: Ask::default(), max_conditions: 3, max_segments: 10, max_p_value: 0.05 };
        for segment in self.study.segments(request)? {
            report.segments.push((self.finding(&segment)?, self.rows(&segment.new)));
        }
        let deciding = self.study.deciding_columns();
        for Ranked { column, best, bars } in self.study.ranking()? {
            report.columns.push(report::Column {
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

    fn rows(&self, totals: &Totals) -> report::Rows {
        let hits = match self.population.layout.measure {
            None => Some(totals.hits),
            _ => (self.counts_ones() && !self.is_weighted()).then(|| totals.total.nearest() as i64),
        };
        let (share, average) = (totals.support(self.totals()), totals.average());
        report::Rows { count: totals.rows, hits, share, average }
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
        let coder = &self.study.held.columns[column].coder;
        let sentinel = || coder.sentinels().get(group.checked_sub(MISSING + 1)? as usize);
        match coder.kind() {
            Some(kind) => sentinel().map(|&key| range::text(kind, key)),
            None => coder.word(group).map(|word| category::text_of(self.column(column), word)),
        }
    }

    fn bar(&self, column: usize, bar: segment::Bar) -> Bar {
        let kind = self.study.held.columns[column].coder.kind();
        let value = |key| kind.map(|kind| range::text(kind, key)).unwrap_or_default();
        let part = match bar.part {
            segment::Part::Stretch(bounds) => Part::Values([bounds.low, bounds.high].map(value)),
            segment::Part::Pool(count) => Part::Group(format!("({count} others)")),
            segment::Part::Group(MISSING) => Part::missing(),
            segment::Part::Group(group) => Part::Group(match self.group_name(column, group) {
                Some(name) => report::visible(&name).into(),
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
