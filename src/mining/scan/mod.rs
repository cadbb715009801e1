//! One pass over some rows: a plan goes out, a report comes back, and reports add up (section 3.3).
//!
//! The same [`Scan`] runs in the session's own process, in parallel workers and on remote servers.

pub mod batch;
pub mod kept;
pub mod long;
pub mod packing;
mod pieces;
mod plan;
mod report;
pub mod sampling;
pub mod select;
pub mod sieve;
pub mod wire;
pub mod words;

use std::rc::Rc;

pub use pieces::{Piece, Pieces};
pub use plan::{MAX_TARGETS, Plan, Task};
pub use report::{Findings, Report};
pub use sieve::Eligible;

use self::batch::Batch;
use self::select::Selector;
use self::sieve::Sieve;
use super::bucket::count::Counter;
use super::bucket::entries::ROWS;
use super::bucket::grid::GridCounter;
use super::bucket::kernels::Isa;
use super::bucket::matrix::Matrix;
use super::bucket::sample::Reservoir;
use super::bucket::search::Tree;
use super::error::{Cause, Result};
use super::value::outcome::Census;
use super::{host, region, segment, total};

enum Worker {
    Sample { reservoirs: Vec<Reservoir>, eligible: u64, size: usize, seed: i64 },
    Count(Counter<ROWS>),
    Select(Selector),
    Grid(GridCounter),
    Matrix(Matrix),
    Segment(Box<segment::pass::Worker>),
    Total(Box<total::pass::Worker>),
    Region(Box<region::pass::Worker>),
}

/// A plan being carried out.
pub struct Scan {
    worker: Worker,
    /// `None` for a worker that picks its own rows.
    sieve: Option<Sieve>,
    censuses: Vec<Census>,
    rounded: Vec<bool>,
}

impl Scan {
    /// Starts on a plan.
    pub fn new(plan: Plan) -> Result<Scan> {
        if !plan.is_sound() {
            return Err(Cause::InvalidArgument.error("the scan plan is not valid"));
        }
        let (sieve, forms) = (plan.task.eligible().map(Sieve::new), &plan.forms);
        let worker = match plan.task {
            Task::Sample { size, seed, .. } => {
                let reservoirs = vec![Reservoir::new(size, seed); forms.len()];
                Worker::Sample { reservoirs, eligible: 0, size, seed }
            }
            Task::Count { cuts } => Worker::Count(Counter::new(Rc::new(Tree::new(&cuts)))),
            Task::Select(selection) => Worker::Select(Selector::new(selection)),
            Task::Grid { cuts } => Worker::Grid(GridCounter::new(&cuts)),
            Task::Matrix { cuts } => Worker::Matrix(Matrix::new(&cuts, plan.targets, Isa::best())),
            Task::Segment(task) => Worker::Segment(segment::pass::Worker::new(task, forms).into()),
            Task::Total(task) => Worker::Total(total::pass::Worker::new(task, forms).into()),
            Task::Region(task) => Worker::Region(region::pass::Worker::new(task, forms).into()),
            Task::WeightedRegion(task) => {
                Worker::Region(region::pass::Worker::new(task, forms).counting_weightless().into())
            }
        };
        let censuses = vec![Census::default(); if plan.census { plan.targets } else { 0 }];
        Ok(Scan { worker, sieve, censuses, rounded: vec![false; forms.len()] })
    }

    /// Takes some rows, which have the columns and the targets of the plan.
    pub fn add(&mut self, batch: &Batch) -> Result<()> {
        host::tick();
        take_census(&mut self.censuses, batch);
        self.rounded.iter_mut().zip(&batch.columns).for_each(|(any, more)| *any |= more.rounded);
        let batch = self.sieve.as_mut().map_or(batch, |sieve| sieve.sift(batch));
        match &mut self.worker {
            Worker::Sample { reservoirs, eligible, .. } => {
                *eligible += batch.rows() as u64;
                for (reservoir, column) in reservoirs.iter_mut().zip(&batch.columns) {
                    reservoir.offer_each(&column.present_keys());
                }
            }
            Worker::Count(counter) => counter.add_rows(&batch.columns[0].keys, &batch.targets[0]),
            Worker::Select(selector) => selector.add(&batch.columns[0].keys, &batch.targets[0]),
            Worker::Grid(counter) => {
                counter.add([0, 1].map(|axis| &*batch.columns[axis].keys), &batch.targets[0])
            }
            Worker::Matrix(matrix) => matrix.add(&batch.targets, |attribute| {
                (&batch.columns[attribute].keys, &batch.columns[attribute].present)
            }),
            Worker::Segment(worker) => worker.add(batch)?,
            Worker::Total(worker) => worker.add(batch)?,
            Worker::Region(worker) => worker.add(batch)?,
        }
        Ok(())
    }

    /// The report.
    pub fn finish(self) -> Report {
        let findings = match self.worker {
            Worker::Sample { reservoirs, eligible, size, seed } => {
                let samples = reservoirs.into_iter().map(Reservoir::into_sample).collect();
                Findings::Samples { samples, eligible, size, seed }
            }
            Worker::Count(counter) => Findings::Buckets(counter.places()),
            Worker::Select(mut selector) => Findings::Selected(selector.take()),
            Worker::Grid(counter) => Findings::Grid(counter.finish()),
            Worker::Matrix(matrix) => Findings::Matrix(matrix.finish()),
            Worker::Segment(worker) => Findings::Segment(worker.finish()),
            Worker::Total(worker) => Findings::Total(worker.finish()),
            Worker::Region(mut worker) => match (worker.take_weightless(), worker.finish()) {
                (none, findings) if none.is_empty() => Findings::Region(findings),
                (weightless, findings) => Findings::WeightedRegion(findings, weightless),
            },
        };
        Report { censuses: self.censuses, rounded: self.rounded, findings }
    }
}

fn take_census(censuses: &mut [Census], batch: &Batch) {
    censuses.iter_mut().zip(&batch.targets).for_each(|(census, outcomes)| census.add_all(outcomes));
}
