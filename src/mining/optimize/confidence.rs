//! The highest confidence of an ample range, by convex hulls in linear time (Algorithms 4.1, 4.2).
//!
//! A range's confidence is the slope between its two points. The paper fixes the start and takes
//! the tangent to the upper hull of the ends, which it must build first and then undo. This is the
//! mirror image: it fixes the end and takes the tangent to the lower hull of the starts. That hull
//! only grows, so one pass does it all.
//!
//! Few ends beat the best rate so far, and a running minimum of the gain over that rate tells which.
//! The hull is brought up to date only for those, and from that minimum on.

use std::hint::select_unpredictable;

use super::RangeShape;
use super::span::one_sided;
use crate::mining::runtime::{Stack, Store};
use crate::mining::stats::{Rate, Total};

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
    // The starts that are far enough from the end, and those of them that the hull has caught up with.
    let (mut starts, mut start, mut in_hull) = (0, points.at(0), 0);
    // The start with the least running gain over the best rate, and that gain.
    let (mut lowest, mut least) = (0, T::Gain::default());
    let mut best = T::default();
    for end in (1..points.size()).map(|index| points.at(index)) {
        let rate = Rate::of(best);
        while end.weight() - start.weight() >= min_weight {
            let here = rate.gain(start);
            (lowest, least) = select_unpredictable(here < least, (starts, here), (lowest, least));
            starts += 1;
            start = points.at(starts);
        }
        if starts == 0 || in_hull > 0 && rate.gain(end) <= least {
            continue;
        }
        if lowest >= in_hull {
            lower_hull.keep(0);
            (touch, in_hull) = (0, lowest);
        }
        for start in (in_hull..starts).map(|index| points.at(index)) {
            while lower_hull.size() >= touch + 2
                && !is_below_line(lower_hull.below_top(1), lower_hull.below_top(0), start)
            {
                lower_hull.discard(1);
            }
            lower_hull.add(start);
        }
        while touch + 1 < lower_hull.size()
            && is_below_line(lower_hull.at(touch), lower_hull.at(touch + 1), end)
        {
            touch += 1;
        }
        (best, in_hull) = (end - lower_hull.at(touch), starts);
        least = Rate::of(best).gain(end);
    }
    (in_hull > 0).then_some(best)
}

/// Whether `middle` is strictly below the line from `left` to `right`.
#[inline]
fn is_below_line<T: Total>(left: T, middle: T, right: T) -> bool {
    (middle - left).cmp_ratio(right - left).is_lt()
}
