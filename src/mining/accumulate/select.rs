//! Picks out the rows of chosen buckets, for the exact search to look inside them.

use serde::{Deserialize, Serialize};

use super::Accumulator;
use super::accumulator::add_each;
use crate::mining::batch::{Batch, Eligible, Form};
use crate::mining::bucket::{MAX_CUTS, Tree};
use crate::mining::runtime::{Result, host};
use crate::mining::stats::Bucket;
use crate::mining::value::{Key, Outcome};

/// Stretches of keys, by turns wanted and not.
#[derive(Clone, Serialize, Deserialize)]
pub struct Selection {
    cuts: Vec<Key>,
    first_is_wanted: bool,
    expected_rows: i64,
}

impl Selection {
    /// Selects each of `buckets` that is `wanted`. Together those have `expected_rows` rows.
    pub fn new(buckets: &[Bucket], wanted: &[bool], expected_rows: i64) -> Selection {
        let changes = buckets.iter().zip(wanted.windows(2)).filter(|(_, pair)| pair[0] != pair[1]);
        let cuts = changes.map(|(bucket, _)| bucket.bounds.high).collect();
        Selection { cuts, first_is_wanted: wanted.first() == Some(&true), expected_rows }
    }

    /// Whether it can be applied. Anyone can send one.
    pub fn is_valid(&self) -> bool {
        self.cuts.len() <= MAX_CUTS && self.cuts.is_sorted()
    }
}

/// The keys of the selected misses and hits, in no order.
#[derive(Default, Serialize, Deserialize)]
pub struct Selected(pub [Vec<Key>; 2]);

/// Applies a [`Selection`] to a stream of rows.
pub struct RowPicker {
    tree: Tree,
    wanted_parity: usize,
    /// One more than the rows still expected: enough to show that a source has changed, without
    /// letting it fill the memory.
    room: i64,
    selected: Selected,
}

impl RowPicker {
    /// A selector that has seen no rows.
    pub fn new(selection: Selection) -> RowPicker {
        RowPicker {
            tree: Tree::new(&selection.cuts),
            wanted_parity: usize::from(!selection.first_is_wanted),
            room: selection.expected_rows.saturating_add(1),
            selected: Selected::default(),
        }
    }

    /// Calls `visit` with the position of each key that is selected.
    #[inline]
    pub fn for_each_wanted(&mut self, keys: &[Key], mut visit: impl FnMut(usize)) {
        self.tree.for_each(keys, |row, place| {
            if place % 2 == self.wanted_parity && self.room > 0 {
                self.room -= 1;
                visit(row);
            }
        });
    }

    /// Offers rows that have a value and a known outcome.
    pub fn add(&mut self, keys: &[Key], outcomes: &[Outcome]) {
        let Selected(mut selected) = self.take();
        self.for_each_wanted(keys, |row| {
            host::push(&mut selected[usize::from(outcomes[row].is_hit())], keys[row]);
        });
        self.selected = Selected(selected);
    }

    /// Hands over the rows selected since the last call.
    pub fn take(&mut self) -> Selected {
        std::mem::take(&mut self.selected)
    }
}

impl Accumulator for RowPicker {
    type Task = Selection;
    type Output = Selected;

    fn start(selection: Selection, forms: &[Form], targets: usize) -> Option<Self> {
        (forms.len() == 1 && targets > 0 && selection.is_valid()).then(|| RowPicker::new(selection))
    }

    fn eligible(&self) -> Option<Eligible> {
        Some(Eligible::Complete)
    }

    fn update(&mut self, batch: &Batch) {
        self.add(&batch.columns[0].keys, &batch.targets[0])
    }

    fn finish(self) -> Selected {
        self.selected
    }

    fn merge(sum: &mut Selected, more: Selected) -> Result<()> {
        add_each(&mut sum.0, more.0.into(), host::append)
    }
}
