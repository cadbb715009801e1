//! Few boxes that together hold the rows of a region, and no others.
//!
//! Boxes may overlap. The fewest that make up a monotone region come from the algorithm of
//! Franzblau and Kleitman (1984). Then cells without rows, which a box is free to hold or to leave,
//! let some boxes go and others merge.

use super::{Block, Field, Region, Run, Shape};
use crate::mining::host;

/// A region and the boxes for its predicate.
pub struct Cover {
    /// The region. It differs from the one given only in cells without rows.
    pub region: Region,
    /// The boxes, from left to right.
    pub blocks: Vec<Block>,
}

impl Cover {
    /// The cover of a region that has rows.
    pub fn new(field: &Field, shape: Shape, region: Region) -> Cover {
        let mut blocks = exact(&region);
        simplify(field, &region, &mut blocks);
        blocks.sort_unstable();
        let region = union(&blocks).filter(|union| union.is(shape)).unwrap_or(region);
        Cover { region, blocks }
    }
}

/// The fewest boxes whose union is the region.
pub fn exact(region: &Region) -> Vec<Block> {
    let [frame, levels] = region.frame();
    // Each level of y crosses the region in some spans of x. A set of spans that generates them
    // all by unions gives a cover, since each span extends up and down to one box.
    let mut spans = Vec::new();
    for y in levels.places() {
        let strips: Vec<usize> = frame.places().filter(|&x| region.has(x, y)).collect();
        let stretches = strips.chunk_by(|a, b| a + 1 == *b);
        spans.extend(stretches.map(|xs| Run { low: xs[0], high: xs[xs.len() - 1] }));
    }
    for end in frame.places() {
        loop {
            host::tick();
            spans.sort_unstable();
            spans.dedup();
            let Some(stretch) = doubly_covered(&spans, end) else { break };
            reduce(&mut spans, stretch);
        }
    }
    let extend = |span: Run| {
        let runs = span.places().filter_map(|x| region.run(x));
        let shared = |a: Run, b: Run| Run { low: a.low.max(b.low), high: a.high.min(b.high) };
        [span, runs.fold(levels, shared)]
    };
    spans.into_iter().map(extend).collect()
}

/// The shortest stretch up to `end` whose every place is in two of the spans that lie within it.
fn doubly_covered(sorted: &[Run], end: usize) -> Option<Run> {
    let mut depths = vec![0; end + 1];
    sorted.iter().rev().filter(|span| span.high <= end).find_map(|span| {
        depths[span.places()].iter_mut().for_each(|depth| *depth += 1);
        depths[span.low..].iter().all(|&depth| depth >= 2).then_some(Run { high: end, ..*span })
    })
}

/// Replaces the maximal spans within a stretch by the overlaps of neighbours, which are one fewer.
fn reduce(spans: &mut Vec<Run>, stretch: Run) {
    let within: Vec<Run> = spans.iter().copied().filter(|&span| stretch.holds(span)).collect();
    let is_maximal = |span: &Run| !within.iter().any(|other| other != span && other.holds(*span));
    let maximal: Vec<Run> = within.iter().copied().filter(is_maximal).collect();
    spans.retain(|span| !maximal.contains(span));
    let neighbours = maximal.windows(2).filter(|pair| pair[0].meets(pair[1]));
    spans.extend(neighbours.map(|pair| Run { low: pair[1].low, high: pair[0].high }));
}

/// Drops each box whose rows the others hold, or can be stretched to hold.
fn simplify(field: &Field, region: &Region, blocks: &mut Vec<Block>) {
    let height = field.height;
    let cells = |[xs, ys]: Block| xs.places().flat_map(move |x| ys.places().map(move |y| (x, y)));
    let has_rows = |x: usize, y: usize| field.counts[x * height + y].rows > 0;
    // For each strip, how many cells before each one have rows that no box may hold.
    let barred: Vec<Vec<usize>> = (0..field.width())
        .map(|x| {
            let mut before = vec![0];
            let is_barred = |y| usize::from(has_rows(x, y) && !region.has(x, y));
            (0..height).for_each(|y| before.push(before[y] + is_barred(y)));
            before
        })
        .collect();
    let is_free =
        |[xs, ys]: Block| xs.places().all(|x| barred[x][ys.high + 1] == barred[x][ys.low]);
    let hull = |a: Block, b: Block| [a[0].hull(b[0]), a[1].hull(b[1])];

    let mut depths = vec![0; field.counts.len()];
    let lay = |depths: &mut [i32], block: Block, more: i32| {
        cells(block).for_each(|(x, y)| depths[x * height + y] += more);
    };
    // The smallest box around the rows of `block` that lie in no other box that is laid.
    let needed = |depths: &[i32], block: Block| {
        let alone = cells(block).filter(|&(x, y)| depths[x * height + y] == 0 && has_rows(x, y));
        alone.map(|(x, y)| [Run::at(x), Run::at(y)]).reduce(hull)
    };
    blocks.iter().for_each(|&block| lay(&mut depths, block, 1));
    for index in (0..blocks.len()).rev() {
        host::tick();
        let block = blocks.remove(index);
        lay(&mut depths, block, -1);
        let Some(own) = needed(&depths, block) else { continue };
        match blocks.iter_mut().find(|other| is_free(hull(**other, own))) {
            Some(other) => {
                lay(&mut depths, *other, -1);
                *other = hull(*other, own);
                lay(&mut depths, *other, 1);
            }
            None => {
                lay(&mut depths, block, 1);
                blocks.insert(index, block);
            }
        }
    }
}

/// The cells of some boxes, if they make one run in each of some consecutive strips.
fn union(blocks: &[Block]) -> Option<Region> {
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
