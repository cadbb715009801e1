//! A range of consecutive buckets, and the shapes that it may have.

use bytemuck::{Pod, Zeroable};

use crate::mining::runtime::Stack;
use crate::mining::stats::{Bucket, Total};
use crate::mining::value::Bounds;

/// Which ranges may be chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RangeShape {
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
    pub(super) fn range<T: Total>(
        self,
        points: &impl Stack<T>,
        bounds: impl Fn(usize) -> Bounds,
    ) -> Bucket<T> {
        let (first, last) = (bounds(self.start), bounds(self.end - 1));
        Bucket { bounds: Bounds { low: first.low, high: last.high }, tally: self.tally(points) }
    }
}

/// Every span of a one-sided shape, from right to left.
pub(super) fn one_sided(shape: RangeShape, buckets: usize) -> impl Iterator<Item = Span> {
    (0..buckets).rev().map(move |bucket| match shape {
        RangeShape::AtMost => Span { start: 0, end: bucket + 1 },
        _ => Span { start: bucket, end: buckets },
    })
}
