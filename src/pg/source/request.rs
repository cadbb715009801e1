//! The columns of one scan, as calls of the scan aggregate, and the adding up of their reports.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Attribute;
use crate::mining::error::Result;
use crate::mining::scan::{Plan, Report, Scan, Task, wire};
use crate::pg::aggregates::handover;
use crate::pg::aggregates::scan::{MAX_COLUMNS, PACK};
use crate::pg::condition::target::Target;
use crate::pg::condition::{Condition, all_of};

/// With more targets than this, they go in packs.
const MAX_LOOSE_TARGETS: usize = 32;

/// What a scan reads.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// At least one.
    pub attributes: &'a [Attribute],
    pub targets: &'a [Target],
    /// What a row must meet to be in any range.
    pub conditions: &'a [Condition],
}

impl Request<'_> {
    /// As many calls of `aggregate` as it takes to pass all attributes.
    pub(super) fn batch(
        self,
        aggregate: &str,
        schema: &str,
        task: impl Fn(Range<usize>) -> Task,
    ) -> Batch {
        let mut shared: Vec<String> =
            self.targets.iter().map(|target| target.sql.clone()).collect();
        if shared.len() > MAX_LOOSE_TARGETS {
            let pack =
                |targets: &[String]| format!("{schema}.optrules_outcomes({})", targets.join(", "));
            shared = shared.chunks(PACK).map(pack).collect();
        }
        let count = self.attributes.len();
        let per_call = count.div_ceil(count.div_ceil(MAX_COLUMNS - shared.len()));
        shared.insert(0, all_of(self.conditions));

        let call = |start: usize| {
            let stretch = start..count.min(start + per_call);
            let attributes = self.attributes[stretch.clone()].iter().map(|a| a.column.sql.as_str());
            let columns: Vec<&str> = shared.iter().map(String::as_str).chain(attributes).collect();
            let plan = Plan {
                kinds: self.attributes[stretch.clone()].iter().map(|a| a.kind).collect(),
                targets: self.targets.len(),
                census: start == 0,
                task: task(stretch),
            };
            AggregateCall { bytes: wire::encode(&plan), plan, columns: columns.join(", ") }
        };
        Batch {
            function: format!("{schema}.{aggregate}"),
            calls: (0..count).step_by(per_call).map(call).collect(),
        }
    }
}

struct AggregateCall {
    plan: Plan,
    bytes: Vec<u8>,
    columns: String,
}

/// The calls of the scan aggregate in one query.
pub struct Batch {
    function: String,
    calls: Vec<AggregateCall>,
}

impl Batch {
    /// The plan of each call.
    pub fn plans(&self) -> impl Iterator<Item = &[u8]> {
        self.calls.iter().map(|call| call.bytes.as_slice())
    }

    /// Each call as SQL. `plan` writes the plan of the call at an index.
    pub fn calls(&self, plan: impl Fn(usize) -> String) -> Vec<String> {
        let sql = |(index, call): (usize, &AggregateCall)| {
            format!("{}({}, {})", self.function, plan(index), call.columns)
        };
        self.calls.iter().enumerate().map(sql).collect()
    }

    /// Sums for these calls, with no part added yet.
    pub fn totals(&self) -> Totals<'_> {
        Totals {
            batch: self,
            sums: self.calls.iter().map(|_| None).collect(),
            next: 0,
            early: BTreeMap::new(),
        }
    }
}

/// The sum of each call's reports over the parts of a source.
pub struct Totals<'a> {
    batch: &'a Batch,
    sums: Vec<Option<Report>>,
    /// Remote parts answer in any order, and a merged sample depends on the order. So samples wait
    /// in `early` until they are `next`.
    next: usize,
    early: BTreeMap<usize, Vec<Option<Report>>>,
}

impl Totals<'_> {
    /// Adds the reports of one part, one for each call. A part with no rows has NULLs.
    pub fn add<'b>(
        &mut self,
        part: usize,
        reports: impl Iterator<Item = Option<&'b [u8]>>,
    ) -> Result<()> {
        let reports =
            reports.map(|bytes| bytes.map(handover::claim).transpose()).collect::<Result<_>>()?;
        let is_sample = matches!(self.batch.calls[0].plan.task, Task::Sample { .. });
        self.early.insert(if is_sample { part } else { self.next }, reports);
        while let Some(reports) = self.early.remove(&self.next) {
            self.next += 1;
            for (sum, report) in self.sums.iter_mut().zip(reports) {
                match (sum, report) {
                    (Some(sum), Some(report)) => sum.merge(report)?,
                    (sum @ None, report) => *sum = report,
                    (Some(_), None) => {}
                }
            }
        }
        Ok(())
    }

    /// One report on all attributes.
    pub fn finish(self) -> Result<Report> {
        let mut reports =
            self.sums.into_iter().zip(&self.batch.calls).map(|(sum, call)| match sum {
                Some(report) => Ok(report),
                None => Scan::new(call.plan.clone())
                    .map(|scan| scan.finish(vec![false; call.plan.kinds.len()])),
            });
        let first =
            reports.next().filter(|_| self.early.is_empty()).ok_or_else(wire::unexpected)??;
        reports.try_fold(first, |all, report| all.beside(report?))
    }
}
