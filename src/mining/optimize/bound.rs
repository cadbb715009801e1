//! Which buckets could hide the end of a range that rivals the best one found on bucket boundaries.
//!
//! A range that ends inside a bucket does best if it gets all of that bucket's hits and none of its
//! misses. If even that is not enough, the bucket's inside does not matter.

use super::threshold::Rate;
use super::{Goal, Shape, gain, points};
use crate::mining::host;
use crate::mining::store::Memory;
use crate::mining::tally::{Bucket, Tally};

/// The ranges to look out for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Rivals {
    Better,
    BetterOrTied,
}

/// For each bucket, whether an optimal range over the raw values could end inside it.
pub fn open_buckets(goal: Goal, buckets: &[Bucket]) -> Vec<bool> {
    let best = goal.first_range(&points(buckets), buckets).map(|range| range.tally);
    let mut open = vec![false; buckets.len()];
    rivalled(goal, buckets, best, Rivals::BetterOrTied).for_each(|bucket| open[bucket] = true);
    open
}

/// Whether the counts prove that nothing over the raw values beats the answer on bucket
/// boundaries, whose first range has the rows `first`.
pub fn is_proved(goal: Goal, buckets: &[Bucket], first: Tally) -> bool {
    buckets.iter().all(Bucket::is_single_valued)
        || rivalled(goal, buckets, Some(first), Rivals::Better).next().is_none()
}

/// Positions of open buckets. They come lazily, since the first one settles a proof.
type Open<'a> = Box<dyn Iterator<Item = usize> + 'a>;

fn rivalled(goal: Goal, buckets: &[Bucket], best: Option<Tally>, rivals: Rivals) -> Open<'_> {
    let to_rival = |best: Tally| best.rows.saturating_add(i64::from(rivals == Rivals::Better));
    match (goal, best) {
        (Goal::Support { rate, shape }, _) => {
            confident_ends(buckets, rate, best.map_or(1, to_rival), shape)
        }
        // Too few rows have a value, however they are split.
        (Goal::Confidence { .. }, None) => Box::new(std::iter::empty()),
        (Goal::Confidence { min_rows, shape }, Some(best)) => {
            // Where the confidence cannot rise, only a range as wide can rival it.
            let at_ceiling =
                best.hits == best.rows || buckets.iter().all(|bucket| bucket.tally.hits == 0);
            let rows = if at_ceiling { to_rival(best) } else { min_rows };
            confident_ends(buckets, Rate::of(best), rows, shape)
        }
        (Goal::Gain { rate, max_ranges }, _) => gainful_ends(buckets, rate, max_ranges, rivals),
    }
}

/// The gain of a bucket's hits without its misses.
fn ceiling(rate: Rate, bucket: &Bucket) -> i128 {
    rate.gain(Tally { rows: bucket.tally.hits, hits: bucket.tally.hits })
}

/// The buckets in which a range of at least `min_rows` rows that reaches `rate` could end.
fn confident_ends(buckets: &[Bucket], rate: Rate, min_rows: i64, shape: Shape) -> Open<'_> {
    let anchored = shape != Shape::Between;
    let walk = buckets.iter().enumerate();
    let highs = (shape != Shape::AtLeast).then(|| far_ends(walk.clone(), rate, min_rows, anchored));
    let lows = (shape != Shape::AtMost).then(|| far_ends(walk.rev(), rate, min_rows, anchored));
    Box::new(highs.into_iter().flatten().chain(lows.into_iter().flatten()))
}

/// Walks the buckets in one direction, and gives those in which such a range could stop. If
/// `anchored`, the range must begin where the walk does.
fn far_ends<'a>(
    buckets: impl Iterator<Item = (usize, &'a Bucket)> + Clone,
    rate: Rate,
    min_rows: i64,
    anchored: bool,
) -> impl Iterator<Item = usize> {
    // The buckets in which the range may begin trail behind, `min_rows` away.
    let (mut beginnings, mut begun) = (buckets.clone(), Tally::default());
    let mut lowest_beginning: Option<i128> = None;
    let mut passed = Tally::default();
    buckets.filter_map(move |(position, bucket)| {
        // A range that stops inside the bucket leaves out at least one row.
        let reach = passed.rows + bucket.tally.rows - 1;
        while begun.rows < passed.rows && reach - begun.rows >= min_rows {
            let Some((_, first)) = beginnings.next() else { break };
            let whole = rate.gain(begun);
            begun += first.tally;
            let level = match (anchored, first.is_single_valued()) {
                (true, _) => 0,
                (false, true) => whole,
                (false, false) => rate.gain(begun) - ceiling(rate, first),
            };
            lowest_beginning = Some(lowest_beginning.map_or(level, |lowest| lowest.min(level)));
        }
        let from_earlier = lowest_beginning
            .is_some_and(|lowest| rate.gain(passed) + ceiling(rate, bucket) >= lowest);
        let from_within = (!anchored || passed.rows == 0)
            && bucket.tally.rows > min_rows
            && rate.gain(Tally { rows: min_rows, hits: bucket.tally.hits }) >= 0;
        passed += bucket.tally;
        (!bucket.is_single_valued() && (from_earlier || from_within)).then_some(position)
    })
}

/// The buckets in which one of the best `max_ranges` ranges could end.
///
/// The limit on ranges is traded for a price on each. Any set of at most `max_ranges` ranges gains
/// no more than its priced total plus `max_ranges` prices, and one pass from each side bounds the
/// priced total of every set with an end in a given bucket.
fn gainful_ends(buckets: &[Bucket], rate: Rate, max_ranges: usize, rivals: Rivals) -> Open<'_> {
    let swings = gain::largest_swings(&Memory, &points(buckets), rate, max_ranges + 1);
    let size = |rank: usize| swings.get(rank).map_or(0, |swing| swing.size.0);
    let to_rival = (0..max_ranges).map(size).sum::<i128>() + i128::from(rivals == Rivals::Better);
    // Any price is valid. Between the last swing taken and the first one left, it is tight.
    let price = (size(max_ranges - 1) + size(max_ranges)) / 2;

    // An end among hits alone would gain by moving on, and one among misses by moving back.
    let mixed = move |b: &Bucket| {
        !b.is_single_valued() && ceiling(rate, b) > 0 && b.tally.hits < b.tally.rows
    };
    // The best priced totals up to a boundary: with no range running on, and with one.
    let start = (0, -price);
    let step = move |(outside, inside): (i128, i128), bucket: &Bucket| {
        let through = inside + rate.gain(bucket.tally);
        let (stopped, running) = match mixed(bucket) {
            true => (inside + ceiling(rate, bucket), outside + ceiling(rate, bucket) - price),
            false => (through, through),
        };
        let outside = outside.max(through).max(stopped);
        (outside, through.max(running).max(outside - price))
    };

    let mut from_right = host::filled(start, buckets.len());
    for index in (1..buckets.len()).rev() {
        from_right[index - 1] = step(from_right[index], &buckets[index]);
    }
    let mut left = start;
    Box::new(buckets.iter().zip(from_right).enumerate().filter_map(
        move |(position, (bucket, right))| {
            let priced = (left.1 + right.0).max(left.0 + right.1) + ceiling(rate, bucket);
            left = step(left, bucket);
            (mixed(bucket) && priced + price * max_ranges as i128 >= to_rival).then_some(position)
        },
    ))
}
