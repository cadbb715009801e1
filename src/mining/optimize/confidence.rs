//! The highest confidence of an ample range, by convex hulls in linear time (Algorithms 4.1, 4.2).
//!
//! A range's confidence is the slope between its two points. The paper fixes the start and takes
//! the tangent to the upper hull of the ends, which it must build first and then undo. This is the
//! mirror image: it fixes the end and takes the tangent to the lower hull of the starts. That hull
//! only grows, so one pass does it all.

use super::RangeShape;
use super::span::one_sided;
use crate::mining::runtime::{Stack, Store};
use crate::mining::stats::Total;

/// The rows of a most confident span among those of at least `min_weight`, which is positive.
pub fn highest<S: Store, T: Total>(
    store: &S,
    points: &S::Stack<T>,
    min_weight: T::Weight,
    shape: RangeShape,
) -> Option<T> {
    if shape != RangeShape::Between {
        return one_sided(shape, points.size() - 1)
            .map(|span| span.tally(points))
            .filter(|tally| tally.weight() >= min_weight)
            .max_by(|a, b| a.cmp_ratio(*b));
    }

    let mut lower_hull: S::Stack<T> = store.stack();
    // Where the last tangent touched. A later tangent that touches to its left is no steeper, so
    // the hull before it is never looked at again.
    let mut touch = 0;
    let (mut starts, mut start) = (0, points.at(0));
    let mut best: Option<T> = None;
    for end in (1..points.size()).map(|index| points.at(index)) {
        while end.weight() - start.weight() >= min_weight {
            while lower_hull.size() >= touch + 2
                && !is_below_line(lower_hull.below_top(1), lower_hull.below_top(0), start)
            {
                lower_hull.discard(1);
            }
            lower_hull.add(start);
            starts += 1;
            start = points.at(starts);
        }
        if starts == 0 {
            continue;
        }
        while touch + 1 < lower_hull.size()
            && is_below_line(lower_hull.at(touch), lower_hull.at(touch + 1), end)
        {
            touch += 1;
        }
        let tangent = end - lower_hull.at(touch);
        if best.is_none_or(|best| tangent.cmp_ratio(best).is_gt()) {
            best = Some(tangent);
        }
    }
    best
}

/// Whether `middle` is strictly below the line from `left` to `right`.
#[inline]
fn is_below_line<T: Total>(left: T, middle: T, right: T) -> bool {
    (middle - left).cmp_ratio(right - left).is_lt()
}
