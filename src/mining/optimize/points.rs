//! Every optimizer reads the same *points*: the running totals of rows and hits, from zero before
//! the first bucket to everything after the last. These are the paper's `Q_0` to `Q_M`. No bucket
//! is empty, so the rows of the points strictly ascend. Most optimizers take any [`Total`], with
//! weight in place of rows. A bucket may have no weight.

use super::RangeGoal;
use crate::mining::runtime::{Stack, Store};
use crate::mining::stats::{Bucket, Tally, Total};
use crate::mining::value::Bounds;

/// Buckets that arrive one by one, kept in the form that the optimizers read.
pub struct PrefixSums<S: Store, T: Total = Tally> {
    store: S,
    points: S::Stack<T>,
    bounds: S::Stack<Bounds>,
    total: T,
}

impl<S: Store, T: Total> PrefixSums<S, T> {
    /// Those of no buckets.
    pub fn new(store: S) -> Self {
        let mut points = store.stack();
        points.add(T::default());
        PrefixSums { points, bounds: store.stack(), store, total: T::default() }
    }

    /// Appends a bucket that has rows and lies above all before it.
    #[inline]
    pub fn add(&mut self, bucket: Bucket<T>) {
        self.total += bucket.tally;
        self.points.add(self.total);
        self.bounds.add(bucket.bounds);
    }

    /// The answer to a question that has only one.
    pub fn best(&self, goal: RangeGoal<T>) -> Option<Bucket<T>> {
        let span = goal.span(&self.store, &self.points)?;
        Some(span.range(&self.points, |at| self.bounds.at(at)))
    }
}

impl<S: Store> PrefixSums<S> {
    /// Every optimal range, in the order that results are shown.
    pub fn ranges(&self, goal: RangeGoal) -> impl Iterator<Item = Bucket> {
        let spans = goal.spans(&self.store, &self.points);
        (0..spans.size())
            .map(move |index| spans.at(index).range(&self.points, |at| self.bounds.at(at)))
    }
}
