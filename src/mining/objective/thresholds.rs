//! The questions with a threshold, as an objective.

use std::cmp::Ordering;

use super::{Described, Objective};
use crate::mining::condition::{Fit, Histogram, spans};
use crate::mining::optimize::{Goal, sets};
use crate::mining::stats::Tally;

/// Every choice among this many groups is tried: while a beam grows, and for a finished condition.
pub const QUICK_CORE: usize = 5;
/// See [`QUICK_CORE`].
pub const THOROUGH_CORE: usize = 15;
/// With more groups than this beside a range, they join it in the order of their rates.
const FREELY_JOINED: usize = 4;
/// A trade lets one condition select this many times the rows, and makes another one pay for it.
const TRADES: [f64; 10] = [0.5, 0.8, 0.92, 0.97, 1.02, 1.05, 1.12, 1.25, 1.5, 2.2];

impl Objective for Goal {
    type Sums = Tally;

    #[inline]
    fn admits(self, sums: Tally) -> bool {
        self.is_met(sums)
    }

    #[inline]
    fn cmp_quality(self, a: Described<Tally>, b: Described<Tally>) -> Ordering {
        self.compare(a.sums, b.sums)
    }

    fn best(self, histogram: &Histogram, core: usize) -> Option<Fit> {
        let Histogram { groups, points, shape, .. } = histogram;
        let mut best = sets::best(groups, self, core).map(|(set, tally)| (set, None, tally));
        let count = groups.len();
        let joinings = match points.len() {
            1 => 0,
            _ if count <= FREELY_JOINED => 1 << count,
            _ => count + 1,
        };
        for joining in 0..joinings {
            let joins = |&at: &usize| {
                if count <= FREELY_JOINED { joining >> at & 1 == 1 } else { at < joining }
            };
            let joined = (0..count).filter(joins).map(|at| groups[at].1).sum();
            if let Some((span, tally)) = spans::best(points, joined, self, *shape)
                && best.as_ref().is_none_or(|best| self.order(tally, best.2).is_gt())
            {
                best = Some(((0..count).filter(joins).collect(), Some(span), tally));
            }
        }
        best.map(|(set, span, tally)| histogram.fit(set, span, tally))
    }

    fn variants(self, histogram: &Histogram, sums: Tally, closely: bool) -> Vec<Fit> {
        // Without a threshold there is nothing to trade, and only a long step leaves a summit.
        let factors = TRADES.iter().step_by(if closely { 1 } else { TRADES.len() - 1 });
        let weights = factors.map(|factor| ((sums.weight as f64 * factor) as i64).max(1));
        let best = |min_weight| Goal::Confidence { min_weight }.best(histogram, QUICK_CORE);
        weights.filter_map(best).collect()
    }
}
