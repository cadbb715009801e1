//! The passes of the search for an optimized average. The attribute is each batch's first column.

use serde::{Deserialize, Serialize};

use super::picker::{Picked, Picker};
use super::slot::{Counter, Marks, Slot};
use super::{Entries, Layout, Seen};
use crate::mining::bucket::sample::{Reservoir, Sample};
use crate::mining::error::Result;
use crate::mining::host;
use crate::mining::scan::batch::{Batch, Form};
use crate::mining::scan::select::Selection;
use crate::mining::scan::wire;
use crate::mining::value::{Key, float_key};

/// The most values in a sample, and the most cuts.
const MAX_KEYS: usize = 1 << 19;

/// What to do with the rows.
#[derive(Clone, Serialize, Deserialize)]
pub struct Task {
    pub(super) layout: Layout,
    pub(super) job: Job,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Job {
    /// Sample the attribute and the measure, in the rows that can be in a range.
    Sample { size: usize, seed: i64 },
    /// Add up each bucket.
    Count { cuts: Vec<Key>, marks: Marks },
    /// Fetch some rows.
    Select { selection: Selection, rows: usize },
}

impl Task {
    /// Whether it fits batches of these columns and targets. Anyone can send a task.
    pub fn is_sound(&self, forms: &[Form], targets: usize) -> bool {
        matches!(forms.first(), Some(Form::Value(_)))
            && self.layout.measure.is_some()
            && self.layout.is_sound(forms, targets)
            && match &self.job {
                Job::Sample { size, .. } => (1..=MAX_KEYS).contains(size),
                Job::Count { cuts, .. } => cuts.len() <= MAX_KEYS && cuts.is_sorted(),
                Job::Select { selection, .. } => selection.is_sound(),
            }
    }
}

/// The result of a task.
#[derive(Serialize, Deserialize)]
pub struct Findings(pub(super) Found);

/// The result of each [`Job`], in the same order.
#[derive(Serialize, Deserialize)]
pub(super) enum Found {
    Samples {
        samples: [Sample; 2],
        size: usize,
        seed: i64,
    },
    /// A slot for each place, empty ones included.
    Slots {
        slots: Vec<Slot>,
        seen: Box<Seen>,
    },
    Rows(Vec<Picked>),
}

impl Findings {
    /// Adds the findings of the same task on other rows.
    pub fn merge(&mut self, other: Findings) -> Result<()> {
        match (&mut self.0, other.0) {
            (Found::Samples { samples, size, seed }, Found::Samples { samples: more, .. }) => {
                samples
                    .iter_mut()
                    .zip(more)
                    .for_each(|(ours, more)| ours.merge(more, *size, *seed));
            }
            (Found::Slots { slots, seen }, Found::Slots { slots: more, seen: also })
                if slots.len() == more.len() =>
            {
                seen.merge(*also);
                slots.iter_mut().zip(&more).for_each(|(ours, more)| ours.merge(more));
            }
            (Found::Rows(rows), Found::Rows(more)) => {
                host::reserve(rows, more.len());
                rows.extend(more);
            }
            _ => return Err(wire::unexpected()),
        }
        Ok(())
    }

    /// Fails, since a task's three columns are never split.
    pub fn beside(&mut self, _other: Findings) -> Result<()> {
        Err(wire::unexpected())
    }
}

/// A task being carried out.
pub struct Worker(State);

enum State {
    Sample { entries: Box<Entries>, reservoirs: Box<[Reservoir; 2]>, size: usize, seed: i64 },
    Count(Box<Counter>),
    Select(Box<Picker>, Vec<Picked>),
}

impl Worker {
    /// Starts on a sound task.
    pub fn new(Task { layout, job }: Task, _forms: &[Form]) -> Worker {
        Worker(match job {
            Job::Sample { size, seed } => {
                let reservoirs = Box::new([0, 1].map(|_| Reservoir::new(size, seed)));
                State::Sample { entries: Entries::new(layout).into(), reservoirs, size, seed }
            }
            Job::Count { cuts, marks } => State::Count(Counter::new(layout, &cuts, marks).into()),
            Job::Select { selection, rows } => {
                State::Select(Picker::new(layout, selection, rows).into(), Vec::new())
            }
        })
    }

    /// Takes some rows.
    pub fn add(&mut self, batch: &Batch) -> Result<()> {
        match &mut self.0 {
            State::Sample { entries, reservoirs, .. } => {
                entries.decode(batch);
                for row in
                    (0..batch.rows()).filter(|&row| batch.admitted[row] && entries.known()[row])
                {
                    if let Some(key) = batch.columns[0].get(row) {
                        reservoirs[0].offer(key, 1);
                        reservoirs[1].offer(
                            float_key(entries.value(row)),
                            (entries.weight(row) > 0.0).into(),
                        );
                    }
                }
            }
            State::Count(counter) => counter.add(batch),
            State::Select(picker, picked) => picked.extend(picker.pick(batch)),
        }
        Ok(())
    }

    /// What was found.
    pub fn finish(self) -> Findings {
        Findings(match self.0 {
            State::Sample { reservoirs, size, seed, .. } => {
                Found::Samples { samples: reservoirs.map(Reservoir::into_sample), size, seed }
            }
            State::Count(counter) => {
                let (slots, seen) = counter.finish();
                Found::Slots { slots, seen: seen.into() }
            }
            State::Select(_, picked) => Found::Rows(picked),
        })
    }
}
