//! The widest ranges that reach a confidence, in linear time (Algorithms 4.3 and 4.4).

use super::span::one_sided;
use super::{RangeShape, Span};
use crate::mining::runtime::{Stack, Store};
use crate::mining::stats::{Rate, Tally, Total};

/// All spans that reach `rate` with the most rows: by hits descending, then from left to right.
/// They have at least `min_weight`.
pub fn widest<S: Store>(
    store: &S,
    points: &S::Stack<Tally>,
    rate: Rate,
    min_weight: i64,
    shape: RangeShape,
) -> S::Stack<Span> {
    in_result_order(store, points, &heaviest(store, points, rate, min_weight, shape))
}

/// The spans that reach `rate` with the most weight, from right to left. Of those that differ only
/// by buckets without weight, it gives at least one.
pub(super) fn heaviest<S: Store, T: Total>(
    store: &S,
    points: &S::Stack<T>,
    rate: Rate<T>,
    min_weight: T::Weight,
    shape: RangeShape,
) -> S::Stack<Span> {
    let mut ties: S::Stack<Span> = store.stack();
    let mut most = min_weight;
    let mut offer = |span: Span| {
        let weight = span.tally(points).weight();
        if weight > most {
            most = weight;
            ties.keep(0);
        }
        if weight == most {
            ties.add(span);
        }
        most
    };
    match shape {
        RangeShape::Between => longest_from_each_start(store, points, rate, min_weight, offer),
        _ => one_sided(shape, points.size() - 1)
            .filter(|span| rate.gain(span.tally(points)) >= T::Gain::default())
            .for_each(|span| _ = offer(span)),
    }
    ties
}

/// Offers, from right to left, the longest confident span from each start that can be optimal.
/// Each offer gives the `weight` that the next must have.
fn longest_from_each_start<S: Store, T: Total>(
    store: &S,
    points: &S::Stack<T>,
    rate: Rate<T>,
    mut weight: T::Weight,
    mut offer: impl FnMut(Span) -> T::Weight,
) {
    let gain = |point: usize| rate.gain(points.at(point));

    // Algorithm 4.3. A start is effective when no confident span ends there, which is when its
    // running gain is below every earlier one.
    let mut effective: S::Stack<usize> = store.stack();
    let mut lowest = gain(0);
    for start in 0..points.size() - 1 {
        let here = gain(start);
        if here < lowest || start == 0 {
            lowest = here;
            effective.add(start);
        }
    }

    // Algorithm 4.4. An earlier effective start never reaches farther (Lemma 4.2).
    let mut end = points.size() - 1;
    let mut at_end = gain(end);
    for start in (0..effective.size()).rev().map(|index| effective.at(index)) {
        if points.at(end).weight() - points.at(start).weight() < weight {
            continue;
        }
        let needed = gain(start);
        while at_end < needed {
            end -= 1;
            at_end = gain(end);
        }
        if end > start {
            weight = offer(Span { start, end });
        }
    }
}

/// Reverses `ties`, then sorts them stably by hits descending. It is a radix sort, because there
/// can be more ties than fit in memory; they seldom differ in hits, and then it makes no pass.
fn in_result_order<S: Store>(
    store: &S,
    points: &S::Stack<Tally>,
    ties: &S::Stack<Span>,
) -> S::Stack<Span> {
    // With the sign bit flipped, negative totals sort as the smaller ones.
    let hits = |span: Span| span.tally(points).total ^ i64::MIN;
    let mut sorted: S::Stack<Span> = store.stack();
    let (mut in_any, mut in_all) = (0, -1);
    for span in (0..ties.size()).rev().map(|index| ties.at(index)) {
        sorted.add(span);
        in_any |= hits(span);
        in_all &= hits(span);
    }
    for bit in (0..i64::BITS).filter(|bit| (in_any & !in_all) >> bit & 1 == 1) {
        let unsorted = std::mem::replace(&mut sorted, store.stack());
        for wanted in [1, 0] {
            let spans = (0..unsorted.size()).map(|index| unsorted.at(index));
            spans.filter(|&span| hits(span) >> bit & 1 == wanted).for_each(|span| sorted.add(span));
        }
    }
    sorted
}
