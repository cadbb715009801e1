//! The counters of [`crate::mining::bucket`] as accumulators.

use std::rc::Rc;

use super::Accumulator;
use super::accumulator::add_each;
use crate::mining::batch::{Batch, Eligible, Form};
use crate::mining::bucket::{
    AttributeCounts, BucketCounter, Grid, GridCounter, Isa, MAX_CUTS, MAX_SIDE, Matrix, ROWS, Tree,
};
use crate::mining::runtime::{Result, host};
use crate::mining::stats::Bucket;
use crate::mining::value::Key;

/// Counts one attribute against the first target, with a bucket for each place, empty ones included.
pub type RowCounter = BucketCounter<ROWS>;

fn are_valid(cuts: &[Vec<Key>], most: usize, forms: &[Form], targets: usize) -> bool {
    let is_valid = |cuts: &Vec<Key>| cuts.len() <= most && cuts.is_sorted();
    forms.len() == cuts.len() && targets > 0 && cuts.iter().all(is_valid)
}

impl Accumulator for RowCounter {
    type Task = Vec<Key>;
    type Output = Vec<Bucket>;

    fn start(cuts: Vec<Key>, forms: &[Form], targets: usize) -> Option<Self> {
        are_valid(std::slice::from_ref(&cuts), MAX_CUTS, forms, targets)
            .then(|| BucketCounter::new(Rc::new(Tree::new(&cuts))))
    }

    fn eligible(&self) -> Option<Eligible> {
        Some(Eligible::Complete)
    }

    fn update(&mut self, batch: &Batch) {
        self.add_rows(&batch.columns[0].keys, &batch.targets[0])
    }

    fn finish(self) -> Vec<Bucket> {
        self.places()
    }

    fn merge(sum: &mut Vec<Bucket>, more: Vec<Bucket>) -> Result<()> {
        add_each(sum, more, Bucket::absorb)
    }
}

impl Accumulator for GridCounter {
    type Task = [Vec<Key>; 2];
    type Output = Grid;

    fn start(cuts: Self::Task, forms: &[Form], targets: usize) -> Option<Self> {
        are_valid(&cuts, 2 * MAX_SIDE, forms, targets).then(|| GridCounter::new(&cuts))
    }

    fn eligible(&self) -> Option<Eligible> {
        Some(Eligible::Complete)
    }

    fn update(&mut self, batch: &Batch) {
        self.add([0, 1].map(|axis| &*batch.columns[axis].keys), &batch.targets[0])
    }

    fn finish(self) -> Grid {
        GridCounter::finish(self)
    }

    fn merge(sum: &mut Grid, more: Grid) -> Result<()> {
        sum.merge(more);
        Ok(())
    }
}

impl Accumulator for Matrix {
    type Task = Vec<Vec<Key>>;
    type Output = Vec<AttributeCounts>;

    fn start(cuts: Self::Task, forms: &[Form], targets: usize) -> Option<Self> {
        let counters: usize = cuts.iter().map(|cuts| (cuts.len() + 1) * targets).sum();
        ((1..=1 << 28).contains(&counters) && are_valid(&cuts, MAX_CUTS, forms, targets))
            .then(|| Matrix::new(&cuts, targets, Isa::best()))
    }

    fn eligible(&self) -> Option<Eligible> {
        Some(Eligible::Known)
    }

    fn update(&mut self, batch: &Batch) {
        self.add(&batch.targets, |at| (&batch.columns[at].keys, &batch.columns[at].present))
    }

    fn finish(self) -> Vec<AttributeCounts> {
        Matrix::finish(self)
    }

    fn merge(sum: &mut Vec<AttributeCounts>, more: Vec<AttributeCounts>) -> Result<()> {
        add_each(sum, more, |sum, more| {
            host::tick();
            sum.merge(more)
        })
    }

    fn append(sum: &mut Vec<AttributeCounts>, more: Vec<AttributeCounts>) -> Result<()> {
        sum.extend(more);
        Ok(())
    }
}
