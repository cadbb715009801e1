//! Grows and trims a region cell by cell, to and fro across the rows that a better one needs.

use std::collections::VecDeque;

use super::search::RegionSearch;
use super::shape::EDGES;
use super::{Field, Region, RegionShape, Run};
use crate::mining::runtime::host;
use crate::mining::stats::Tally;

/// How often a walk may turn round without finding a better region.
const PATIENCE: usize = 8;
/// A strip that was changed is not changed back for this many steps.
const MEMORY: usize = 3;

/// A new run for one strip, or none for a strip at either end.
#[derive(Clone, Copy, PartialEq)]
struct Change {
    x: usize,
    run: Option<Run>,
}

impl Change {
    fn apply(self, mut region: Region) -> Region {
        let at = self.x.saturating_sub(region.first);
        match (region.run(self.x), self.run) {
            (Some(_), Some(run)) => region.runs[at] = run,
            (None, Some(run)) => {
                region.runs.insert(at, run);
                region.first = region.first.min(self.x);
            }
            (_, None) => {
                region.runs.remove(at);
                region.first += usize::from(at == 0);
            }
        }
        region
    }
}

/// The changes that keep the shape, and add or drop one cell with rows or a strip at an end.
fn changes(field: &Field, shape: RegionShape, region: &Region) -> Vec<Change> {
    let slopes = EDGES.map(|edge| region.slopes(edge));
    let [span, _] = region.frame();
    let fits = |x: usize, run: Run| {
        let beside = [x.checked_sub(1).and_then(|x| region.run(x)), region.run(x + 1)];
        let keeps_one_peak = |side: usize| {
            let (edge, (rising, falling)) = (EDGES[side], slopes[side]);
            let [left, right] = beside.map(|run| run.map(edge));
            let may_peak = x <= span.low + rising && x + falling >= span.high;
            let reach = Some(edge(run));
            reach >= left.min(right) && (may_peak || reach <= left.max(right))
        };
        beside.iter().flatten().all(|other| other.meets(run))
            && (shape == RegionShape::Monotone || (0..2).all(keeps_one_peak))
    };

    let mut changes = Vec::new();
    for (x, run) in region.strips() {
        let runs = next_runs(field.strip_totals(x), run).into_iter().flatten();
        changes.extend(runs.filter(|&run| fits(x, run)).map(|run| Change { x, run: Some(run) }));
    }
    let after = Some(span.high + 1).filter(|&x| x < field.width());
    for (end, beyond) in [(span.low, span.low.checked_sub(1)), (span.high, after)] {
        changes.extend((span.low < span.high).then_some(Change { x: end, run: None }));
        let Some(x) = beyond else { continue };
        let cells = region.runs[end - span.low].places().map(Run::at);
        changes.extend(cells.filter(|&run| fits(x, run)).map(|run| Change { x, run: Some(run) }));
    }
    changes
}

/// A run with one cell that has rows more, or fewer, at either end.
fn next_runs(totals: &[Tally], Run { low, high }: Run) -> [Option<Run>; 4] {
    let (start, end) = (totals[low].weight, totals[high + 1].weight);
    // The cell with rows that comes last before a running total is reached, and first after it.
    let before = |rows: i64| totals.partition_point(|total| total.weight < rows).checked_sub(1);
    let after = |rows: i64| {
        let point = totals.partition_point(|total| total.weight <= rows);
        (point < totals.len()).then(|| point - 1)
    };
    [
        before(start).map(|low| Run { low, high }),
        after(end).map(|high| Run { low, high }),
        after(start).filter(|&cell| cell < high).map(|cell| Run { low: cell + 1, high }),
        before(end).filter(|&cell| cell > low).map(|cell| Run { low, high: cell - 1 }),
    ]
}

impl RegionSearch<'_> {
    /// Offers the search every region within one change of the walk. Returns how many it weighed.
    pub(super) fn walk(&mut self, mut region: Region) -> usize {
        let field = self.field;
        let mut mass = field.mass(&region);
        let mut undoings = VecDeque::new();
        let (mut weighed, mut turns, mut was_growing) = (0, 0, true);
        for _ in 0..field.masses.len() / 4 + 4 * PATIENCE {
            host::tick();
            let growing = mass.weight < self.rows_needed();
            turns += usize::from(growing != was_growing);
            was_growing = growing;
            let mut next: Option<(Change, Tally)> = None;
            for change in changes(field, self.shape, &region) {
                weighed += 1;
                let of = |run: Option<Run>| run.map(|run| field.run_mass(change.x, run));
                let added = of(change.run).unwrap_or_default()
                    - of(region.run(change.x)).unwrap_or_default();
                if self.offer(mass + added, || change.apply(region.clone())) {
                    turns = 0;
                }
                // The most confident rows come, and the least confident go.
                let is_first = |(_, other): (Change, Tally)| match growing {
                    true => added.cmp_confidence(other).is_gt(),
                    false => added.cmp_confidence(other).is_lt(),
                };
                if added.weight.signum() == if growing { 1 } else { -1 }
                    && next.is_none_or(is_first)
                    && !undoings.contains(&change)
                {
                    next = Some((change, added));
                }
            }
            let Some((change, added)) = next.filter(|_| turns <= PATIENCE) else { break };
            undoings.truncate(MEMORY - 1);
            undoings.push_front(Change { x: change.x, run: region.run(change.x) });
            (region, mass) = (change.apply(region), mass + added);
        }
        weighed
    }
}
