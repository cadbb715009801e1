//! `target_report`: the segments and the ranking from one reading of a source, as a page.

use super::analysis::Analysis;
use super::{category, explain};
use crate::mining::error::Result;
use crate::mining::plot::report::{self, Clause, Finding, Report};
use crate::mining::plot::{Bar, Part, Unit};
use crate::mining::segment::condition::{Condition, MISSING, OPEN, Shape, UNNAMED};
use crate::mining::segment::{self, Ranked, Request, Segment};
use crate::mining::total::{Ask, Direction, Totals};
use crate::pg::columns::Origin;
use crate::pg::condition::range;
use crate::pg::population::Rows;
use crate::pg::sys::call::{Call, Returned, export};
use crate::pg::sys::datum;
use crate::pg::sys::types::Type;

export! {
    optrules_target_report = target_report;
}

fn target_report(call: Call) -> Returned {
    let [_, target, target_value, attributes, exclude] = std::array::from_fn(|at| call.arg(at));
    let mut rows = Rows::read(call, 5)?;
    let objective = rows.either(target, target_value)?;
    let origin = rows.columns.origin();
    let source = matches!(origin, Origin::Table(_)).then(|| origin.name().to_owned());
    let among = rows.among().iter().map(|condition| condition.shown.clone()).collect();
    let weight = rows.weight.as_ref().map(|weight| weight.column.name.clone());
    let names = [attributes, exclude];
    let page = Analysis::run("target_report", rows, objective, names, Direction::High, |all| {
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
        let (ask, shape) = (Ask::default(), Shape::Between);
        let request =
            Request { ask, shape, max_conditions: 3, max_segments: 10, max_p_value: 0.05 };
        for segment in self.study.segments(request)? {
            report.segments.push((self.finding(&segment)?, self.rows(&segment.new)));
        }
        let deciding = self.study.deciding_columns();
        for Ranked { column, best, bars } in self.study.ranking(shape)? {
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
        Ok(Finding {
            clauses: conditions.iter().map(|condition| self.clause(condition)).collect(),
            predicate: self.written(conditions)?.0,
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

    fn clause(&self, condition: &Condition) -> Clause {
        let (column, at) = (self.column(condition.column), condition.column);
        let coder = &self.study.held.columns[at].coder;
        let names = |is_listed: &dyn Fn(u32) -> bool| -> Vec<String> {
            let groups = (MISSING + 1..coder.groups() as u32).filter(|&group| is_listed(group));
            groups.filter_map(|group| self.group_name(at, group)).collect()
        };
        let mut clause = Clause {
            column: column.name.clone(),
            null: condition.has_group(MISSING),
            ..Clause::default()
        };
        if let Some(kind) = coder.kind() {
            let end = |key, open| (key != open).then(|| range::text(kind, key));
            clause.range = condition.range.map(|r| [end(r.low, OPEN.low), end(r.high, OPEN.high)]);
            clause.is_temporal = kind.is_temporal();
            // Only a sentinel on the wrong side of the range needs a mention.
            let in_range = |group| condition.has_value(coder.sentinels()[group as usize - 1]);
            clause.values = names(&|group| condition.has_group(group) && !in_range(group));
            clause.excluded = names(&|group| !condition.has_group(group) && in_range(group));
        } else if condition.has_group(UNNAMED) && column.base != Type::BOOL {
            clause.range = Some([None, None]);
            clause.excluded = names(&|group| !condition.has_group(group));
        } else {
            clause.values = names(&|group| condition.has_group(group));
        }
        clause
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
