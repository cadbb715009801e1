//! The four questions that have a single answer, for any kind of total.
//!
//! Of equally good ranges the answer is the lightest, then that with the fewest rows, then the
//! leftmost. So it never ends on rows without weight, unless its shape fixes that end.

use std::cmp::Reverse;

use super::bound::{Part, Rival};
use super::threshold::Rate;
use super::{Shape, Span, confidence, gain, points, support};
use crate::mining::store::{Memory, Stack, Store};
use crate::mining::tally::Total;

/// What makes a range the best.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub enum Merit<T: Total> {
    /// The most weight at a rate, and then the highest total.
    Weight { rate: Rate<T> },
    /// The highest ratio of total to weight.
    Ratio,
    /// The most gain over a rate, which must be at least `min_gain`. That is not negative.
    Gain { rate: Rate<T>, min_gain: T::Gain },
}

/// A question about the ranges of a shape that weigh at least `min_weight`, which is positive.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct Single<T: Total> {
    pub merit: Merit<T>,
    pub min_weight: T::Weight,
    pub shape: Shape,
}

impl<T: Total> Single<T> {
    /// The best span.
    pub fn span<S: Store>(self, store: &S, points: &S::Stack<T>) -> Option<Span> {
        let Single { merit, min_weight, shape } = self;
        match merit {
            Merit::Weight { rate } => {
                let ties = support::heaviest(store, points, rate, shape);
                let spans = (0..ties.size()).map(|index| ties.at(index));
                let ample = spans.filter(|span| span.tally(points).weight() >= min_weight);
                ample.map(|span| self.trimmed(span, points)).max_by_key(|span| {
                    let tally = span.tally(points);
                    (rate.gain(tally), Reverse((tally.tally().rows, span.start)))
                })
            }
            // The ranges with the highest ratio are those that lose nothing against it.
            Merit::Ratio => {
                let highest = confidence::highest(store, points, min_weight, shape)?;
                gain::best_ample(points, Rate::of(highest), min_weight, shape)
            }
            Merit::Gain { rate, min_gain } => gain::best_ample(points, rate, min_weight, shape)
                .filter(|span| rate.gain(span.tally(points)) >= min_gain),
        }
    }

    /// A span that has weight, without the weightless buckets at its free ends.
    fn trimmed(self, mut span: Span, points: &impl Stack<T>) -> Span {
        let is_weightless = |at: usize| points.at(at).weight() == points.at(at + 1).weight();
        while self.shape != Shape::AtMost && is_weightless(span.start) {
            span.start += 1;
        }
        while self.shape != Shape::AtLeast && is_weightless(span.end - 1) {
            span.end -= 1;
        }
        span
    }

    /// Marks the buckets inside which the best range over the raw values could end. Returns whether
    /// there is an answer on their boundaries.
    pub fn mark_open<P: Part<Total = T>>(self, buckets: &[P], open: &mut [bool]) -> bool {
        let Single { merit, min_weight, shape } = self;
        let points = points(buckets);
        let best = self.span(&Memory, &points).map(|span| span.tally(&points));
        let none = T::Gain::default();
        let (rate, min_weight, min_gain) = match (merit, best) {
            (Merit::Weight { rate }, _) => (rate, best.map_or(min_weight, T::weight), none),
            // There is too little weight, however it is split.
            (Merit::Ratio, None) => return false,
            (Merit::Ratio, Some(best)) => (Rate::of(best), min_weight, none),
            (Merit::Gain { rate, min_gain }, _) => {
                (rate, min_weight, best.map_or(min_gain, |best| rate.gain(best)))
            }
        };
        Rival { rate, min_weight, min_gain, shape }.ends(buckets).for_each(|at| open[at] = true);
        best.is_some()
    }
}
