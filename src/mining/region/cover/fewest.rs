//! An exhaustive search for fewer boxes, where a region has few cells with rows.

use std::collections::BTreeSet;

use super::blocks::{cells, hull};
use crate::mining::region::{Field, Rectangle, Region, Run};
use crate::mining::runtime::host;

/// A set of the region's cells with rows.
type Bits = u128;

const MOST_BOXES: usize = 2000;
/// The boxes that the search may look at before it gives up.
const BUDGET: usize = 1_000_000;

/// The fewest boxes found for the rows of a region, if they are fewer than `known`.
pub fn fewer(field: &Field, region: &Region, known: usize) -> Option<Vec<Rectangle>> {
    let has_rows = |x: usize, y: usize| field.counts[x * field.height + y].weight > 0;
    let needed: Vec<(usize, usize)> =
        cells(region.frame()).filter(|&(x, y)| region.has(x, y) && has_rows(x, y)).collect();
    if needed.len() > Bits::BITS as usize {
        return None;
    }
    let [xs, ys] = region.frame();
    let mut boxes: BTreeSet<Bits> = BTreeSet::new();
    for first in xs.places() {
        host::tick();
        // For each level, the cells that it holds from the strip `first` on, unless it holds others.
        let mut levels = vec![Some(0); ys.high + 1];
        for x in first..=xs.high {
            for y in ys.places().filter(|&y| has_rows(x, y)) {
                let cell = needed.binary_search(&(x, y)).ok();
                levels[y] = levels[y].zip(cell).map(|(bits, cell): (Bits, _)| bits | 1 << cell);
            }
            let stretches = levels.split(Option::is_none);
            boxes.extend(stretches.map(|levels| levels.iter().flatten().fold(0, |a, b| a | b)));
        }
        if boxes.len() > MOST_BOXES {
            return None;
        }
    }
    let is_maximal = |&a: &Bits| !boxes.range(a..).skip(1).any(|&b| a & b == a);
    let maximal: Vec<Bits> = boxes.iter().copied().filter(is_maximal).collect();

    let (all, mut budget) = (maximal.iter().fold(0, |a, b| a | b), BUDGET);
    let covers = (1..known).rev().map_while(|most| cover(all, &maximal, most, &mut budget));
    let frame = |bits: Bits| {
        let held = needed.iter().enumerate().filter(|(cell, _)| bits >> cell & 1 == 1);
        held.map(|(_, &(x, y))| [Run::at(x), Run::at(y)]).reduce(hull)
    };
    covers.last()?.into_iter().map(frame).collect()
}

/// At most `most` of the boxes that together hold `left`.
fn cover(left: Bits, boxes: &[Bits], most: usize, budget: &mut usize) -> Option<Vec<Bits>> {
    if left == 0 {
        return Some(Vec::new());
    }
    *budget = budget.checked_sub(boxes.len()).filter(|_| most > 0)?;
    boxes.iter().filter(|&bits| bits >> left.trailing_zeros() & 1 == 1).find_map(|&bits| {
        let mut found = cover(left & !bits, boxes, most - 1, budget)?;
        found.push(bits);
        Some(found)
    })
}
