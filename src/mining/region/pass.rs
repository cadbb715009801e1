//! The pass that counts the rows on a grid.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::MAX_STRIPS;
use crate::mining::bucket::search::Tree;
use crate::mining::error::Result;
use crate::mining::host;
use crate::mining::scan::batch::{Batch, Form};
use crate::mining::scan::wire;
use crate::mining::tally::Bounds;
use crate::mining::total::{Entries, Layout, Seen, Totals};
use crate::mining::value::Key;

/// What to do with the rows. The attributes are the first two columns.
#[derive(Clone, Serialize, Deserialize)]
pub struct Task {
    /// Where the strips of each axis end, ascending.
    pub cuts: [Vec<Key>; 2],
    /// The values that keep a row off the grid, ascending.
    pub sentinels: [Vec<Key>; 2],
    /// Where the target and the weight are.
    pub layout: Layout,
}

impl Task {
    /// Whether it fits batches of these columns and targets. Anyone can send a task.
    pub fn is_sound(&self, forms: &[Form], targets: usize) -> bool {
        let ascends = |keys: &Vec<Key>| keys.is_sorted_by(|a, b| a < b);
        matches!(forms, [Form::Value(_), Form::Value(_), ..])
            && self.cuts.iter().all(|cuts| cuts.len() < MAX_STRIPS && ascends(cuts))
            && self.sentinels.iter().all(ascends)
            && self.layout.is_sound(forms, targets)
    }
}

/// The values on one axis.
#[derive(Serialize, Deserialize)]
pub struct Side {
    /// Those that the rows on the grid have, strip by strip.
    pub strips: Vec<Bounds>,
    /// Each of them, unless there are more than a grid can have strips.
    pub values: Option<BTreeSet<Key>>,
    /// Whether some row of the population has no value.
    pub has_missing: bool,
    /// Whether some row has NaN.
    pub has_nan: bool,
}

impl Side {
    #[inline]
    fn add(&mut self, strip: usize, key: Key) {
        if self.values.is_some() && key != self.strips[strip].low {
            self.note([key]);
        }
        self.strips[strip].cover(Bounds::at(key));
    }

    #[inline(never)]
    fn note(&mut self, keys: impl IntoIterator<Item = Key>) {
        if let Some(values) = &mut self.values {
            values.extend(keys);
        }
        self.values.take_if(|values| values.len() > MAX_STRIPS);
    }
}

/// A task being carried out.
pub struct Worker {
    sentinels: [Vec<Key>; 2],
    trees: [Tree; 2],
    entries: Entries,
    places: [Vec<u32>; 2],
    sides: [Side; 2],
    cells: Vec<Totals>,
}

impl Worker {
    /// Starts on a sound task.
    pub fn new(Task { cuts, sentinels, layout }: Task, _forms: &[Form]) -> Worker {
        let trees = cuts.each_ref().map(|cuts| Tree::new(cuts));
        let side = |tree: &Tree| Side {
            strips: vec![Bounds::EMPTY; tree.buckets()],
            values: Some(BTreeSet::new()),
            has_missing: false,
            has_nan: false,
        };
        Worker {
            sentinels,
            entries: Entries::new(layout),
            places: Default::default(),
            sides: trees.each_ref().map(side),
            cells: host::filled(Totals::default(), trees[0].buckets() * trees[1].buckets()),
            trees,
        }
    }

    /// Takes some rows.
    pub fn add(&mut self, batch: &Batch) -> Result<()> {
        self.entries.read(batch);
        let [xs, ys] = [0, 1].map(|axis| &batch.columns[axis]);
        for (axis, column) in [xs, ys].into_iter().enumerate() {
            self.places[axis].resize(batch.rows(), 0);
            self.trees[axis].locate(&column.keys, &mut self.places[axis]);
            let rows = self.entries.known().iter().zip(&column.present);
            self.sides[axis].has_missing |=
                rows.fold(false, |any, (&known, &has)| any | known & !has);
            self.sides[axis].has_nan |= column.nan;
        }
        let height = self.trees[1].buckets();
        let is_sentinel = |axis: usize, key| self.sentinels[axis].binary_search(&key).is_ok();
        for (row, &is_known) in self.entries.known().iter().enumerate() {
            let (true, Some(x), Some(y)) = (is_known, xs.get(row), ys.get(row)) else { continue };
            if is_sentinel(0, x) || is_sentinel(1, y) {
                continue;
            }
            let [across, up] = [0, 1].map(|axis| self.places[axis][row] as usize);
            self.sides[0].add(across, x);
            self.sides[1].add(up, y);
            self.entries.add_to(&mut self.cells[across * height + up], row);
        }
        Ok(())
    }

    /// What was found.
    pub fn finish(self) -> Findings {
        Findings { seen: self.entries.finish().into(), sides: self.sides, cells: self.cells }
    }
}

/// The result of a task.
#[derive(Serialize, Deserialize)]
pub struct Findings {
    /// The population, on the grid and off it. Boxed, since the server aligns a state to 8 bytes.
    pub seen: Box<Seen>,
    /// The two axes.
    pub sides: [Side; 2],
    /// Every cell, strip by strip of `x`.
    pub cells: Vec<Totals>,
}

impl Findings {
    /// The strips of each axis, if there is a cell for each pair of them.
    pub fn size(&self) -> Result<[usize; 2]> {
        let [width, height] = self.sides.each_ref().map(|side| side.strips.len());
        (width * height == self.cells.len()).then_some([width, height]).ok_or_else(wire::unexpected)
    }

    /// Adds the findings of the same task on other rows.
    pub fn merge(&mut self, other: Findings) -> Result<()> {
        if self.size()? != other.size()? {
            return Err(wire::unexpected());
        }
        self.seen.merge(*other.seen);
        self.cells.iter_mut().zip(&other.cells).for_each(|(cell, more)| *cell += more);
        for (side, more) in self.sides.iter_mut().zip(other.sides) {
            side.strips.iter_mut().zip(more.strips).for_each(|(strip, more)| strip.cover(more));
            side.has_missing |= more.has_missing;
            side.has_nan |= more.has_nan;
            match more.values {
                Some(values) => side.note(values),
                None => side.values = None,
            }
        }
        Ok(())
    }

    /// A grid has too few columns for its pass to be split.
    pub fn beside(&mut self, _other: Findings) -> Result<()> {
        Err(wire::unexpected())
    }
}
