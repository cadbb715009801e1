//! What strategies ask of the rows: passes over some columns. They never learn where the rows are.

use std::ops::Range;

use super::{Plan, Registered, Report, Scan, Task};
use crate::mining::batch::{Batch, Eligible, Form, Packer};
use crate::mining::runtime::Result;
use crate::mining::value::Census;

/// What it costs to read a source, and so how to sample it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// It has this many pages on this server, which can be sampled.
    Pages(u64),
    /// It has this many pages on other servers, which can be sampled. Its rows should not travel.
    RemotePages(u64),
    /// Every pass reads all rows. They are on other servers and should not travel.
    Whole,
    /// Every pass reads all rows from a spool, in this process alone.
    Spooled,
    /// It may be costly, or differ the next time, so it must be read only once.
    Once,
}

/// Which rows a pass reads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reach {
    /// All, in any order and by any number of processes.
    All,
    /// All, in an order that repeats.
    Ordered,
    /// A share of the pages, and a share of the rows in each, in an order that repeats.
    #[allow(missing_docs)]
    Share { page_rate: f64, row_rate: f64, seed: i64 },
}

/// One reading of a source.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    /// The columns of its batches, by their positions in the source.
    pub columns: &'a [usize],
    /// The targets of its batches, likewise.
    pub targets: &'a [usize],
    /// Its rows.
    pub reach: Reach,
}

/// The task for a stretch of a pass's columns. Only remote servers, which take under 100 columns
/// at a time, ask for less than all of them.
pub type Tasks<'a> = &'a dyn Fn(Range<usize>) -> Task;

/// Rows with numbered columns and targets. Every pass sees the same rows.
pub trait Source {
    /// What a column holds.
    fn form(&self, column: usize) -> Form;

    /// What some columns hold.
    fn forms(&self, columns: &[usize]) -> Vec<Form> {
        columns.iter().map(|&column| self.form(column)).collect()
    }

    /// What it costs to read.
    fn access(&self) -> Access;

    /// Carries out a task where the rows are, and adds up the reports.
    fn scan(&self, pass: Pass, task: Tasks) -> Result<Report>;

    /// Brings the rows here, batch by batch.
    fn stream(&self, pass: Pass, visit: &mut dyn FnMut(&Batch) -> Result<()>) -> Result<()>;

    /// Brings all rows here, or `only` some, as packed chunks. Returns what each target held.
    fn pack(
        &self,
        pass: Pass,
        only: Option<Eligible>,
        visit: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<Vec<Census>> {
        pack_here(self, pass, only, visit)
    }
}

impl dyn Source + '_ {
    /// The output of an accumulator on the rows of a pass.
    pub fn run<A: Registered>(&self, pass: Pass, task: A::Task) -> Result<Report<A::Output>> {
        self.run_split::<A>(pass, |_| task.clone())
    }

    /// The same, with a task for each stretch of the columns. See [`Tasks`].
    pub fn run_split<A: Registered>(
        &self,
        pass: Pass,
        task: impl Fn(Range<usize>) -> A::Task,
    ) -> Result<Report<A::Output>> {
        /// Another server takes no more than this at a time.
        const MAX_REMOTE_COLUMNS: usize = 90;
        let (task, is_wide) =
            (&|stretch| A::pack(task(stretch)), pass.columns.len() > MAX_REMOTE_COLUMNS);
        let Report { censuses, rounded, findings } =
            if A::NEEDS_WHOLE_ROWS && is_wide && !matches!(self.access(), Access::Pages(_)) {
                // Rows that are fetched cannot be sampled on their way.
                let reach = if pass.reach == Reach::All { Reach::All } else { Reach::Ordered };
                scan_here(self, Pass { reach, ..pass }, task)?
            } else {
                self.scan(pass, task)?
            };
        Ok(Report { censuses, rounded, findings: A::output(findings)? })
    }
}

/// Brings the rows here, and carries out the task on them.
pub fn scan_here(source: &dyn Source, pass: Pass, task: Tasks) -> Result<Report> {
    let (forms, targets) = (source.forms(pass.columns), pass.targets.len());
    let mut scan = Scan::new(Plan { task: task(0..forms.len()), forms, targets, census: true })?;
    source.stream(pass, &mut |batch| scan.add(batch))?;
    Ok(scan.finish())
}

/// Brings the rows here, and packs them.
pub fn pack_here(
    source: &(impl Source + ?Sized),
    pass: Pass,
    only: Option<Eligible>,
    visit: &mut dyn FnMut(&[u8]) -> Result<()>,
) -> Result<Vec<Census>> {
    let mut packer = Packer::new(pass.targets.len(), only);
    source.stream(pass, &mut |batch| packer.pack(batch).map_or(Ok(()), |chunk| visit(&chunk)))?;
    Ok(packer.censuses)
}
