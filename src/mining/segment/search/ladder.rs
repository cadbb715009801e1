//! The histogram of one column over some rows, and the best condition on it.

use super::{sets, spans};
use crate::mining::host;
use crate::mining::optimize::Span;
use crate::mining::segment::aim::Aim;
use crate::mining::segment::condition::{Condition, OPEN, Shape};
use crate::mining::tally::{Bounds, Tally};

/// With more groups than this beside a range, they join it in the order of their rates.
const FREELY_JOINED: usize = 4;

/// The groups and the stretches of values that have weight.
pub struct Ladder {
    column: usize,
    /// By falling rate.
    groups: Vec<(u32, Tally)>,
    points: Vec<Tally>,
    bounds: Vec<Bounds>,
}

/// A condition, and what it selects of a ladder's rows.
#[derive(Clone)]
pub struct Fit {
    /// Its range is open where it reaches the last value.
    pub condition: Condition,
    /// The rows that meet it.
    pub tally: Tally,
    /// How many groups have rows that do not.
    pub groups_left: usize,
}

impl Ladder {
    /// From the rows of each group, and of stretches of values that ascend.
    pub fn new(
        column: usize,
        groups: impl Iterator<Item = Tally>,
        steps: impl ExactSizeIterator<Item = (Bounds, Tally)>,
    ) -> Ladder {
        host::tick();
        let mut groups: Vec<_> = (0..).zip(groups).filter(|(_, tally)| tally.rows > 0).collect();
        groups.sort_by(|a, b| b.1.cmp_confidence(a.1).then(a.1.rows.cmp(&b.1.rows)));
        let (mut points, mut bounds) =
            (host::with_capacity(steps.len() + 1), host::with_capacity(steps.len()));
        let mut sum = Tally::default();
        points.push(sum);
        for (stretch, tally) in steps.filter(|(_, tally)| tally.rows > 0) {
            sum += tally;
            points.push(sum);
            bounds.push(stretch);
        }
        Ladder { column, groups, points, bounds }
    }

    /// All its rows.
    pub fn total(&self) -> Tally {
        self.points[self.bounds.len()] + self.groups.iter().map(|group| group.1).sum()
    }

    /// The best admitted condition, which may select every row. Every choice among `core` groups
    /// is tried.
    pub fn best(&self, aim: Aim, shape: Shape, core: usize) -> Option<Fit> {
        let mut best = sets::best(&self.groups, aim, core).map(|(set, tally)| (set, None, tally));
        let count = self.groups.len();
        let joinings = match self.bounds.len() {
            0 => 0,
            _ if count <= FREELY_JOINED => 1 << count,
            _ => count + 1,
        };
        for joining in 0..joinings {
            let joins = |&at: &usize| {
                if count <= FREELY_JOINED { joining >> at & 1 == 1 } else { at < joining }
            };
            let joined = (0..count).filter(joins).map(|at| self.groups[at].1).sum();
            if let Some((span, tally)) = spans::best(&self.points, joined, aim, shape)
                && best.as_ref().is_none_or(|best| aim.order(tally, best.2).is_gt())
            {
                best = Some(((0..count).filter(joins).collect(), Some(span), tally));
            }
        }
        best.map(|(set, span, tally)| self.fit(set, span, tally))
    }

    /// Conditions that split the rows without regard to their outcomes. From these a search finds
    /// columns that matter only together.
    pub fn halves(&self) -> Vec<Fit> {
        let (steps, groups) = (self.bounds.len(), self.groups.len());
        if steps >= 2 {
            let half = self.points[steps].rows / 2;
            let middle = self.points.partition_point(|point| point.rows < half).clamp(1, steps - 1);
            let halves = [Span { start: 0, end: middle }, Span { start: middle, end: steps }];
            return halves.map(|s| self.fit(Vec::new(), Some(s), s.tally(&self.points))).into();
        }
        let mut largest: Vec<usize> = (0..groups).filter(|_| groups >= 2).collect();
        largest.sort_by_key(|&at| -self.groups[at].1.rows);
        largest.iter().take(2).map(|&at| self.fit(vec![at], None, self.groups[at].1)).collect()
    }

    fn fit(&self, set: Vec<usize>, span: Option<Span>, tally: Tally) -> Fit {
        let mut groups: Vec<u32> = set.iter().map(|&at| self.groups[at].0).collect();
        groups.sort_unstable();
        let range = span.map(|Span { start, end }| Bounds {
            low: if start == 0 { OPEN.low } else { self.bounds[start].low },
            high: if end == self.bounds.len() { OPEN.high } else { self.bounds[end - 1].high },
        });
        let groups_left = self.groups.len() - groups.len();
        Fit { condition: Condition::new(self.column, groups, range), tally, groups_left }
    }
}
