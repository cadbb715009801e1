//! Few boxes that together hold the rows of a region, and no others.
//!
//! Boxes may overlap. The start is the fewest that make up the region. Then cells without rows,
//! which a box is free to hold or to leave, let some boxes go and others merge.

mod exact;
mod fewest;
mod tiling;

pub use self::exact::exact;
use self::tiling::Tiling;
use super::{Block, Field, Region, Run, Shape};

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
        let mut blocks = Tiling::new(field, &region, exact(&region)).simplified();
        if let Some(fewer) = fewest::fewer(field, &region, blocks.len()) {
            let mut tiling = Tiling::new(field, &region, fewer);
            tiling.expand_all();
            blocks = tiling.blocks;
        }
        blocks.sort_unstable();
        let region = union(&blocks).filter(|union| union.is(shape)).unwrap_or(region);
        Cover { region, blocks }
    }
}

fn cells([xs, ys]: Block) -> impl Iterator<Item = (usize, usize)> {
    xs.places().flat_map(move |x| ys.places().map(move |y| (x, y)))
}

fn hull(a: Block, b: Block) -> Block {
    [a[0].hull(b[0]), a[1].hull(b[1])]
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
