//! Drops the rows of a batch that a task has no use for.

use serde::{Deserialize, Serialize};

use super::Batch;
use crate::mining::value::Outcome;

/// Which of the admitted rows are of use.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Eligible {
    /// Any.
    All,
    /// Those in which not every target is missing.
    WithTarget,
    /// Those that have every value and a known first target.
    Complete,
    /// Those in which some target is known.
    Known,
}

/// Picks the eligible rows of batch after batch.
pub struct RowFilter {
    eligible: Eligible,
    wanted: Vec<bool>,
    rows: Vec<u32>,
    picked: Batch,
}

impl RowFilter {
    /// A filter for these rows.
    pub fn new(eligible: Eligible) -> RowFilter {
        RowFilter { eligible, wanted: Vec::new(), rows: Vec::new(), picked: Batch::default() }
    }

    /// The eligible rows of `batch`, in order.
    pub fn sift<'a>(&'a mut self, batch: &'a Batch) -> &'a Batch {
        self.mark(batch);
        if all(&self.wanted) {
            return batch;
        }
        self.rows.resize(batch.rows(), 0);
        let mut count = 0;
        for (row, &wanted) in self.wanted.iter().enumerate() {
            self.rows[count] = row as u32;
            count += usize::from(wanted);
        }
        let (rows, picked) = (&self.rows[..count], &mut self.picked);
        picked.reshape(count, batch.targets.len(), batch.columns.len());
        picked.admitted.fill(true);
        picked.targets.iter_mut().zip(&batch.targets).for_each(|(to, from)| pick(rows, from, to));
        for (to, from) in picked.columns.iter_mut().zip(&batch.columns) {
            pick(rows, &from.keys, &mut to.keys);
            pick(rows, &from.present, &mut to.present);
            to.words.clone_from(&from.words);
            (to.rounded, to.nan) = (from.rounded, from.nan);
        }
        picked
    }

    fn mark(&mut self, batch: &Batch) {
        self.wanted.clear();
        self.wanted.resize(batch.rows(), self.eligible == Eligible::All);
        match self.eligible {
            Eligible::All => {}
            Eligible::WithTarget => self.add_any(&batch.targets, |outcome| !outcome.is_missing()),
            Eligible::Known => self.add_any(&batch.targets, Outcome::is_known),
            Eligible::Complete => {
                self.add_any(&batch.targets[..1], Outcome::is_known);
                batch.columns.iter().for_each(|column| self.narrow(&column.present));
            }
        }
        self.narrow(&batch.admitted);
    }

    fn add_any(&mut self, targets: &[Vec<Outcome>], test: impl Fn(Outcome) -> bool) {
        for outcomes in targets {
            self.wanted.iter_mut().zip(outcomes).for_each(|(wanted, &o)| *wanted |= test(o));
            if all(&self.wanted) {
                break;
            }
        }
    }

    fn narrow(&mut self, flags: &[bool]) {
        self.wanted.iter_mut().zip(flags).for_each(|(wanted, flag)| *wanted &= flag);
    }
}

/// Whether every flag is set. Unlike `Iterator::all` it never stops early, so it is vectorized.
#[inline]
pub fn all(flags: &[bool]) -> bool {
    flags.iter().fold(true, |all, flag| all & flag)
}

fn pick<T: Copy>(rows: &[u32], from: &[T], to: &mut [T]) {
    to.iter_mut().zip(rows).for_each(|(item, &row)| *item = from[row as usize]);
}
