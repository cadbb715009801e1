//! The pass that counts the rows on a grid.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::Accumulator;
use super::accumulator::add_each;
use crate::mining::batch::{Batch, Form};
use crate::mining::bucket::Tree;
use crate::mining::runtime::{Result, codec, host};
use crate::mining::stats::{OutcomeLayout, OutcomeValues, Seen, Tally, Totals};
use crate::mining::value::{Bounds, Key};

/// What to do with the rows. The attributes are the first two columns.
#[derive(Clone, Serialize, Deserialize)]
pub struct CellTask {
    /// Where the strips of each axis end, ascending.
    pub cuts: [Vec<Key>; 2],
    /// The values that keep a row off the grid, ascending.
    pub sentinels: [Vec<Key>; 2],
    /// Where the target and the weight are.
    pub layout: OutcomeLayout,
}

impl CellTask {
    /// Whether it fits batches of these columns and targets. Anyone can send a task.
    pub fn is_valid(&self, forms: &[Form], targets: usize) -> bool {
        let ascends = |keys: &Vec<Key>| keys.is_sorted_by(|a, b| a < b);
        matches!(forms, [Form::Value(_), Form::Value(_), ..])
            && self.cuts.iter().all(|cuts| cuts.len() < MAX_STRIPS && ascends(cuts))
            && self.sentinels.iter().all(ascends)
            && self.layout.measure.is_none()
            && self.layout.is_valid(forms, targets)
    }
}

/// The values on one axis.
#[derive(Serialize, Deserialize)]
pub struct AxisValues {
    /// Those that the rows on the grid have, strip by strip.
    pub strips: Vec<Bounds>,
    /// Each of them, unless there are more than a grid can have strips.
    pub values: Option<BTreeSet<Key>>,
    /// Whether some row of the population has no value.
    pub has_missing: bool,
    /// Whether some row has NaN.
    pub has_nan: bool,
}

impl AxisValues {
    /// Takes some keys, each with its strip.
    #[inline]
    fn add(&mut self, keys: impl Iterator<Item = (usize, Key)>) {
        for (strip, key) in keys {
            let Bounds { low, high } = self.strips[strip];
            if self.values.is_some() && key != low {
                self.note([key]);
            }
            if (key < low) | (key > high) {
                self.strips[strip].cover(Bounds::at(key));
            }
        }
    }

    #[inline(never)]
    fn note(&mut self, keys: impl IntoIterator<Item = Key>) {
        if let Some(values) = &mut self.values {
            values.extend(keys);
        }
        self.values.take_if(|values| values.len() > MAX_STRIPS);
    }
}

/// The cells being counted. Plain counts take a fifth of the room, and so stay in the cache.
enum CellSums {
    Counts(Vec<Tally>),
    Totals(Vec<Totals>),
}

/// A task being carried out.
pub struct CellCounter {
    sentinels: [Vec<Key>; 2],
    trees: [Tree; 2],
    entries: OutcomeValues,
    /// The rows of a batch that are on the grid.
    rows: Vec<usize>,
    /// The strip of each row of a batch.
    places: [Vec<u32>; 2],
    sides: [AxisValues; 2],
    cells: CellSums,
}

impl Accumulator for CellCounter {
    type Task = CellTask;
    type Output = CellCounts;

    fn start(task: CellTask, forms: &[Form], targets: usize) -> Option<Self> {
        let CellTask { cuts, sentinels, layout } =
            Some(task).filter(|t| t.is_valid(forms, targets))?;
        let trees = cuts.each_ref().map(|cuts| Tree::new(cuts));
        let side = |tree: &Tree| AxisValues {
            strips: vec![Bounds::EMPTY; tree.buckets()],
            values: Some(BTreeSet::new()),
            has_missing: false,
            has_nan: false,
        };
        let cells = trees[0].buckets() * trees[1].buckets();
        Some(CellCounter {
            sentinels,
            rows: Vec::new(),
            entries: OutcomeValues::new(layout),
            places: Default::default(),
            sides: trees.each_ref().map(side),
            cells: match layout == OutcomeLayout::default() {
                true => CellSums::Counts(host::filled(Tally::default(), cells)),
                false => CellSums::Totals(host::filled(Totals::default(), cells)),
            },
            trees,
        })
    }

    fn update(&mut self, batch: &Batch) {
        self.entries.read(batch);
        let known = self.entries.known();
        self.rows.clear();
        self.rows.extend(0..batch.rows());
        self.rows.retain(|&row| known[row] & batch.admitted[row]);
        for (axis, column) in batch.columns[..2].iter().enumerate() {
            let (side, sentinels) = (&mut self.sides[axis], &self.sentinels[axis]);
            let missing = known.iter().zip(&column.present).filter(|&(&known, &has)| known & !has);
            let has_missing = missing.count() > 0;
            (side.has_missing, side.has_nan) =
                (side.has_missing | has_missing, side.has_nan | column.nan);
            if has_missing || !sentinels.is_empty() {
                let is_value = |key| sentinels.binary_search(&key).is_err();
                self.rows.retain(|&row| column.get(row).is_some_and(is_value));
            }
        }
        for (axis, places) in self.places.iter_mut().enumerate() {
            let keys = &batch.columns[axis].keys;
            places.resize(batch.rows(), 0);
            self.trees[axis].locate(keys, places);
            self.sides[axis].add(self.rows.iter().map(|&row| (places[row] as usize, keys[row])));
        }
        let ([across, up], height) = (&self.places, self.trees[1].buckets());
        let rows =
            self.rows.iter().map(|&row| (row, across[row] as usize * height + up[row] as usize));

        match &mut self.cells {
            CellSums::Counts(cells) => {
                let outcomes = &batch.targets[0];
                rows.for_each(|(row, cell)| cells[cell] += Tally::one(outcomes[row].is_hit()))
            }
            CellSums::Totals(cells) => {
                rows.for_each(|(row, cell)| self.entries.add_to(&mut cells[cell], row))
            }
        }
    }

    fn finish(self) -> CellCounts {
        let cells = match self.cells {
            CellSums::Counts(cells) => cells.into_iter().map(Totals::from).collect(),
            CellSums::Totals(cells) => cells,
        };
        CellCounts { seen: self.entries.finish().into(), sides: self.sides, cells }
    }

    fn merge(sum: &mut CellCounts, more: CellCounts) -> Result<()> {
        sum.seen.merge(*more.seen);
        for (side, more) in sum.sides.iter_mut().zip(more.sides) {
            add_each(&mut side.strips, more.strips, Bounds::cover)?;
            side.has_missing |= more.has_missing;
            side.has_nan |= more.has_nan;
            match more.values {
                Some(values) => side.note(values),
                None => side.values = None,
            }
        }
        add_each(&mut sum.cells, more.cells, |cell, more| *cell += &more)
    }
}

/// A [`CellCounter`] that also counts each cell's rows without weight, since they are no evidence.
pub struct WeightedCellCounter(CellCounter, Vec<Tally>);

impl Accumulator for WeightedCellCounter {
    type Task = CellTask;
    type Output = (CellCounts, Vec<Tally>);

    fn start(task: CellTask, forms: &[Form], targets: usize) -> Option<Self> {
        let all = CellCounter::start(task, forms, targets)?;
        let cells = all.trees[0].buckets() * all.trees[1].buckets();
        Some(WeightedCellCounter(all, host::filled(Tally::default(), cells)))
    }

    fn update(&mut self, batch: &Batch) {
        self.0.update(batch);
        let CellCounter { rows, entries, places: [across, up], trees, .. } = &self.0;
        for &row in rows.iter().filter(|&&row| entries.weight(row) == 0.0) {
            let cell = across[row] as usize * trees[1].buckets() + up[row] as usize;
            self.1[cell] += Tally::one(batch.targets[0][row].is_hit());
        }
    }

    fn finish(self) -> Self::Output {
        (self.0.finish(), self.1)
    }

    fn merge(sum: &mut Self::Output, more: Self::Output) -> Result<()> {
        add_each(&mut sum.1, more.1, |cell, more| *cell += more)?;
        CellCounter::merge(&mut sum.0, more.0)
    }
}

/// The result of a task.
#[derive(Serialize, Deserialize)]
pub struct CellCounts {
    /// The population, on the grid and off it. Boxed, since the server aligns a state to 8 bytes.
    pub seen: Box<Seen>,
    /// The two axes.
    pub sides: [AxisValues; 2],
    /// Every cell, strip by strip of `x`.
    pub cells: Vec<Totals>,
}

impl CellCounts {
    /// The strips of each axis, if there is a cell for each pair of them.
    pub fn size(&self) -> Result<[usize; 2]> {
        let [width, height] = self.sides.each_ref().map(|side| side.strips.len());
        (width * height == self.cells.len())
            .then_some([width, height])
            .ok_or_else(codec::unexpected)
    }
}

/// The most strips a side that a user may ask for.
pub const MAX_STRIPS: usize = 256;
