//! Makes boxes fewer by stretching them over cells without rows.

use super::blocks::{cells, hull};
use crate::mining::region::{Field, Rectangle, Region, Run};
use crate::mining::runtime::host;

/// Boxes that hold the rows of a region, and no others.
pub struct Tiling<'a> {
    field: &'a Field,
    region: &'a Region,
    pub blocks: Vec<Rectangle>,
    /// For each cell, how many boxes hold it.
    depths: Vec<i32>,
    /// For each strip, how many cells before each one have rows outside the region.
    barred: Vec<Vec<usize>>,
}

impl<'a> Tiling<'a> {
    pub fn new(field: &'a Field, region: &'a Region, start: Vec<Rectangle>) -> Tiling<'a> {
        let barred = field.counts.chunks(field.height).enumerate().map(|(x, strip)| {
            let mut before = vec![0];
            for (y, count) in strip.iter().enumerate() {
                before.push(before[y] + usize::from(count.weight > 0 && !region.has(x, y)));
            }
            before
        });
        let (blocks, depths) = (Vec::new(), vec![0; field.counts.len()]);
        let mut tiling = Tiling { field, region, blocks, depths, barred: barred.collect() };
        start.into_iter().for_each(|block| tiling.put(block));
        tiling
    }

    fn put(&mut self, block: Rectangle) {
        cells(block).for_each(|(x, y)| self.depths[x * self.field.height + y] += 1);
        self.blocks.push(block);
    }

    fn take(&mut self, index: usize) -> Rectangle {
        host::tick();
        let block = self.blocks.remove(index);
        cells(block).for_each(|(x, y)| self.depths[x * self.field.height + y] -= 1);
        block
    }

    /// Takes each box in turn, and lets `replace` put another. It gets the box, and the smallest
    /// one around the rows that now lack one. A box without such rows is dropped.
    fn revise(&mut self, replace: impl Fn(&mut Self, Rectangle, Rectangle)) {
        for _ in 0..self.blocks.len() {
            let block = self.take(0);
            let lacking = cells(block).filter(|&(x, y)| {
                let cell = x * self.field.height + y;
                self.depths[cell] == 0 && self.field.counts[cell].weight > 0
            });
            if let Some(needed) = lacking.map(|(x, y)| [Run::at(x), Run::at(y)]).reduce(hull) {
                replace(self, block, needed);
            }
        }
    }

    /// Puts a box, or stretches another to hold it.
    fn merge(&mut self, block: Rectangle) {
        let is_free = |[xs, ys]: Rectangle| {
            xs.places().all(|x| self.barred[x][ys.high + 1] == self.barred[x][ys.low])
        };
        let other = self.blocks.iter().position(|&other| is_free(hull(other, block)));
        let merged = other.map_or(block, |index| hull(self.take(index), block));
        self.put(merged);
    }

    /// Puts a box, stretched as far as the region goes.
    fn expand(&mut self, mut block: Rectangle) {
        for (axis, upward) in [(1, false), (1, true), (0, false), (0, true)] {
            loop {
                let (mut edge, Run { low, high }) = (block, block[axis]);
                let Some(next) = (if upward { Some(high + 1) } else { low.checked_sub(1) }) else {
                    break;
                };
                edge[axis] = Run::at(next);
                if !cells(edge).all(|(x, y)| self.region.has(x, y)) {
                    break;
                }
                block = hull(block, edge);
            }
        }
        self.put(block);
    }

    /// Stretches each box as far as the region goes, and drops those that are then not needed.
    pub fn expand_all(&mut self) {
        self.revise(|tiling, block, _| tiling.expand(block));
        self.revise(|tiling, block, _| tiling.put(block));
    }

    /// Shrinks, merges and expands the boxes while that makes them fewer.
    pub fn simplified(mut self) -> Vec<Rectangle> {
        loop {
            let before = self.blocks.clone();
            self.revise(|tiling, _, needed| tiling.merge(needed));
            self.revise(|tiling, _, needed| tiling.merge(needed));
            self.expand_all();
            if self.blocks.len() == before.len() {
                return before;
            }
        }
    }
}
