//! Packed runs of numbers, kept in memory up to a budget and then in a file.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::{File, host};

/// One memory budget and one file, which several lists of [`Chunks`] can share. In an aggregate, a
/// budget for each group would multiply by the number of groups.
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

/// Runs of bytes that can be read again in order, any number of times.
pub struct Chunks {
    chunks: Vec<Chunk>,
    space: Rc<Space>,
    /// This list's share of what the space holds.
    held: usize,
}

impl Chunks {
    /// An empty list.
    pub fn new(space: Rc<Space>) -> Chunks {
        Chunks { chunks: Vec::new(), space, held: 0 }
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.chunks.is_empty()
    }

    /// Whether the budget has this many bytes left.
    pub fn has_room(&self, bytes: usize) -> bool {
        self.space.held.get() + bytes <= self.space.budget
    }

    /// Takes bytes from the budget, until this list is dropped.
    pub fn hold(&mut self, bytes: usize) {
        self.held += bytes;
        self.space.held.set(self.space.held.get() + bytes);
    }

    /// Appends a chunk.
    pub fn push(&mut self, bytes: &[u8]) {
        let chunk = if self.has_room(bytes.len()) {
            self.hold(bytes.len());
            Chunk::Held(host::copy(bytes).into())
        } else {
            self.space.append(bytes)
        };
        host::push(&mut self.chunks, chunk);
    }

    /// Calls `visit` with each chunk, until it fails.
    pub fn try_for_each<E>(&self, mut visit: impl FnMut(&[u8]) -> Result<(), E>) -> Result<(), E> {
        let mut buffer = Vec::new();
        self.chunks.iter().try_for_each(|chunk| {
            host::tick();
            match *chunk {
                Chunk::Held(ref bytes) => visit(bytes),
                Chunk::Written { offset, len } => {
                    buffer.resize(len, 0);
                    self.space.read(offset, &mut buffer);
                    visit(&buffer)
                }
            }
        })
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        self.held + self.chunks.capacity() * size_of::<Chunk>()
    }
}

impl Drop for Chunks {
    fn drop(&mut self) {
        self.space.held.set(self.space.held.get() - self.held);
    }
}

/// Appends a base, a width in bytes, and the offset of each number from the base in that width.
pub fn pack(numbers: &[i64], packed: &mut Vec<u8>) {
    // All numbers agree on the bits above those that differ from the first.
    let first = numbers.first().copied().unwrap_or(0);
    let differing = numbers.iter().fold(0, |bits, &number| bits | (number ^ first));
    let (base, width) = match differing as u64 {
        0..=0xFF => (first & !0xFF, 1),
        0x100..=0xFFFF => (first & !0xFFFF, 2),
        _ => match numbers.iter().all(|&number| i32::try_from(number).is_ok()) {
            true => (i32::MIN.into(), 4),
            false => (0, 8),
        },
    };
    packed.extend(base.to_le_bytes());
    packed.push(width);
    match width {
        1 => narrow::<1>(numbers, base, packed),
        2 => narrow::<2>(numbers, base, packed),
        4 => narrow::<4>(numbers, base, packed),
        _ => narrow::<8>(numbers, base, packed),
    }
}

fn narrow<const WIDTH: usize>(numbers: &[i64], base: i64, packed: &mut Vec<u8>) {
    packed.extend(numbers.iter().flat_map(|number| -> [u8; WIDTH] {
        let bytes = number.wrapping_sub(base).to_le_bytes();
        std::array::from_fn(|index| bytes[index])
    }));
}

/// Fills `numbers` with as many as [`pack`] was given, and returns the bytes after them.
pub fn unpack<'a>(packed: &'a [u8], numbers: &mut [i64]) -> &'a [u8] {
    let (base, rest) = (widen(&packed[..8]), &packed[9..]);
    match packed[8] {
        1 => restore::<1>(rest, base, numbers),
        2 => restore::<2>(rest, base, numbers),
        4 => restore::<4>(rest, base, numbers),
        _ => restore::<8>(rest, base, numbers),
    }
}

fn restore<'a, const WIDTH: usize>(packed: &'a [u8], base: i64, numbers: &mut [i64]) -> &'a [u8] {
    for (number, bytes) in numbers.iter_mut().zip(packed.as_chunks::<WIDTH>().0) {
        *number = widen(bytes).wrapping_add(base);
    }
    &packed[WIDTH * numbers.len()..]
}

/// The number in up to eight bytes, least significant first.
#[inline(always)]
pub fn widen(bytes: &[u8]) -> i64 {
    let mut wide = [0; 8];
    wide[..bytes.len()].copy_from_slice(bytes);
    i64::from_le_bytes(wide)
}
