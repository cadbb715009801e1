//! The best ranges of consecutive buckets (section 4).
//!
//! Every optimizer reads the same *points*: the running totals of rows and hits, from zero before
//! the first bucket to everything after the last. These are the paper's `Q_0` to `Q_M`. No bucket
//! is empty, so the rows of the points strictly ascend. Most optimizers take any [`Total`], with
//! weight in place of rows. A bucket may have no weight.

pub mod bound;
pub mod confidence;
pub mod exact;
pub mod gain;
pub mod goal;
pub mod rectangle;
pub mod refine;
pub mod single;
pub mod support;
pub mod threshold;

use bytemuck::{Pod, Zeroable};

use self::bound::Part;
pub use self::goal::{Goal, RangeGoal};
use self::threshold::Rate;
use super::host;
use super::store::{Memory, Stack, Store};
use super::tally::{Bounds, Bucket, Tally, Total};

/// Which ranges may be chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// Any.
    Between,
    /// Those that run to the largest value.
    AtLeast,
    /// Those that start at the smallest value.
    AtMost,
}

/// The buckets between two points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Span {
    /// The point before the first bucket.
    pub start: usize,
    /// The point after the last bucket.
    pub end: usize,
}

impl Span {
    /// The rows in the span.
    #[inline]
    pub fn tally<T: Total>(self, points: &impl Stack<T>) -> T {
        points.at(self.end) - points.at(self.start)
    }

    /// The span as one bucket. `bounds` gives those of the bucket at a position.
    fn range<T: Total>(
        self,
        points: &impl Stack<T>,
        bounds: impl Fn(usize) -> Bounds,
    ) -> Bucket<T> {
        let (first, last) = (bounds(self.start), bounds(self.end - 1));
        Bucket { bounds: Bounds { low: first.low, high: last.high }, tally: self.tally(points) }
    }
}

/// Every span of a one-sided shape, from right to left.
fn one_sided(shape: Shape, buckets: usize) -> impl Iterator<Item = Span> {
    (0..buckets).rev().map(move |bucket| match shape {
        Shape::AtMost => Span { start: 0, end: bucket + 1 },
        _ => Span { start: bucket, end: buckets },
    })
}

impl RangeGoal {
    /// Every optimal span, in the order that results are shown.
    pub fn spans<S: Store>(self, store: &S, points: &S::Stack<Tally>) -> S::Stack<Span> {
        let RangeGoal { goal, shape, max_ranges, .. } = self;
        match goal {
            Goal::Support { rate } => support::widest(store, points, rate, shape),
            Goal::Confidence { min_weight } => {
                // No ample range beats the best confidence, so the widest ranges that reach it
                // are exactly the optimal ones.
                match confidence::highest(store, points, min_weight, shape) {
                    Some(best) => support::widest(store, points, Rate::of(best), shape),
                    None => store.stack(),
                }
            }
            Goal::Gain { rate, .. } => gain::best(store, points, rate, max_ranges),
        }
    }

    /// Every optimal range of `buckets`.
    pub fn ranges(self, buckets: &[Bucket]) -> Vec<Bucket> {
        let points = points(buckets);
        self.spans(&Memory, &points)
            .into_iter()
            .map(|span| span.range(&points, |at| buckets[at].bounds))
            .collect()
    }

    /// The first optimal range of `buckets`, given their [`points`].
    pub fn first_range(self, points: &Vec<Tally>, buckets: &[Bucket]) -> Option<Bucket> {
        self.spans(&Memory, points).first().map(|span| span.range(points, |at| buckets[at].bounds))
    }
}

/// The points of buckets in memory.
pub fn points<P: Part>(buckets: &[P]) -> Vec<P::Total> {
    let (mut points, mut total) = (host::with_capacity(buckets.len() + 1), P::Total::default());
    points.push(total);
    points.extend(buckets.iter().map(|bucket| {
        total += bucket.bucket().tally;
        total
    }));
    points
}

/// Buckets that arrive one by one, kept in the form that the optimizers read.
pub struct Ladder<S: Store, T: Total = Tally> {
    store: S,
    points: S::Stack<T>,
    bounds: S::Stack<Bounds>,
    total: T,
}

impl<S: Store, T: Total> Ladder<S, T> {
    /// A ladder with no buckets.
    pub fn new(store: S) -> Self {
        let mut points = store.stack();
        points.add(T::default());
        Ladder { points, bounds: store.stack(), store, total: T::default() }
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

impl<S: Store> Ladder<S> {
    /// Every optimal range, in the order that results are shown.
    pub fn ranges(&self, goal: RangeGoal) -> impl Iterator<Item = Bucket> {
        let spans = goal.spans(&self.store, &self.points);
        (0..spans.size())
            .map(move |index| spans.at(index).range(&self.points, |at| self.bounds.at(at)))
    }
}
