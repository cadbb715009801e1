//! Prefix sums of a grid.

use std::ops::Range;

use crate::mining::bucket::GridCell;
use crate::mining::runtime::host;
use crate::mining::stats::Tally;

/// The rows before each line and place, so that any strip is one subtraction away.
pub(super) struct GridPrefix {
    pub(super) totals: Vec<Tally>,
    /// One more than the places of a line.
    points: usize,
}

impl GridPrefix {
    pub(super) fn new(lines: &[Vec<(usize, &GridCell)>], length: usize) -> GridPrefix {
        let points = length + 1;
        let mut totals = host::filled(Tally::default(), (lines.len() + 1) * points);
        for (line, cells) in lines.iter().enumerate() {
            host::tick();
            let (before, after) = totals[line * points..].split_at_mut(points);
            cells.iter().for_each(|&(place, cell)| after[place + 1] = cell.tally);
            let mut along = Tally::default();
            for (total, &before) in after.iter_mut().zip(&*before) {
                along += *total;
                *total = before + along;
            }
        }
        GridPrefix { totals, points }
    }

    pub(super) fn lines(&self) -> usize {
        self.totals.len() / self.points - 1
    }

    /// The running totals along the strip of some lines, from zero.
    pub(super) fn strip(&self, lines: Range<usize>) -> impl Iterator<Item = Tally> {
        let before = |line: usize| &self.totals[line * self.points..][..self.points];
        before(lines.end).iter().zip(before(lines.start)).map(|(&end, &start)| end - start)
    }
}
