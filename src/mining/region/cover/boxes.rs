//! Few boxes that together hold the rows of a region, and no others.
//!
//! Boxes may overlap. The start is the fewest that make up the region. Then cells without rows,
//! which a box is free to hold or to leave, let some boxes go and others merge.

use super::blocks::union;
use super::tiling::Tiling;
use super::{exact, fewest};
use crate::mining::region::{Field, Rectangle, Region, RegionShape};

/// A region and the boxes for its predicate.
pub struct Cover {
    /// The region. It differs from the one given only in cells without rows.
    pub region: Region,
    /// The boxes, from left to right.
    pub blocks: Vec<Rectangle>,
}

impl Cover {
    /// The cover of a region that has rows.
    pub fn new(field: &Field, shape: RegionShape, region: Region) -> Cover {
        let mut blocks = Tiling::new(field, &region, exact::exact(&region)).simplified();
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
