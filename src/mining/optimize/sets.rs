//! The best set of groups.
//!
//! Sorted by rate, groups are one more ordered column, and for gain alone the best set is a prefix.
//! Under a threshold it is a knapsack problem. Its optimum differs from a prefix only in groups that
//! gain or lose little at the rate where the prefix ends, so every choice of those is tried.

use super::Goal;
use crate::mining::stats::{Rate, Tally};

/// The best admitted set, as positions in `groups`, which are sorted by falling rate. It is the
/// optimum if there are at most `core` of them.
pub fn best(groups: &[(u32, Tally)], aim: Goal, core: usize) -> Option<(Vec<usize>, Tally)> {
    let tally = |at: usize| groups[at].1;
    let (mut sum, mut prefix) = (Tally::default(), None);
    for at in 0..groups.len() {
        sum += tally(at);
        if aim.is_met(sum) && prefix.is_none_or(|(_, best)| aim.order(sum, best).is_gt()) {
            prefix = Some((at + 1, sum));
        }
    }
    let (len, mut best) = match (aim, prefix) {
        // Under no binding threshold, or with none that any set meets.
        (Goal::Gain { rate, .. }, Some((len, sum))) if rate.gain(tally(len - 1)) > 0 => {
            return Some(((0..len).collect(), sum));
        }
        (Goal::Gain { rate, min_weight }, None) if rate.gain(groups.first()?.1) >= 0 => {
            let mut rows = 0;
            let len = 1 + groups.iter().position(|group| {
                rows += group.1.weight;
                rows >= min_weight
            })?;
            (len, None)
        }
        (_, prefix) => (prefix?.0, Some((0, prefix?.1))),
    };

    let edge = match aim {
        Goal::Support { .. } => len.min(groups.len() - 1),
        _ => len - 1,
    };
    let mut doubtful: Vec<usize> = (0..groups.len()).collect();
    if doubtful.len() > core {
        let rate = Rate::of(tally(edge));
        doubtful.select_nth_unstable_by_key(core, |&at| (rate.gain(tally(at)).abs(), at));
        doubtful.truncate(core);
    }
    // A Gray code moves one group at each step.
    let (mut sum, mut moved): (Tally, u32) = ((0..len).map(tally).sum(), 0);
    for step in 1..1u32 << doubtful.len() {
        let (bit, at) = (step & step.wrapping_neg(), doubtful[step.trailing_zeros() as usize]);
        moved ^= bit;
        sum = if (moved & bit != 0) == (at < len) { sum - tally(at) } else { sum + tally(at) };
        if aim.is_met(sum) && best.is_none_or(|(_, best)| aim.order(sum, best).is_gt()) {
            best = Some((moved, sum));
        }
    }
    let (moved, sum) = best?;
    let mut chosen: Vec<bool> = (0..groups.len()).map(|at| at < len).collect();
    doubtful.iter().enumerate().for_each(|(bit, &at)| chosen[at] ^= moved >> bit & 1 == 1);
    Some(((0..groups.len()).filter(|&at| chosen[at]).collect(), sum))
}
