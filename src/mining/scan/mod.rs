//! One pass over some rows: a plan goes out, a report comes back, and reports add up (section 3.3).
//!
//! The same [`Scan`] runs in the session's own process, in parallel workers and on remote servers.

pub mod batch;
mod report;
pub mod select;
pub mod wire;
pub mod words;

use std::rc::Rc;

pub use report::{Findings, Report};
use serde::{Deserialize, Serialize};

use self::select::{Selection, Selector};
use super::bucket::batch::ROWS;
use super::bucket::count::Counter;
use super::bucket::grid::{GridCounter, MAX_SIDE};
use super::bucket::kernels::Isa;
use super::bucket::matrix::Matrix;
use super::bucket::sample::Reservoir;
use super::bucket::search::Tree;
use super::bucket::{MAX_BUCKETS, MAX_CUTS, SAMPLES_PER_BUCKET};
use super::error::{Cause, Result};
use super::host;
use super::tally::Tally;
use super::value::outcome::{Census, Outcome};
use super::value::{Key, Kind};

/// The most targets in one scan.
pub const MAX_TARGETS: usize = 1600;

/// Which rows a sample is drawn from.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Eligible {
    /// Any.
    All,
    /// Those in which not every target is missing.
    WithTarget,
    /// Those that have every value and a known first target.
    Complete,
}

/// What to do with the rows.
#[derive(Clone, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Task {
    /// Sample `size` values of each attribute.
    Sample { size: usize, seed: i64, from: Eligible },
    /// Count one attribute against one target.
    Count { cuts: Vec<Key> },
    /// Fetch some rows of one attribute and one target.
    Select(Selection),
    /// Count two attributes together against one target.
    Grid { cuts: [Vec<Key>; 2] },
    /// Count each attribute against every target.
    Matrix { cuts: Vec<Vec<Key>> },
}

/// A task, and the form of the rows that it gets.
#[derive(Clone, Serialize, Deserialize)]
pub struct Plan {
    /// What to do.
    pub task: Task,
    /// The type of each attribute. Cuts mean nothing for another.
    pub kinds: Vec<Kind>,
    /// The number of targets.
    pub targets: usize,
    /// Whether to note what the targets hold. Of several scans of the same rows, one is enough.
    pub census: bool,
}

impl Plan {
    /// Anyone can send a plan, so none is trusted.
    fn is_sound(&self) -> bool {
        let sound = |cuts: &Vec<Key>, most: usize| cuts.len() <= most && cuts.is_sorted();
        let form = (self.kinds.len(), self.targets);
        self.targets <= MAX_TARGETS
            && match &self.task {
                Task::Sample { size, from, .. } => {
                    (1..=MAX_BUCKETS * SAMPLES_PER_BUCKET).contains(size)
                        && (self.targets > 0 || *from == Eligible::All)
                }
                Task::Count { cuts } => form == (1, 1) && sound(cuts, MAX_CUTS),
                Task::Select(selection) => form == (1, 1) && selection.is_sound(),
                Task::Grid { cuts } => {
                    form == (2, 1) && cuts.iter().all(|c| sound(c, 2 * MAX_SIDE))
                }
                Task::Matrix { cuts } => {
                    let counters = cuts.iter().map(|cuts| (cuts.len() + 1) * self.targets);
                    (1..=1 << 28).contains(&counters.sum::<usize>())
                        && cuts.len() == self.kinds.len()
                        && cuts.iter().all(|cuts| sound(cuts, MAX_CUTS))
                }
            }
    }
}

enum Worker {
    Sample { reservoirs: Vec<Reservoir>, eligible: u64, from: Eligible, size: usize, seed: i64 },
    Count(Counter<ROWS>),
    Select(Selector),
    Grid(GridCounter),
    Matrix(Matrix),
}

/// A plan being carried out.
pub struct Scan {
    worker: Worker,
    censuses: Vec<Census>,
    rows: usize,
}

impl Scan {
    /// Starts on a plan.
    pub fn new(plan: Plan) -> Result<Scan> {
        if !plan.is_sound() {
            return Err(Cause::InvalidArgument.error("the scan plan is not valid"));
        }
        let worker = match plan.task {
            Task::Sample { size, seed, from } => {
                let reservoirs = vec![Reservoir::new(size, seed); plan.kinds.len()];
                Worker::Sample { reservoirs, eligible: 0, from, size, seed }
            }
            Task::Count { cuts } => Worker::Count(Counter::new(Rc::new(Tree::new(&cuts)))),
            Task::Select(selection) => Worker::Select(Selector::new(selection)),
            Task::Grid { cuts } => Worker::Grid(GridCounter::new(&cuts)),
            Task::Matrix { cuts } => Worker::Matrix(Matrix::new(&cuts, plan.targets, Isa::best())),
        };
        let censuses = vec![Census::default(); if plan.census { plan.targets } else { 0 }];
        Ok(Scan { worker, censuses, rows: 0 })
    }

    /// Whether the task is one that [`Scan::add_pair`] serves.
    #[inline]
    pub fn takes_pairs(&self) -> bool {
        matches!(self.worker, Worker::Count(_) | Worker::Select(_))
    }

    /// [`Scan::add`] without its loops, for a task on one attribute and one target.
    #[inline(always)]
    pub fn add_pair(
        &mut self,
        admitted: bool,
        outcome: Outcome,
        value: impl FnOnce() -> Option<Key>,
    ) {
        self.note(&[outcome]);
        let Some(key) = (admitted && outcome.is_known()).then(value).flatten() else { return };
        match &mut self.worker {
            Worker::Count(counter) => counter.add(key, Tally::one(outcome.is_hit())),
            Worker::Select(selector) => selector.add(key, outcome.is_hit()),
            _ => {}
        }
    }

    #[inline(always)]
    fn note(&mut self, outcomes: &[Outcome]) {
        self.rows += 1;
        host::tick_at(self.rows);
        self.censuses.iter_mut().zip(outcomes).for_each(|(census, &outcome)| census.add(outcome));
    }

    /// Takes one row, which is in no range unless `admitted`. `value` gives its key for each
    /// attribute, and is not asked about a row that is of no use.
    #[inline]
    pub fn add(
        &mut self,
        admitted: bool,
        outcomes: &[Outcome],
        mut value: impl FnMut(usize) -> Option<Key>,
    ) {
        let first = outcomes.first().copied().unwrap_or(Outcome::NULL);
        if self.takes_pairs() {
            return self.add_pair(admitted, first, || value(0));
        }
        self.note(outcomes);
        if !admitted {
            return;
        }
        match &mut self.worker {
            Worker::Matrix(matrix) => matrix.add(outcomes, value),
            Worker::Sample { reservoirs, eligible, from, .. } => {
                let is_eligible = match from {
                    Eligible::All => true,
                    Eligible::WithTarget => !outcomes.iter().all(|outcome| outcome.is_missing()),
                    Eligible::Complete => {
                        first.is_known() && (0..reservoirs.len()).all(|at| value(at).is_some())
                    }
                };
                if !is_eligible {
                    return;
                }
                *eligible += 1;
                for (attribute, reservoir) in reservoirs.iter_mut().enumerate() {
                    if let Some(key) = value(attribute) {
                        reservoir.offer(key, 1);
                    }
                }
            }
            Worker::Grid(counter) if first.is_known() => {
                if let (Some(x), Some(y)) = (value(0), value(1)) {
                    counter.add(x, y, first.is_hit());
                }
            }
            _ => {}
        }
    }

    /// The report. `rounded` says for each attribute whether reading it rounded some value.
    pub fn finish(self, rounded: Vec<bool>) -> Report {
        let findings = match self.worker {
            Worker::Sample { reservoirs, eligible, size, seed, .. } => {
                let samples = reservoirs.into_iter().map(Reservoir::into_sample).collect();
                Findings::Samples { samples, eligible, size, seed }
            }
            Worker::Count(counter) => Findings::Buckets(counter.places()),
            Worker::Select(mut selector) => Findings::Selected(selector.take()),
            Worker::Grid(counter) => Findings::Grid(counter.finish()),
            Worker::Matrix(matrix) => Findings::Matrix(matrix.finish()),
        };
        Report { censuses: self.censuses, rounded, findings }
    }
}
