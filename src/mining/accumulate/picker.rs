//! Picks out the rows of chosen buckets. The attribute is each batch's first column.

use serde::{Deserialize, Serialize};

use super::{Accumulator, RowPicker, Selection};
use crate::mining::batch::{Batch, Dictionary, Form, Vector};
use crate::mining::runtime::{Result, host};
use crate::mining::stats::{OutcomeLayout, OutcomeValues};
use crate::mining::value::Key;

/// Rows that have a value in every column: each column's keys or codes, and its words.
#[derive(Serialize, Deserialize)]
pub struct Picked(Vec<(Vec<Key>, Dictionary)>);

impl Picked {
    fn of(batch: &Batch, rows: &[usize]) -> Picked {
        let pick = |column: &Vector| {
            let (keys, mut words) =
                (rows.iter().map(|&row| column.keys[row]), Dictionary::default());
            if column.words.is_empty() {
                return (keys.collect(), words);
            }
            keys.for_each(|code| words.push(column.words.get(code as usize)));
            ((0..rows.len() as Key).collect(), words)
        };
        Picked(batch.columns.iter().map(pick).collect())
    }
}

impl From<Picked> for Batch {
    fn from(Picked(columns): Picked) -> Batch {
        let rows = columns.first().map_or(0, |(keys, _)| keys.len());
        let column =
            |(keys, words)| Vector { keys, present: vec![true; rows], words, ..Vector::default() };
        let columns = columns.into_iter().map(column).collect();
        Batch { admitted: vec![true; rows], targets: Vec::new(), columns }
    }
}

/// Applies a [`Selection`] to the rows that can be in a range.
pub struct Picker {
    selector: RowPicker,
    entries: OutcomeValues,
    rows: Vec<usize>,
    /// One more than the rows still expected: enough to show that a source has changed, without
    /// letting it fill the memory.
    room: usize,
    picked: Vec<Picked>,
}

impl Picker {
    /// A picker for a selection that has no limit of its own, and that holds `rows` rows.
    pub fn new(layout: OutcomeLayout, selection: Selection, rows: usize) -> Picker {
        let (selector, entries) = (RowPicker::new(selection), OutcomeValues::new(layout));
        Picker {
            selector,
            entries,
            rows: Vec::new(),
            room: rows.saturating_add(1),
            picked: Vec::new(),
        }
    }

    /// The selected rows of a batch, if it has any. Only their numbers are decoded.
    pub fn pick(&mut self, batch: &Batch) -> Option<Picked> {
        let Picker { selector, entries, rows, room, .. } = self;
        rows.clear();
        selector.for_each_wanted(&batch.columns[0].keys, |row| rows.push(row));
        rows.retain(|&row| {
            batch.admitted[row] && batch.columns.iter().all(|column| column.present[row])
        });
        if rows.is_empty() {
            return None;
        }
        entries.decode(&Picked::of(batch, rows).into());
        let mut known = entries.known().iter();
        rows.retain(|_| known.next() == Some(&true));
        rows.truncate(*room);
        *room -= rows.len();
        (!rows.is_empty()).then(|| Picked::of(batch, rows))
    }
}

impl Accumulator for Picker {
    type Task = (OutcomeLayout, (Selection, usize));
    type Output = Vec<Picked>;

    fn start((layout, (selection, rows)): Self::Task, forms: &[Form], _: usize) -> Option<Self> {
        (layout.has_measure_beside_values(forms) && selection.is_valid())
            .then(|| Picker::new(layout, selection, rows))
    }

    fn update(&mut self, batch: &Batch) {
        let picked = self.pick(batch);
        self.picked.extend(picked)
    }

    fn finish(self) -> Vec<Picked> {
        self.picked
    }

    fn merge(sum: &mut Vec<Picked>, more: Vec<Picked>) -> Result<()> {
        host::append(sum, more);
        Ok(())
    }
}
