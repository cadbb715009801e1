//! Picks out the rows of chosen buckets, for the exact search to look inside them.

use serde::{Deserialize, Serialize};

use crate::mining::bucket::MAX_CUTS;
use crate::mining::bucket::batch::{Batch, ROWS};
use crate::mining::bucket::search::{STRIDE, Tree};
use crate::mining::host;
use crate::mining::tally::{Bucket, Tally};
use crate::mining::value::Key;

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

    pub(super) fn is_sound(&self) -> bool {
        self.cuts.len() <= MAX_CUTS && self.cuts.is_sorted()
    }
}

/// The keys of the selected misses and hits, in no order.
#[derive(Default, Serialize, Deserialize)]
pub struct Selected(pub [Vec<Key>; 2]);

impl Selected {
    /// Adds other rows.
    pub fn merge(&mut self, other: Selected) {
        for (ours, more) in self.0.iter_mut().zip(other.0) {
            host::reserve(ours, more.len());
            ours.extend(more);
        }
    }
}

/// Applies a [`Selection`] to a stream of rows.
pub struct Selector {
    pending: Batch<ROWS>,
    tree: Tree,
    wanted_parity: usize,
    /// One more than the rows still expected: enough to show that a source has changed, without
    /// letting it fill the memory.
    room: i64,
    selected: Selected,
}

impl Selector {
    /// A selector that has seen no rows.
    pub fn new(selection: Selection) -> Selector {
        Selector {
            pending: Batch::new(STRIDE),
            tree: Tree::new(&selection.cuts),
            wanted_parity: usize::from(!selection.first_is_wanted),
            room: selection.expected_rows.saturating_add(1),
            selected: Selected::default(),
        }
    }

    /// Offers one row.
    #[inline]
    pub fn add(&mut self, key: Key, hit: bool) {
        self.pending.push(key, Tally::one(hit));
        if self.pending.is_full() {
            self.flush();
        }
    }

    #[inline(never)]
    fn flush(&mut self) {
        let keys = self.pending.keys();
        self.tree.for_each(keys, |row, place| {
            if place % 2 == self.wanted_parity && self.room > 0 {
                self.room -= 1;
                host::push(&mut self.selected.0[self.pending.tally(row).hits as usize], keys[row]);
            }
        });
        self.pending.set_len(0);
    }

    /// Hands over the rows selected since the last call, without waiting for a batch to fill.
    pub fn take(&mut self) -> Selected {
        self.flush();
        std::mem::take(&mut self.selected)
    }
}
