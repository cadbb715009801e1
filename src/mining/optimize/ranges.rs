//! Chooses the optimizer that answers a goal.

use super::bound::points;
use super::{Goal, RangeGoal, Span, confidence, gain, support};
use crate::mining::runtime::{Memory, Store};
use crate::mining::stats::{Bucket, Rate, Tally};

impl RangeGoal {
    /// Every optimal span, in the order that results are shown.
    pub fn spans<S: Store>(self, store: &S, points: &S::Stack<Tally>) -> S::Stack<Span> {
        let RangeGoal { goal, shape, max_ranges, .. } = self;
        match goal {
            Goal::Support { rate } => support::widest(store, points, rate, 0, shape),
            Goal::Confidence { min_weight } => {
                // No ample range beats the best confidence, so the widest ranges that reach it
                // are exactly the optimal ones.
                match confidence::highest(store, points, min_weight, shape) {
                    Some(best) => {
                        support::widest(store, points, Rate::of(best), best.weight, shape)
                    }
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
