//! The four questions that have a single answer, for any kind of total.
//!
//! Of equally good ranges the answer is the lightest, then that with the fewest rows, then the
//! leftmost. So it never ends on rows without weight, unless its shape fixes that end.

use std::cmp::Reverse;

use super::bound::{Rival, points};
use super::{Goal, Part, RangeGoal, RangeShape, Span, confidence, gain, support};
use crate::mining::runtime::{Memory, Stack, Store};
use crate::mining::stats::{Rate, Total};

impl<T: Total> RangeGoal<T> {
    /// The best span.
    pub fn span<S: Store>(self, store: &S, points: &S::Stack<T>) -> Option<Span> {
        let RangeGoal { goal, shape, min_gain, .. } = self;
        match goal {
            Goal::Support { rate } => {
                let ties = support::heaviest(store, points, rate, T::Weight::default(), shape);
                let spans = (0..ties.size()).map(|index| ties.at(index));
                let ample = spans.filter(|span| span.tally(points).weight() > T::Weight::default());
                ample.map(|span| self.trimmed(span, points)).max_by_key(|span| {
                    let tally = span.tally(points);
                    (rate.gain(tally), Reverse((tally.tally().weight, span.start)))
                })
            }
            // The ranges with the highest ratio are those that lose nothing against it.
            Goal::Confidence { min_weight } => {
                let highest = confidence::highest(store, points, min_weight, shape)?;
                gain::best_ample(points, Rate::of(highest), min_weight, shape)
            }
            Goal::Gain { rate, min_weight } => gain::best_ample(points, rate, min_weight, shape)
                .filter(|span| rate.gain(span.tally(points)) >= min_gain),
        }
    }

    /// A span that has weight, without the weightless buckets at its free ends.
    fn trimmed(self, mut span: Span, points: &impl Stack<T>) -> Span {
        let is_weightless = |at: usize| points.at(at).weight() == points.at(at + 1).weight();
        while self.shape != RangeShape::AtMost && is_weightless(span.start) {
            span.start += 1;
        }
        while self.shape != RangeShape::AtLeast && is_weightless(span.end - 1) {
            span.end -= 1;
        }
        span
    }

    /// Marks the buckets inside which the best range over the raw values could end. Returns whether
    /// there is an answer on their boundaries.
    pub fn mark_open<P: Part<Total = T>>(self, buckets: &[P], open: &mut [bool]) -> bool {
        let RangeGoal { goal, shape, min_gain, .. } = self;
        let points = points(buckets);
        let best = self.span(&Memory, &points).map(|span| span.tally(&points));
        let none = T::Gain::default();
        let (rate, min_weight, min_gain) = match (goal, best) {
            (Goal::Support { rate }, _) => (rate, best.map_or(T::least_weight(), T::weight), none),
            // There is too little weight, however it is split.
            (Goal::Confidence { .. }, None) => return false,
            (Goal::Confidence { min_weight }, Some(best)) => (Rate::of(best), min_weight, none),
            (Goal::Gain { rate, min_weight }, _) => {
                (rate, min_weight, best.map_or(min_gain, |best| rate.gain(best)))
            }
        };
        Rival { rate, min_weight, min_gain, shape }.ends(buckets).for_each(|at| open[at] = true);
        best.is_some()
    }
}
