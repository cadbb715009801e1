//! Counts rows on a grid of buckets over two attributes.

use serde::{Deserialize, Serialize};

use super::Tree;
use crate::mining::runtime::host;
use crate::mining::stats::Tally;
use crate::mining::value::{Bounds, Key, Outcome};

/// The most buckets a side that a user may ask for.
pub const MAX_SIDE: usize = 1000;

/// The rows in one cell of the grid, or in a rectangle of cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct GridCell {
    /// The smallest and largest value that occurs, on each axis.
    pub bounds: [Bounds; 2],
    /// The rows.
    pub tally: Tally,
}

impl GridCell {
    /// No rows; neutral in [`GridCell::absorb`].
    pub const EMPTY: GridCell =
        GridCell { bounds: [Bounds::EMPTY; 2], tally: Tally { weight: 0, total: 0 } };

    /// Adds the rows of `other`.
    #[inline]
    pub fn absorb(&mut self, other: &GridCell) {
        self.bounds[0].cover(other.bounds[0]);
        self.bounds[1].cover(other.bounds[1]);
        self.tally += other.tally;
    }
}

/// The cells that have rows, ordered by their bucket on each axis.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Grid(pub Vec<([u32; 2], GridCell)>);

impl Grid {
    /// Adds the counts of other rows under the same cuts.
    pub fn merge(&mut self, mut other: Grid) {
        host::reserve(&mut self.0, other.0.len());
        self.0.append(&mut other.0);
        // The stable sort finds the two sorted runs and merges them in one pass.
        self.0.sort_by_key(|&(place, _)| place);
        self.0.dedup_by(|(place, cell), (kept_place, kept)| {
            let same = place == kept_place;
            if same {
                kept.absorb(cell);
            }
            same
        });
    }
}

/// The counter of a [`Grid`].
pub struct GridCounter {
    x_places: Vec<u32>,
    trees: [Tree; 2],
    cells: Vec<GridCell>,
}

impl GridCounter {
    /// A counter with no rows, given the cuts of each axis.
    pub fn new(cuts: &[Vec<Key>; 2]) -> GridCounter {
        let trees = cuts.each_ref().map(|cuts| Tree::new(cuts));
        let cells = host::filled(GridCell::EMPTY, trees[0].buckets() * trees[1].buckets());
        GridCounter { x_places: Vec::new(), trees, cells }
    }

    /// Counts rows that have both values and a known outcome.
    pub fn add(&mut self, [xs, ys]: [&[Key]; 2], outcomes: &[Outcome]) {
        self.x_places.resize(xs.len(), 0);
        self.trees[0].locate(xs, &mut self.x_places);
        let height = self.trees[1].buckets();
        self.trees[1].for_each(ys, |row, y_place| {
            let bounds = [Bounds::at(xs[row]), Bounds::at(ys[row])];
            let cell = GridCell { bounds, tally: Tally::one(outcomes[row].is_hit()) };
            self.cells[self.x_places[row] as usize * height + y_place].absorb(&cell);
        });
    }

    /// The grid.
    pub fn finish(self) -> Grid {
        let height = self.trees[1].buckets();
        let mut cells = Vec::new();
        for (at, cell) in self.cells.into_iter().enumerate().filter(|(_, c)| c.tally.weight > 0) {
            host::push(&mut cells, ([(at / height) as u32, (at % height) as u32], cell));
        }
        Grid(cells)
    }
}
