//! Which buckets could hide the end of a range that rivals the best one found on bucket boundaries.
//!
//! A range that ends inside a bucket does best if it gets all of that bucket's hits and none of its
//! misses. If even that is not enough, the bucket's inside does not matter.

use std::borrow::Cow;

use super::{Goal, RangeGoal, RangeShape, gain};
use crate::mining::runtime::{Memory, host};
use crate::mining::stats::{Bucket, Rate, Tally, Total};

type Weight<P> = <<P as Part>::Total as Total>::Weight;

/// A bucket, with what is known of its inside.
pub trait Part: Sized {
    /// What it adds up.
    type Total: Total;

    /// Its bounds and its total.
    fn bucket(&self) -> Bucket<Self::Total>;

    /// The bounds and the plain counts of some.
    fn plain(parts: &[Self]) -> Cow<'_, [Bucket]> {
        let counts =
            |Bucket { bounds, tally }: Bucket<Self::Total>| Bucket { bounds, tally: tally.tally() };
        parts.iter().map(|part| counts(part.bucket())).collect()
    }

    /// No choice of its rows that has weight gains more than this.
    fn optimistic_gain(&self, rate: Rate<Self::Total>) -> <Self::Total as Total>::Gain;

    /// No choice that leaves out a row weighs more than this.
    fn most_inside(&self) -> Weight<Self>;

    /// False only if no choice of at least `weight` reaches `rate`.
    fn could_reach(&self, rate: Rate<Self::Total>, weight: Weight<Self>) -> bool;
}

impl Part for Bucket {
    type Total = Tally;

    #[inline]
    fn bucket(&self) -> Bucket {
        *self
    }

    fn plain(parts: &[Bucket]) -> Cow<'_, [Bucket]> {
        Cow::Borrowed(parts)
    }

    /// The gain of its hits without its misses.
    #[inline]
    fn optimistic_gain(&self, rate: Rate) -> i128 {
        rate.gain(Tally { weight: self.tally.total, total: self.tally.total })
    }

    #[inline]
    fn most_inside(&self) -> i64 {
        self.tally.weight - 1
    }

    #[inline]
    fn could_reach(&self, rate: Rate, rows: i64) -> bool {
        rate.gain(Tally { weight: rows, total: self.tally.total }) >= 0
    }
}

/// The ranges to look out for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Rivals {
    Better,
    BetterOrTied,
}

/// For each bucket, whether an optimal range over the raw values could end inside it.
pub fn open_buckets(goal: RangeGoal, buckets: &[Bucket]) -> Vec<bool> {
    let best = goal.first_range(&points(buckets), buckets).map(|range| range.tally);
    let mut open = vec![false; buckets.len()];
    rivalled(goal, buckets, best, Rivals::BetterOrTied).for_each(|bucket| open[bucket] = true);
    open
}

/// Whether the counts prove that nothing over the raw values beats the answer on bucket
/// boundaries, whose first range has the rows `first`.
pub fn is_proved(goal: RangeGoal, buckets: &[Bucket], first: Tally) -> bool {
    buckets.iter().all(Bucket::is_single_valued)
        || rivalled(goal, buckets, Some(first), Rivals::Better).next().is_none()
}

/// Positions of open buckets. They come lazily, since the first one settles a proof.
pub(super) type OpenPositions<'a> = Box<dyn Iterator<Item = usize> + 'a>;

fn rivalled(
    goal: RangeGoal,
    buckets: &[Bucket],
    best: Option<Tally>,
    rivals: Rivals,
) -> OpenPositions<'_> {
    let to_rival = |best: Tally| best.weight.saturating_add(i64::from(rivals == Rivals::Better));
    let RangeGoal { goal, shape, max_ranges, .. } = goal;
    match (goal, best) {
        (Goal::Support { rate }, _) => {
            confident_ends(buckets, rate, best.map_or(1, to_rival), shape)
        }
        // Too few rows have a value, however they are split.
        (Goal::Confidence { .. }, None) => Box::new(std::iter::empty()),
        (Goal::Confidence { min_weight }, Some(best)) => {
            // Where the confidence cannot rise, only a range as wide can rival it.
            let at_ceiling =
                best.total == best.weight || buckets.iter().all(|bucket| bucket.tally.total == 0);
            let rows = if at_ceiling { to_rival(best) } else { min_weight };
            confident_ends(buckets, Rate::of(best), rows, shape)
        }
        (Goal::Gain { rate, .. }, _) => gainful_ends(buckets, rate, max_ranges, rivals),
    }
}

/// The buckets in which a range of at least `min_weight` rows that reaches `rate` could end.
fn confident_ends(
    buckets: &[Bucket],
    rate: Rate,
    min_weight: i64,
    shape: RangeShape,
) -> OpenPositions<'_> {
    Rival { rate, min_weight, min_gain: 0, shape }.ends(buckets)
}

/// The ranges of a shape that have some weight, and some gain over a rate.
#[derive(Clone, Copy)]
pub(super) struct Rival<T: Total> {
    pub rate: Rate<T>,
    /// Positive.
    pub min_weight: T::Weight,
    /// Not negative.
    pub min_gain: T::Gain,
    pub shape: RangeShape,
}

impl<T: Total> Rival<T> {
    /// The buckets in which such a range could end.
    pub fn ends<P: Part<Total = T>>(self, buckets: &[P]) -> OpenPositions<'_> {
        let walk = buckets.iter().enumerate();
        let highs = (self.shape != RangeShape::AtLeast).then(|| self.far_ends(walk.clone()));
        let lows = (self.shape != RangeShape::AtMost).then(|| self.far_ends(walk.rev()));
        Box::new(highs.into_iter().flatten().chain(lows.into_iter().flatten()))
    }

    /// Walks the buckets in one direction, and gives those in which such a range could stop. A
    /// one-sided range must begin where the walk does.
    fn far_ends<'a, P: Part<Total = T> + 'a>(
        self,
        parts: impl Iterator<Item = (usize, &'a P)> + Clone,
    ) -> impl Iterator<Item = usize> {
        let Rival { rate, min_weight, min_gain, shape } = self;
        let anchored = shape != RangeShape::Between;
        // The buckets in which the range may begin trail behind, `min_weight` away.
        let (mut beginnings, mut begun) = (parts.clone(), T::default());
        let mut lowest_beginning: Option<T::Gain> = None;
        let mut passed = T::default();
        parts.filter_map(move |(position, part)| {
            let (bucket, passed_rows) = (part.bucket(), passed.tally().weight);
            let reach = passed.weight() + part.most_inside();
            while begun.tally().weight < passed_rows && reach - begun.weight() >= min_weight {
                let Some((_, first)) = beginnings.next() else { break };
                let whole = rate.gain(begun);
                begun += first.bucket().tally;
                let level = match (anchored, first.bucket().is_single_valued()) {
                    (true, _) => T::Gain::default(),
                    (false, true) => whole,
                    (false, false) => rate.gain(begun) - first.optimistic_gain(rate),
                };
                lowest_beginning = Some(lowest_beginning.map_or(level, |lowest| lowest.min(level)));
            }
            let before = passed;
            passed += bucket.tally;
            if bucket.is_single_valued() || bucket.tally.weight() == T::Weight::default() {
                return None;
            }
            let spare = part.optimistic_gain(rate) - min_gain;
            let from_earlier =
                lowest_beginning.is_some_and(|lowest| rate.gain(before) + spare >= lowest);
            let from_within = (!anchored || passed_rows == 0)
                && part.most_inside() >= min_weight
                && spare >= T::Gain::default()
                && part.could_reach(rate, min_weight);
            (from_earlier || from_within).then_some(position)
        })
    }
}

/// The buckets in which one of the best `max_ranges` ranges could end.
///
/// The limit on ranges is traded for a price on each. Any set of at most `max_ranges` ranges gains
/// no more than its priced total plus `max_ranges` prices, and one pass from each side bounds the
/// priced total of every set with an end in a given bucket.
fn gainful_ends(
    buckets: &[Bucket],
    rate: Rate,
    max_ranges: usize,
    rivals: Rivals,
) -> OpenPositions<'_> {
    let swings = gain::largest_swings(&Memory, &points(buckets), rate, max_ranges + 1);
    let size = |rank: usize| swings.get(rank).map_or(0, |swing| swing.size.0);
    let to_rival = (0..max_ranges).map(size).sum::<i128>() + i128::from(rivals == Rivals::Better);
    // Any price is valid. Between the last swing taken and the first one left, it is tight.
    let price = (size(max_ranges - 1) + size(max_ranges)) / 2;

    // An end among hits alone would gain by moving on, and one among misses by moving back.
    let mixed = move |b: &Bucket| {
        !b.is_single_valued() && b.optimistic_gain(rate) > 0 && b.tally.total < b.tally.weight
    };
    // The best priced totals up to a boundary: with no range running on, and with one.
    let start = (0, -price);
    let step = move |(outside, inside): (i128, i128), bucket: &Bucket| {
        let through = inside + rate.gain(bucket.tally);
        let (stopped, running) = match mixed(bucket) {
            true => (
                inside + bucket.optimistic_gain(rate),
                outside + bucket.optimistic_gain(rate) - price,
            ),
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
            let priced = (left.1 + right.0).max(left.0 + right.1) + bucket.optimistic_gain(rate);
            left = step(left, bucket);
            (mixed(bucket) && priced + price * max_ranges as i128 >= to_rival).then_some(position)
        },
    ))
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
