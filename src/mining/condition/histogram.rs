//! The histogram of one column over some rows, and the best condition on it.

use super::{OPEN, Shape, Subset};
use crate::mining::optimize::Span;
use crate::mining::runtime::host;
use crate::mining::stats::{Tally, Total};
use crate::mining::value::Bounds;

/// The groups and the stretches of values that have weight.
pub struct Histogram<S = Tally> {
    /// The position of its column.
    pub column: usize,
    /// The ranges that may be chosen.
    pub shape: Shape,
    /// By falling rate.
    pub groups: Vec<(u32, S)>,
    /// The running totals of the stretches, from zero.
    pub points: Vec<S>,
    /// The values of each stretch.
    pub bounds: Vec<Bounds>,
}

/// A condition, and what it selects of a histogram's rows.
#[derive(Clone)]
pub struct Fit<S = Tally> {
    /// Its range is open where it reaches the last value.
    pub condition: Subset,
    /// The rows that meet it.
    pub tally: S,
    /// What the objective charges for its words.
    pub cost: f64,
    /// How many groups have rows that do not.
    pub groups_left: usize,
}

impl<S: Total<Weight = i64>> Histogram<S> {
    /// From the rows of each group, and of stretches of values that ascend.
    pub fn new(
        column: usize,
        shape: Shape,
        groups: impl Iterator<Item = S>,
        steps: impl ExactSizeIterator<Item = (Bounds, S)>,
    ) -> Self {
        host::tick();
        let mut groups: Vec<_> =
            (0..).zip(groups).filter(|(_, tally)| tally.weight() > 0).collect();
        groups.sort_by(|a, b| b.1.cmp_ratio(a.1).then(a.1.weight().cmp(&b.1.weight())));
        let (mut points, mut bounds) =
            (host::with_capacity(steps.len() + 1), host::with_capacity(steps.len()));
        let mut sum = S::default();
        points.push(sum);
        for (stretch, tally) in steps.filter(|(_, tally)| tally.weight() > 0) {
            sum += tally;
            points.push(sum);
            bounds.push(stretch);
        }
        Histogram { column, shape, groups, points, bounds }
    }

    /// All its rows.
    pub fn total(&self) -> S {
        self.groups.iter().fold(self.points[self.bounds.len()], |sum, group| sum + group.1)
    }

    /// Conditions that split the rows without regard to their outcomes. From these a search finds
    /// columns that matter only together.
    pub fn halves(&self) -> Vec<Fit<S>> {
        let (steps, groups) = (self.bounds.len(), self.groups.len());
        if steps >= 2 {
            let half = self.points[steps].weight() / 2;
            let middle =
                self.points.partition_point(|point| point.weight() < half).clamp(1, steps - 1);
            let halves = [Span { start: 0, end: middle }, Span { start: middle, end: steps }];
            return halves.map(|s| self.fit(Vec::new(), Some(s), s.tally(&self.points))).into();
        }
        let mut largest: Vec<usize> = (0..groups).filter(|_| groups >= 2).collect();
        largest.sort_by_key(|&at| -self.groups[at].1.weight());
        largest.iter().take(2).map(|&at| self.fit(vec![at], None, self.groups[at].1)).collect()
    }

    /// The condition for the groups at some positions, and a span of the stretches.
    pub fn fit(&self, set: Vec<usize>, span: Option<Span>, tally: S) -> Fit<S> {
        let mut groups: Vec<u32> = set.iter().map(|&at| self.groups[at].0).collect();
        groups.sort_unstable();
        let range = span.map(|Span { start, end }| Bounds {
            low: if start == 0 { OPEN.low } else { self.bounds[start].low },
            high: if end == self.bounds.len() { OPEN.high } else { self.bounds[end - 1].high },
        });
        let groups_left = self.groups.len() - groups.len();
        Fit { condition: Subset::new(self.column, groups, range), tally, cost: 0.0, groups_left }
    }
}
