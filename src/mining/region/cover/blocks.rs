//! The cells of boxes, and their hulls.

use crate::mining::region::{Rectangle, Region, Run};

pub(super) fn cells([xs, ys]: Rectangle) -> impl Iterator<Item = (usize, usize)> {
    xs.places().flat_map(move |x| ys.places().map(move |y| (x, y)))
}

pub(super) fn hull(a: Rectangle, b: Rectangle) -> Rectangle {
    [a[0].hull(b[0]), a[1].hull(b[1])]
}

/// The cells of some boxes, if they make one run in each of some consecutive strips.
pub(super) fn union(blocks: &[Rectangle]) -> Option<Region> {
    let frame = blocks.iter().map(|block| block[0]).reduce(Run::hull)?;
    let run = |x: usize| {
        let crossing = blocks.iter().filter(|block| block[0].holds(Run::at(x)));
        let mut runs: Vec<Run> = crossing.map(|block| block[1]).collect();
        runs.sort_unstable();
        let join = |run: Run, next: &Run| (next.low <= run.high + 1).then(|| run.hull(*next));
        runs.iter().try_fold(*runs.first()?, join)
    };
    Some(Region { first: frame.low, runs: frame.places().map(run).collect::<Option<_>>()? })
}
