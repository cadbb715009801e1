//! The datums of some rows, column by column.

use pgrx::pg_sys::{Datum, NullableDatum};
use pgrx::varlena;

use crate::pg::sys::datum::Row;
use crate::pg::sys::{Type, Value};

/// One column. Its datums last as long as the block that it is part of.
#[derive(Default)]
pub struct Datums {
    pub(super) values: Vec<u64>,
    pub(super) nulls: Vec<bool>,
}

impl Datums {
    /// Whether each is NULL.
    #[inline]
    pub fn nulls(&self) -> &[bool] {
        &self.nulls
    }

    /// Each as [`Value::bits`] gives it, which means nothing for a NULL.
    #[inline]
    pub fn bits(&self) -> &[u64] {
        &self.values
    }

    /// Each in turn.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = Option<Value<'_>>> {
        let cells = self.values.iter().zip(&self.nulls);
        cells.map(|(&bits, null)| (!null).then(|| Value::new(bits.into())))
    }

    /// Sets the number of rows. What they hold is for the caller to write.
    pub(super) fn resize(&mut self, rows: usize) {
        self.values.resize(rows, 0);
        self.nulls.resize(rows, false);
    }

    /// Keeps only these rows, which ascend.
    pub(super) fn retain(&mut self, rows: &[u32]) {
        for (to, &from) in rows.iter().enumerate() {
            (self.values[to], self.nulls[to]) =
                (self.values[from as usize], self.nulls[from as usize]);
        }
        self.resize(rows.len());
    }
}

/// Some rows.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    pub rows: usize,
    pub columns: &'a [&'a Datums],
}

/// The most cells in a buffer of more than [`FEWEST_ROWS`] rows, so that it stays in the cache.
const MOST_CELLS: usize = 1 << 15;
const FEWEST_ROWS: usize = 64;
const MOST_ROWS: usize = 1024;
/// Room for copies of values that are passed by reference.
const ARENA_WORDS: usize = 1 << 15;

/// Collects rows that come one at a time.
pub struct Buffer {
    /// The length of each column's type, unless it is passed by value.
    lengths: Vec<Option<i16>>,
    columns: Vec<Datums>,
    /// It never grows, since datums point into it.
    arena: Vec<u64>,
    rows: usize,
    room: usize,
}

impl Buffer {
    /// A buffer for columns of these types.
    pub fn new(types: &[Type]) -> Buffer {
        let layouts = types.iter().map(|of_type| of_type.layout());
        let lengths: Vec<_> =
            layouts.map(|(len, by_value, _)| (!by_value).then_some(len)).collect();
        let room = (MOST_CELLS / types.len().max(1)).clamp(FEWEST_ROWS, MOST_ROWS);
        let cells = |_| Datums { values: vec![0; room], nulls: vec![false; room] };
        let arena =
            Vec::with_capacity(if lengths.iter().any(Option::is_some) { ARENA_WORDS } else { 0 });
        Buffer { columns: types.iter().map(cells).collect(), lengths, arena, rows: 0, room }
    }

    /// Adds a row of those types. If that returns true, [`Buffer::drain`] is due while the row lasts.
    #[inline]
    pub fn push(&mut self, row: Row) -> bool {
        self.push_each(row.0.iter().copied())
    }

    #[inline(always)]
    pub(super) fn push_each(&mut self, row: impl Iterator<Item = NullableDatum>) -> bool {
        let mut borrows = false;
        for ((cells, len), cell) in self.columns.iter_mut().zip(&self.lengths).zip(row) {
            let mut value = cell.value;
            if let (Some(len), false) = (*len, cell.isnull) {
                copy(value, len, &mut self.arena)
                    .map_or_else(|| borrows = true, |copy| value = copy);
            }
            (cells.values[self.rows], cells.nulls[self.rows]) = (value.value() as u64, cell.isnull);
        }
        self.rows += 1;
        borrows || self.rows == self.room
    }

    /// Shows the rows to `take`, if there are any, and drops them.
    pub fn drain<R>(&mut self, take: impl FnOnce(Block) -> R) -> Option<R> {
        let rows = std::mem::take(&mut self.rows);
        let taken = (rows > 0).then(|| {
            self.columns.iter_mut().for_each(|cells| cells.resize(rows));
            let taken = take(Block { rows, columns: &Vec::from_iter(&self.columns) });
            self.columns.iter_mut().for_each(|cells| cells.resize(self.room));
            taken
        });
        self.arena.clear();
        taken
    }
}

/// A copy of a value whose type has the length `len`, unless it is toasted or does not fit.
#[inline]
fn copy(value: Datum, len: i16, arena: &mut Vec<u64>) -> Option<Datum> {
    let pointer = value.cast_mut_ptr();
    // SAFETY: the datum points to `size` bytes, and the arena has room for them without moving.
    unsafe {
        let size = match len {
            1.. => len as usize,
            -1 if !varlena::varatt_is_1b_e(pointer) && !varlena::varatt_is_4b_c(pointer) => {
                varlena::varsize_any(pointer)
            }
            _ => return None,
        };
        let (start, words) = (arena.len(), size.div_ceil(size_of::<u64>()));
        (start + words <= arena.capacity()).then(|| {
            arena.resize(start + words, 0);
            let copy = arena.as_mut_ptr().add(start).cast::<u8>();
            copy.copy_from_nonoverlapping(pointer.cast(), size);
            copy.into()
        })
    }
}
