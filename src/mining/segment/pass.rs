//! The passes over the rows.

use serde::{Deserialize, Serialize};

use super::count::{Count, Counted, Counter};
use super::sample::{Draw, Drawer, Drawn};
use crate::mining::error::Result;
use crate::mining::scan::batch::{Batch, Form};
use crate::mining::scan::{self, wire};
use crate::mining::source::{Access, Pass, Reach, Source};
use crate::mining::total::Layout;
use crate::mining::value::outcome::Census;

/// A task needs all the columns of a row, and another server takes no more than this at a time.
const MAX_REMOTE_COLUMNS: usize = 90;

/// What to do with the rows.
#[derive(Clone, Serialize, Deserialize)]
pub enum Task {
    /// Hold them, or a sample.
    Draw(Draw),
    /// Count segments.
    Count(Count),
}

impl Task {
    /// Whether it fits batches of these columns and targets. Anyone can send a task.
    pub fn is_sound(&self, forms: &[Form], targets: usize) -> bool {
        match self {
            Task::Draw(draw) => draw.is_sound(forms, targets),
            Task::Count(count) => count.is_sound(forms, targets),
        }
    }
}

/// A task being carried out.
#[allow(missing_docs)]
pub enum Worker {
    Draw(Box<Drawer>),
    Count(Box<Counter>),
}

impl Worker {
    /// Starts on a sound task.
    pub fn new(task: Task, forms: &[Form]) -> Worker {
        match task {
            Task::Draw(draw) => Worker::Draw(Box::new(Drawer::new(draw, forms))),
            Task::Count(count) => Worker::Count(Box::new(Counter::new(count))),
        }
    }

    /// Takes some rows.
    pub fn add(&mut self, batch: &Batch) -> Result<()> {
        match self {
            Worker::Draw(drawer) => drawer.add(batch),
            Worker::Count(counter) => counter.add(batch),
        }
        Ok(())
    }

    /// What was found.
    pub fn finish(self) -> Findings {
        match self {
            Worker::Draw(drawer) => Findings::Drawn(Box::new(drawer.finish())),
            Worker::Count(counter) => Findings::Counted(Box::new(counter.finish())),
        }
    }
}

/// The result of a task.
#[derive(Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Findings {
    Drawn(Box<Drawn>),
    Counted(Box<Counted>),
}

impl Findings {
    /// Adds the findings of the same task on other rows.
    pub fn merge(&mut self, other: Findings) -> Result<()> {
        let is_alike = match (self, other) {
            (Findings::Drawn(ours), Findings::Drawn(more)) => ours.merge(*more),
            (Findings::Counted(ours), Findings::Counted(more)) => ours.merge(*more),
            _ => false,
        };
        if is_alike { Ok(()) } else { Err(wire::unexpected()) }
    }

    /// An error, since these tasks are never split by columns.
    pub fn beside(&mut self, _other: Findings) -> Result<()> {
        Err(wire::unexpected())
    }
}

/// Carries out a task, and tells what a yes/no target held.
pub(super) fn run(
    source: &dyn Source,
    columns: &[usize],
    layout: Layout,
    reach: Reach,
    task: Task,
) -> Result<(Findings, Census)> {
    let pass = Pass { columns, targets: layout.targets(), reach };
    if columns.len() <= MAX_REMOTE_COLUMNS || matches!(source.access(), Access::Pages(_)) {
        let report = source.scan(pass, &|_| scan::Task::Segment(task.clone()))?;
        let scan::Findings::Segment(findings) = report.findings else {
            return Err(wire::unexpected());
        };
        return Ok((findings, report.censuses.into_iter().next().unwrap_or_default()));
    }
    // Rows that are fetched cannot be sampled on their way.
    let reach = if reach == Reach::All { reach } else { Reach::Ordered };
    let (mut worker, mut census) = (Worker::new(task, &source.forms(columns)), Census::default());
    source.stream(Pass { reach, ..pass }, &mut |batch| {
        batch.targets.iter().for_each(|outcomes| census.add_all(outcomes));
        worker.add(batch)
    })?;
    Ok((worker.finish(), census))
}
