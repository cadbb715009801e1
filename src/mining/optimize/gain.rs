//! The disjoint ranges with the largest total gain (the end of section 4.2, and beyond it).
//!
//! The running gain rises and falls along the buckets. One range is its largest rise, which
//! Kadane's algorithm finds. For several, each turning point is paired with the one that cancels
//! it, as in rainflow counting. A pair is a *swing*: a rise that can become a range, or a fall that
//! can be cut out of one. Either adds one range and its own size to the total, and a swing is
//! smaller than any that it lies in, so the `k` largest swings give the best `k` ranges in
//! O(M log k).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::span::one_sided;
use super::{RangeShape, Span};
use crate::mining::runtime::{Stack, Store};
use crate::mining::stats::{Rate, Tally, Total};

/// The most ranges that a user may ask for.
pub const MAX_RANGES: usize = 1000;

/// A gain, then minus the rows. Of equal gains the one with fewer rows is greater, so no range
/// keeps an end that adds nothing, and no two points are level.
type Height = (i128, i64);

#[inline]
fn height(rate: Rate, tally: Tally) -> Height {
    (rate.gain(tally), -tally.weight)
}

/// At most `max_ranges` disjoint spans of positive gain with the largest total, left to right.
pub fn best<S: Store>(
    store: &S,
    points: &S::Stack<Tally>,
    rate: Rate,
    max_ranges: usize,
) -> S::Stack<Span> {
    let mut spans: S::Stack<Span> = store.stack();
    if max_ranges == 1 {
        kadane(points, rate).into_iter().for_each(|span| spans.add(span));
        return spans;
    }
    let swings = largest_swings(store, points, rate, max_ranges);
    let mut ends: Vec<usize> = swings.iter().flat_map(|swing| [swing.from.0, swing.to]).collect();
    ends.sort_unstable();
    ends.as_chunks().0.iter().for_each(|&[start, end]| spans.add(Span { start, end }));
    spans
}

fn kadane(points: &impl Stack<Tally>, rate: Rate) -> Option<Span> {
    let (mut start, mut lowest) = (0, points.at(0));
    let (mut best, mut highest): (_, Height) = (None, (0, 0));
    for end in 1..points.size() {
        let point = points.at(end);
        let rise = height(rate, point - lowest);
        if rise.0 <= 0 {
            (start, lowest) = (end, point);
        } else if rise > highest {
            (best, highest) = (Some(Span { start, end }), rise);
        }
    }
    best
}

/// The span of most gain among those of at least `min_weight`, which is positive. Of equal ones it
/// is the lightest, then that with the fewest rows, then the leftmost.
pub fn best_ample<T: Total>(
    points: &impl Stack<T>,
    rate: Rate<T>,
    min_weight: T::Weight,
    shape: RangeShape,
) -> Option<Span> {
    let merit = |span: &Span| {
        let tally = span.tally(points);
        (rate.gain(tally), Reverse((tally.weight(), tally.tally().weight, span.start)))
    };
    if shape != RangeShape::Between {
        let spans = one_sided(shape, points.size() - 1);
        return spans.filter(|span| span.tally(points).weight() >= min_weight).max_by_key(merit);
    }
    // Kadane's algorithm, with the starts trailing `min_weight` behind the end.
    let (mut starts, mut lowest) = (0, None);
    let spans = (1..points.size()).filter_map(|end| {
        let weight = points.at(end).weight();
        while weight - points.at(starts).weight() >= min_weight {
            let gain = rate.gain(points.at(starts));
            if lowest.is_none_or(|(_, _, lowest)| gain <= lowest) {
                lowest = Some((starts, points.at(starts), gain));
            }
            starts += 1;
        }
        let (start, first, _) = lowest?;
        let tally = points.at(end) - first;
        Some((rate.gain(tally), Reverse((tally.weight(), tally.tally().weight, start, end))))
    });
    spans.max().map(|(_, Reverse((_, _, start, end)))| Span { start, end })
}

/// Two turning points that cancel each other. Of equal swings the leftmost is the greatest.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Swing {
    pub(super) size: Height,
    from: Reverse<usize>,
    to: usize,
}

/// The `count` largest swings of positive gain, largest first.
pub(super) fn largest_swings<S: Store>(
    store: &S,
    points: &S::Stack<Tally>,
    rate: Rate,
    count: usize,
) -> Vec<Swing> {
    // The curve is taken to come from infinitely high and to end infinitely low, so that every
    // real turning point finds a partner. The turns still unpaired close in: maxima fall, minima rise.
    let mut turns: S::Stack<usize> = store.stack();
    let (before, after) = (usize::MAX, points.size());
    let level = |point: usize| match point {
        _ if point == before => (i128::MAX, 0),
        _ if point == after => (i128::MIN, 0),
        _ => height(rate, points.at(point)),
    };
    let mut largest = BinaryHeap::new();
    turns.add(before);
    turns.add(0);
    for point in 1..=after {
        let here = level(point);
        let was_falling = turns.size() % 2 == 0;
        let falling = here < level(turns.below_top(0));
        if falling == was_falling {
            turns.discard(1);
        }
        // The last two turns cancel once the curve, moving on, passes the earlier of them.
        while turns.size() >= 3 && (here < level(turns.below_top(1))) == falling {
            let (from, to) = (turns.below_top(1), turns.below_top(0));
            turns.discard(2);
            let (top, bottom) = if falling { (to, from) } else { (from, to) };
            let size = height(rate, points.at(top) - points.at(bottom));
            if size.0 > 0 {
                largest.push(Reverse(Swing { size, from: Reverse(from), to }));
                if largest.len() > count {
                    largest.pop();
                }
            }
        }
        turns.add(point);
    }
    largest.into_sorted_vec().into_iter().map(|Reverse(swing)| swing).collect()
}
