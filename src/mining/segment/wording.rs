//! Rewrites a condition as a person would write it.
//!
//! Given the other conditions, the new rows stay the same. Rows of earlier segments that lie beyond
//! the last new ones are left out, since of two answers that tie, the one with fewer rows wins.

use super::SearchedColumn;
use crate::mining::accumulate::{Bin, Profile};
use crate::mining::condition::{BinMapper, MISSING, OPEN, Shape, Subset, UNNAMED};
use crate::mining::optimize::Goal;
use crate::mining::stats::Tally;
use crate::mining::value::{Bounds, Key, digits};

/// The plainest form of a condition, whose profile is given.
pub fn reword(condition: &Subset, profile: &Profile, column: &SearchedColumn) -> Subset {
    let has_rows = |group: u32| profile.groups[group as usize].has_rows();
    let is_chosen = |&group: &u32| profile.groups[group as usize].tally.weight > 0;
    let chosen: Vec<u32> = condition.groups.iter().copied().filter(is_chosen).collect();
    let mut worded = Subset::new(condition.column, chosen, None);
    let absent = (MISSING + 1..profile.groups.len() as u32).filter(|&group| !has_rows(group));

    // A group without rows goes to the side on which it need not be written.
    if let BinMapper::Category(_) = column.mapper {
        let named = (UNNAMED + 1..profile.groups.len() as u32).filter(|&group| has_rows(group));
        let (inside, outside): (Vec<u32>, Vec<u32>) = named.partition(|&g| worded.has_group(g));
        if worded.has_group(UNNAMED) || !has_rows(UNNAMED) && outside.len() < inside.len() {
            worded.groups.extend(absent);
        }
    } else {
        let sentinels = column.mapper.sentinels();
        let barred: Vec<Key> = ((1..).zip(sentinels))
            .filter(|&(group, _)| has_rows(group) && !worded.has_group(group))
            .map(|(_, &key)| key)
            .collect();
        set_range(&mut worded, condition, profile, &barred, column);
        let within: Vec<u32> =
            absent.filter(|&g| worded.has_value(sentinels[g as usize - 1])).collect();
        worded.groups.extend(within);
    }
    worded.groups.sort_unstable();
    worded
}

fn set_range(
    worded: &mut Subset,
    condition: &Subset,
    profile: &Profile,
    barred: &[Key],
    column: &SearchedColumn,
) {
    let (Some(range), Some(kind)) = (condition.range, column.mapper.kind()) else { return };
    let cells: Vec<&Bin> = profile.steps.iter().filter(|cell| cell.has_rows()).collect();
    let is_new = |cell: &&Bin| cell.tally.weight > 0 && condition.has_value(cell.bounds.low);
    let (Some(lowest), Some(highest)) =
        (cells.iter().position(is_new), cells.iter().rposition(is_new))
    else {
        return;
    };
    // In a range that wraps round, the first cell comes after the last.
    let mut first =
        cells.iter().position(|c| is_new(c) && c.bounds.low >= range.low).unwrap_or(lowest);
    let mut last =
        cells.iter().rposition(|c| is_new(c) && c.bounds.high <= range.high).unwrap_or(highest);
    if column.shape == Shape::OneSided && first > 0 && last + 1 < cells.len() {
        if range.low == OPEN.low { first = 0 } else { last = cells.len() - 1 }
    }
    let (low, high) = (cells[first].bounds.low, cells[last].bounds.high);
    if low == high && !column.is_rounded {
        worded.range = Some(Bounds::at(low));
        return;
    }
    if first == last + 1 {
        worded.range = Some(OPEN);
        return;
    }

    let mut below = first.checked_sub(1).map(|before| cells[before].bounds.high);
    let mut above = cells.get(last + 1).map(|after| after.bounds.low);
    // An end stops short of a sentinel. A cut-off stays one, though, and names the sentinel instead.
    let may_close = column.shape != Shape::OneSided && (below.is_some() || above.is_some());
    if may_close || below.is_some() {
        below = below.into_iter().chain(barred.iter().copied().filter(|&key| key < low)).max();
    }
    if may_close || above.is_some() {
        above = above.into_iter().chain(barred.iter().copied().filter(|&key| key > high)).min();
    }
    let bound = |inner, outer| digits::bound(kind, column.is_rounded, inner, outer);
    let mut range = Bounds {
        low: below.map_or(OPEN.low, |below| bound(low, below)),
        high: above.map_or(OPEN.high, |above| bound(high, above)),
    };
    if low > high && range.low <= range.high {
        range = Bounds { low, high };
    }
    worded.in_gap = [range.low != low, range.high != high];
    worded.range = Some(range);
}

/// The share of a segment's worth that a closed end must add.
const WORTH_OF_AN_END: f64 = 0.001;

/// Opens the ends of a range that cut off next to nothing, such as a few outliers that miss.
pub fn open_idle_ends(
    condition: &Subset,
    profile: &Profile,
    goal: Goal,
    population: Tally,
) -> Subset {
    let mut best = condition.clone();
    let least = goal.quality(profile.inside(condition), population) * (1.0 - WORTH_OF_AN_END);
    for side in 0..2 {
        let Some(range) = best.range.filter(|range| range.low < range.high) else { break };
        let range = [Bounds { low: OPEN.low, ..range }, Bounds { high: OPEN.high, ..range }][side];
        let opened = Subset { range: Some(range), ..best.clone() };
        let tally = profile.inside(&opened);
        if range != OPEN && goal.is_met(tally) && goal.quality(tally, population) >= least {
            best = opened;
        }
    }
    best
}
