//! Keeps a stream of entries for a later pass: packed, in memory up to a budget, then in a file.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::batch::Batch;
use crate::mining::host;
use crate::mining::store::File;
use crate::mining::tally::Tally;
use crate::mining::value::Key;

/// Entries in a chunk: the most, and the fewest when memory is short.
const MOST_ENTRIES: usize = 8192;
const FEWEST_ENTRIES: usize = 128;

/// One memory budget and one file, shared by the spools of all groups of a query. A budget for
/// each group would multiply by the number of groups.
pub struct Space {
    budget: usize,
    held: Cell<usize>,
    open: fn() -> Box<dyn File>,
    /// The file, and its length.
    file: RefCell<Option<(Box<dyn File>, u64)>>,
}

impl Space {
    /// A space that holds `budget` bytes before it calls `open` for a file.
    pub fn new(budget: usize, open: fn() -> Box<dyn File>) -> Space {
        Space { budget, held: Cell::new(0), open, file: RefCell::new(None) }
    }

    fn has_room(&self, bytes: usize) -> bool {
        self.held.get() + bytes <= self.budget
    }

    fn append(&self, bytes: &[u8]) -> Chunk {
        let mut file = self.file.borrow_mut();
        let (file, end) = file.get_or_insert_with(|| ((self.open)(), 0));
        file.write(*end, bytes);
        let offset = std::mem::replace(end, *end + bytes.len() as u64);
        Chunk::Written { offset, len: bytes.len() }
    }

    fn read(&self, offset: u64, bytes: &mut [u8]) {
        if let Some((file, _)) = self.file.borrow_mut().as_mut() {
            file.read(offset, bytes);
        }
    }
}

enum Chunk {
    Held(Box<[u8]>),
    Written { offset: u64, len: usize },
}

/// A stream of entries of `N` columns that can be replayed in order, any number of times.
pub struct Spool<const N: usize> {
    pending: Batch<N>,
    chunks: Vec<Chunk>,
    space: Rc<Space>,
    /// This spool's share of what the space holds.
    held: usize,
}

impl<const N: usize> Spool<N> {
    /// An empty spool.
    pub fn new(space: Rc<Space>) -> Self {
        Spool { pending: Batch::new(4), chunks: Vec::new(), space, held: 0 }
    }

    /// Appends an entry, and says whether [`Spool::bytes`] may have changed.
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
        if entries < FEWEST_ENTRIES || entries < MOST_ENTRIES && self.space.has_room(bytes) {
            self.pending.grow();
            return self.hold(bytes);
        }
        let packed = pack(&self.pending);
        self.pending.set_len(0);
        let chunk = if self.space.has_room(packed.len()) {
            self.hold(packed.len());
            Chunk::Held(packed.into())
        } else {
            self.space.append(&packed)
        };
        self.chunks.push(chunk);
    }

    fn hold(&mut self, bytes: usize) {
        self.held += bytes;
        self.space.held.set(self.space.held.get() + bytes);
    }

    /// Calls `visit` with every entry, in batches.
    pub fn replay(&self, mut visit: impl FnMut(&Batch<N>)) {
        let mut batch =
            Batch::new(if self.chunks.is_empty() { 0 } else { self.pending.capacity() });
        let mut buffer = Vec::new();
        for chunk in &self.chunks {
            host::tick();
            match *chunk {
                Chunk::Held(ref packed) => unpack(packed, &mut batch),
                Chunk::Written { offset, len } => {
                    buffer.resize(len, 0);
                    self.space.read(offset, &mut buffer);
                    unpack(&buffer, &mut batch);
                }
            }
            visit(&batch);
        }
        visit(&self.pending);
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        self.held + self.chunks.capacity() * size_of::<Chunk>()
    }
}

impl<const N: usize> Drop for Spool<N> {
    fn drop(&mut self) {
        self.space.held.set(self.space.held.get() - self.held);
    }
}

/// The number of entries, then for each column a base, a width in bytes, and the offsets of its
/// entries from the base in that width.
fn pack<const N: usize>(batch: &Batch<N>) -> Vec<u8> {
    let mut packed = Vec::with_capacity(batch.bytes() + 64);
    packed.extend((batch.keys().len() as u32).to_le_bytes());
    for column in (0..N).map(|index| batch.column(index)) {
        // All entries agree on the bits above those that differ from the first.
        let differing = column.iter().fold(0, |bits, &entry| bits | (entry ^ column[0]));
        let (base, width) = match differing as u64 {
            0..=0xFF => (column[0] & !0xFF, 1),
            0x100..=0xFFFF => (column[0] & !0xFFFF, 2),
            _ => match column.iter().all(|&entry| i32::try_from(entry).is_ok()) {
                true => (i32::MIN.into(), 4),
                false => (0, 8),
            },
        };
        packed.extend(base.to_le_bytes());
        packed.push(width);
        match width {
            1 => narrow::<1>(column, base, &mut packed),
            2 => narrow::<2>(column, base, &mut packed),
            4 => narrow::<4>(column, base, &mut packed),
            _ => narrow::<8>(column, base, &mut packed),
        }
    }
    packed
}

fn narrow<const WIDTH: usize>(column: &[i64], base: i64, packed: &mut Vec<u8>) {
    packed.extend(column.iter().flat_map(|entry| -> [u8; WIDTH] {
        let bytes = entry.wrapping_sub(base).to_le_bytes();
        std::array::from_fn(|index| bytes[index])
    }));
}

fn unpack<const N: usize>(packed: &[u8], batch: &mut Batch<N>) {
    let (len, mut rest) = packed.split_at(4);
    batch.set_len(widen(len) as usize);
    for index in 0..N {
        let (base, width, column) = (widen(&rest[..8]), rest[8], batch.column_mut(index));
        rest = match width {
            1 => restore::<1>(&rest[9..], base, column),
            2 => restore::<2>(&rest[9..], base, column),
            4 => restore::<4>(&rest[9..], base, column),
            _ => restore::<8>(&rest[9..], base, column),
        };
    }
}

fn restore<'a, const WIDTH: usize>(packed: &'a [u8], base: i64, column: &mut [i64]) -> &'a [u8] {
    for (entry, bytes) in column.iter_mut().zip(packed.as_chunks::<WIDTH>().0) {
        *entry = widen(bytes).wrapping_add(base);
    }
    &packed[WIDTH * column.len()..]
}

#[inline(always)]
fn widen(bytes: &[u8]) -> i64 {
    let mut wide = [0; 8];
    wide[..bytes.len()].copy_from_slice(bytes);
    i64::from_le_bytes(wide)
}
