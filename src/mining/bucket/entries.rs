//! An aggregate's rows, held back column by column so that they can be handled together.

use crate::mining::stats::Tally;
use crate::mining::value::Key;

/// Columns of single rows: key and hit.
pub const ROWS: usize = 2;
/// Columns of totals: key, rows and hits.
pub const TOTALS: usize = 3;

/// Entries of [`ROWS`] or of [`TOTALS`].
#[derive(Clone)]
pub struct Entries<const N: usize> {
    /// Column after column, each `capacity` long.
    cells: Vec<i64>,
    capacity: usize,
    len: usize,
}

impl<const N: usize> Entries<N> {
    /// No entries yet, with room for `capacity` entries.
    pub fn new(capacity: usize) -> Self {
        Entries { cells: vec![0; N * capacity], capacity, len: 0 }
    }

    /// Appends an entry, for which there must be room.
    #[inline(always)]
    pub fn push(&mut self, key: Key, tally: Tally) {
        self.cells[self.len] = key;
        if N == TOTALS {
            self.cells[self.capacity + self.len] = tally.weight;
        }
        self.cells[(N - 1) * self.capacity + self.len] = tally.total;
        self.len += 1;
    }

    /// Whether there is no room left.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.len == self.capacity
    }

    /// How many entries fit.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// Doubles the room.
    pub fn grow(&mut self) {
        let mut larger = Entries::new(2 * self.capacity);
        larger.set_len(self.len);
        (0..N).for_each(|index| larger.column_mut(index).copy_from_slice(self.column(index)));
        *self = larger;
    }

    /// Sets the number of entries, at most the capacity. New ones are for the caller to fill.
    pub fn set_len(&mut self, len: usize) {
        self.len = len;
    }

    /// One column.
    #[inline]
    pub fn column(&self, index: usize) -> &[i64] {
        &self.cells[index * self.capacity..][..self.len]
    }

    /// One column, to be filled.
    pub fn column_mut(&mut self, index: usize) -> &mut [i64] {
        &mut self.cells[index * self.capacity..][..self.len]
    }

    /// The keys.
    #[inline]
    pub fn keys(&self) -> &[Key] {
        self.column(0)
    }

    /// The rows behind one entry.
    #[inline]
    pub fn tally(&self, entry: usize) -> Tally {
        let rows = if N == TOTALS { self.cells[self.capacity + entry] } else { 1 };
        Tally { weight: rows, total: self.cells[(N - 1) * self.capacity + entry] }
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        size_of_val(self.cells.as_slice())
    }
}
