//! Keeps an aggregate's entries for a later pass.

use std::convert::Infallible;
use std::rc::Rc;

use super::entries::Entries;
use crate::mining::runtime::{Chunks, Space, chunks};
use crate::mining::stats::Tally;
use crate::mining::value::Key;

/// Entries in a chunk: the most, and the fewest when memory is short.
const MOST_ENTRIES: usize = 8192;
const FEWEST_ENTRIES: usize = 128;

/// A stream of entries of `N` columns that can be replayed in order, any number of times.
pub struct EntrySpool<const N: usize> {
    pending: Entries<N>,
    /// Each has the number of its entries, and then their columns.
    chunks: Chunks,
}

impl<const N: usize> EntrySpool<N> {
    /// An empty spool.
    pub fn new(space: Rc<Space>) -> Self {
        EntrySpool { pending: Entries::new(4), chunks: Chunks::new(space) }
    }

    /// Appends an entry, and says whether [`EntrySpool::bytes`] may have changed.
    #[inline]
    pub fn push(&mut self, key: Key, tally: Tally) -> bool {
        self.pending.push(key, tally);
        let full = self.pending.is_full();
        if full {
            self.make_room();
        }
        full
    }

    #[inline(never)]
    fn make_room(&mut self) {
        let (entries, bytes) = (self.pending.capacity(), self.pending.bytes());
        if entries < FEWEST_ENTRIES || entries < MOST_ENTRIES && self.chunks.has_room(bytes) {
            self.pending.grow();
            return self.chunks.hold(bytes);
        }
        let mut packed = Vec::with_capacity(bytes + 64);
        packed.extend((entries as u32).to_le_bytes());
        (0..N).for_each(|index| chunks::pack(self.pending.column(index), &mut packed));
        self.pending.set_len(0);
        self.chunks.push(&packed);
    }

    /// Calls `visit` with every entry, some at a time.
    pub fn replay(&self, mut visit: impl FnMut(&Entries<N>)) {
        let mut entries =
            Entries::new(if self.chunks.is_empty() { 0 } else { self.pending.capacity() });
        let Ok(()) = self.chunks.try_for_each(|packed| {
            let (len, columns) = packed.split_at(4);
            entries.set_len(chunks::widen(len) as usize);
            (0..N).fold(columns, |rest, index| chunks::unpack(rest, entries.column_mut(index)));
            visit(&entries);
            Ok::<(), Infallible>(())
        });
        visit(&self.pending);
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        self.chunks.bytes()
    }
}
