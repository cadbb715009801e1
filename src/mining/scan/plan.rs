//! A plan goes out to the rows, and a report comes back (section 3.3). The same [`Scan`] carries it
//! out in the session's own process, in parallel workers and on remote servers.

use serde::{Deserialize, Serialize};

use super::Task;
use super::protocol::{AnyAccumulator, Findings};
use crate::mining::accumulate::accumulator::add_each;
use crate::mining::batch::{Batch, Converter, Form, RowFilter};
use crate::mining::runtime::{Cause, Result, codec, host};
use crate::mining::value::Census;

/// The most targets in one scan.
pub const MAX_TARGETS: usize = 1600;

/// A task, and the form of the rows that it gets.
#[derive(Clone, Serialize, Deserialize)]
pub struct Plan {
    /// What to do.
    pub task: Task,
    /// What each column holds. Cuts mean nothing for another type.
    pub forms: Vec<Form>,
    /// The number of targets.
    pub targets: usize,
    /// Whether to note what the targets hold. Of several scans of the same rows, one is enough.
    pub census: bool,
}

/// The result of a scan.
#[derive(Serialize, Deserialize)]
pub struct Report<F = Findings> {
    /// What each target held, in all rows.
    pub censuses: Vec<Census>,
    /// For each attribute, whether some `numeric` value was rounded on its way to a key.
    pub rounded: Vec<bool>,
    /// What the task found.
    pub findings: F,
}

impl Report {
    /// Appends the report on further attributes of the same rows and targets.
    pub fn beside(mut self, other: Report) -> Result<Report> {
        self.rounded.extend(other.rounded);
        self.findings.append(other.findings).map(|()| self)
    }

    /// Adds `more` to a sum of reports, which may have none yet.
    pub fn add_to(sum: &mut Option<Report>, more: Report) -> Result<()> {
        match sum {
            Some(sum) => sum.merge(more)?,
            None => *sum = Some(more),
        }
        Ok(())
    }

    /// Adds the report of the same plan on other rows.
    pub fn merge(&mut self, other: Report) -> Result<()> {
        add_each(&mut self.censuses, other.censuses, |ours, more| ours.merge(&more))?;
        add_each(&mut self.rounded, other.rounded, |ours, more| *ours |= more)?;
        self.findings.merge(other.findings)
    }
}

/// A plan being carried out.
pub struct Scan {
    accumulator: Box<dyn AnyAccumulator>,
    converter: Option<Converter>,
    filter: Option<RowFilter>,
    censuses: Vec<Census>,
    rounded: Vec<bool>,
}

impl Scan {
    /// Starts on a plan.
    pub fn new(Plan { mut task, mut forms, targets, census }: Plan) -> Result<Scan> {
        let invalid = || Cause::InvalidArgument.error("the scan plan is not valid");
        let mut converter = None;
        if let Task::Converted(conversions, inner) = task {
            converter = Some(Converter::new(conversions, &mut forms).ok_or_else(invalid)?);
            task = codec::decode(&inner)?;
        }
        let started = (targets <= MAX_TARGETS).then(|| task.start(&forms, targets)).flatten();
        let (eligible, accumulator) = started.ok_or_else(invalid)?;
        let censuses = vec![Census::default(); if census { targets } else { 0 }];
        let (filter, rounded) = (eligible.map(RowFilter::new), vec![false; forms.len()]);
        Ok(Scan { accumulator, converter, filter, censuses, rounded })
    }

    /// Takes some rows, which have the columns and the targets of the plan.
    pub fn add(&mut self, batch: &Batch) -> Result<()> {
        host::tick();
        let batch =
            self.converter.as_mut().map_or(Ok(batch), |converter| converter.convert(batch))?;
        batch.add_to(&mut self.censuses);
        self.rounded.iter_mut().zip(&batch.columns).for_each(|(any, more)| *any |= more.rounded);
        self.accumulator.take(self.filter.as_mut().map_or(batch, |filter| filter.sift(batch)));
        Ok(())
    }

    /// The report.
    pub fn finish(self) -> Report {
        Report { censuses: self.censuses, rounded: self.rounded, findings: self.accumulator.end() }
    }
}
