//! Finds the wanted columns in heap rows. It takes one column of all rows at a time, so each loop
//! is short, has few branches, and does not wait for the row before.

use pgrx::{PgTupleDesc, pg_sys, varlena};

use super::cells::Datums;
use super::pages::Tuple;
use crate::mining::bucket::kernels::prefetch;

/// Rows between the one that is read and the one that is asked of memory.
const AHEAD: usize = 48;

/// How one column of a table is stored.
struct Storing {
    /// Its length, or -1 if each value tells its own.
    len: i16,
    by_value: bool,
    align: usize,
    /// Its value in rows that are older than the column, unless that is NULL.
    default: Option<u64>,
    /// Its place among the wanted columns, if it is one.
    place: Option<usize>,
}

/// Reads the rows of one table.
pub struct Deformer {
    /// Every column up to the last wanted one, dropped ones too.
    layouts: Vec<Storing>,
    /// For each row, where the columns that are still to come begin, less a common offset.
    cursors: Vec<usize>,
    /// The rows that have a NULL, or lack a column.
    gappy: Vec<u32>,
    /// Which rows do not store the current column.
    absent: Vec<bool>,
}

impl Deformer {
    /// For the columns with these `numbers`, which ascend from 1.
    ///
    /// # Safety
    /// `descriptor` must be that of a table that stays open, and that has these columns.
    pub unsafe fn new(descriptor: pg_sys::TupleDesc, numbers: &[usize]) -> Deformer {
        // SAFETY: the caller's promise. The descriptor is only borrowed.
        let columns = unsafe { PgTupleDesc::from_pg_unchecked(descriptor) };
        let layouts = (1..=numbers.last().copied().unwrap_or(0)).zip(columns.iter()).map(
            |(number, column)| {
                let mut is_null = true;
                // SAFETY: the table has this column. A default lives as long as the descriptor.
                let default =
                    unsafe { pg_sys::getmissingattr(descriptor, number as i32, &mut is_null) };
                Storing {
                    len: column.attlen,
                    by_value: column.attbyval,
                    align: match column.attalign as u8 {
                        b'c' => 1,
                        b's' => pg_sys::ALIGNOF_SHORT as usize,
                        b'i' => pg_sys::ALIGNOF_INT as usize,
                        _ => pg_sys::ALIGNOF_DOUBLE as usize,
                    },
                    default: (!is_null).then(|| default.value() as u64),
                    place: numbers.binary_search(&number).ok(),
                }
            },
        );
        Deformer {
            layouts: layouts.collect(),
            cursors: Vec::new(),
            gappy: Vec::new(),
            absent: Vec::new(),
        }
    }

    /// The length of the column with this number, unless it is passed by value.
    pub fn referenced_len(&self, number: usize) -> Option<i16> {
        Some(&self.layouts[number - 1]).filter(|layout| !layout.by_value).map(|layout| layout.len)
    }

    /// Fills the first of `wanted`, one for each wanted column. Datums may point into the rows.
    /// Returns how many of them are compressed or stored out of line.
    ///
    /// # Safety
    /// The tuples must be rows of this table, on pages that stay pinned.
    pub unsafe fn read(&mut self, tuples: &[Tuple], wanted: &mut [Datums]) -> usize {
        // SAFETY: the caller's promise.
        unsafe { self.start(tuples) };
        // Every cursor is a multiple of `aligned`. Columns of fixed length only add to `offset`.
        let (mut aligned, mut offset) = (pg_sys::MAXIMUM_ALIGNOF as usize, 0usize);
        let mut toasted = 0;
        for (index, layout) in self.layouts.iter().enumerate() {
            let mut has_gaps = false;
            for &row in &self.gappy {
                // SAFETY: the caller's promise.
                let absent = unsafe { !stores(tuples[row as usize], index) };
                self.absent[row as usize] = absent;
                has_gaps |= absent;
            }
            let mut cells = layout.place.map(|place| &mut wanted[place]);
            if let Some(cells) = &mut cells {
                cells.resize(tuples.len());
                cells.nulls.copy_from_slice(&self.absent);
            }
            let mut values = cells.as_mut().map(|cells| &mut cells.values[..]);
            if let (false, true, Some(values)) = (has_gaps, layout.len < 0, &mut values)
                // SAFETY: the cursors and the offset are past the columns before this one.
                && unsafe { step_short(&mut self.cursors, offset, values) }
            {
                (aligned, offset) = (1, 0);
            } else if layout.len < 0 || has_gaps {
                // SAFETY: the cursors and the offset are past the columns before this one.
                toasted += unsafe { layout.step(&mut self.cursors, offset, &self.absent, values) };
                (aligned, offset) = (1, 0);
            } else {
                if layout.align > aligned {
                    self.cursors.iter_mut().for_each(|at| *at = align(*at + offset, layout.align));
                    (aligned, offset) = (layout.align, 0);
                }
                offset = align(offset, layout.align);
                if let Some(values) = values {
                    // SAFETY: every row stores this column, `offset` past its cursor.
                    unsafe { layout.gather(&self.cursors, offset, values) };
                }
                offset += layout.len as usize;
            }
            if let (Some(cells), Some(default)) = (cells, layout.default) {
                for row in self.gappy.iter().map(|&row| row as usize) {
                    // SAFETY: the caller's promise.
                    if unsafe { width(tuples[row]) } <= index {
                        (cells.values[row], cells.nulls[row]) = (default, false);
                    }
                }
            }
        }
        toasted
    }

    /// # Safety
    /// As for [`Deformer::read`].
    unsafe fn start(&mut self, tuples: &[Tuple]) {
        self.cursors.resize(tuples.len(), 0);
        // SAFETY: reads the row's header.
        let is_gappy = |tuple| unsafe { has_nulls(tuple) | (width(tuple) < self.layouts.len()) };
        let mut any_gappy = false;
        // This loop waits for memory, so it does no more than it must.
        for (row, (cursor, &tuple)) in self.cursors.iter_mut().zip(tuples).enumerate() {
            prefetch(tuples[(row + AHEAD).min(tuples.len() - 1)]);
            // SAFETY: reads the row's header.
            *cursor = tuple.expose_provenance() + usize::from(unsafe { (*tuple).t_hoff });
            any_gappy |= is_gappy(tuple);
        }
        self.gappy.clear();
        if any_gappy {
            self.gappy.extend(
                (0..).zip(tuples).filter_map(|(row, &tuple)| is_gappy(tuple).then_some(row)),
            );
        }
        self.absent.clear();
        self.absent.resize(tuples.len(), false);
    }
}

impl Storing {
    /// Reads a column of fixed length that every row stores, `offset` past its cursor.
    unsafe fn gather(&self, cursors: &[usize], offset: usize, values: &mut [u64]) {
        let pairs = values.iter_mut().zip(cursors);
        // SAFETY: the caller's promise. Each length is told apart once, and not in every row.
        unsafe {
            match (self.by_value, self.len) {
                (true, 1) => pairs.for_each(|(value, at)| *value = fetch(at + offset, true, 1)),
                (true, 2) => pairs.for_each(|(value, at)| *value = fetch(at + offset, true, 2)),
                (true, 4) => pairs.for_each(|(value, at)| *value = fetch(at + offset, true, 4)),
                (true, _) => pairs.for_each(|(value, at)| *value = fetch(at + offset, true, 8)),
                (false, _) => pairs.for_each(|(value, at)| *value = (at + offset) as u64),
            }
        }
    }

    /// Moves each cursor past any column, which starts `offset` past it or at the next alignment.
    /// Returns how many of the `values` are toasted.
    unsafe fn step(
        &self,
        cursors: &mut [usize],
        offset: usize,
        absent: &[bool],
        mut values: Option<&mut [u64]>,
    ) -> usize {
        if let (true, Some(values)) = (self.by_value, &mut values) {
            // A spare stands in for a value that a row lacks, so that no branch is needed.
            let (to, len) = (self.align, self.len as usize);
            let spare = 0u64;
            let places = cursors.iter_mut().zip(absent).zip(values.iter_mut());
            for ((cursor, &absent), value) in places {
                let at = align(*cursor + offset, to);
                (*cursor, *value) = match absent {
                    true => (*cursor + offset, (&raw const spare).expose_provenance() as u64),
                    false => (at + len, at as u64),
                };
                // SAFETY: the row stores this column here, or it is the spare, which is aligned for any.
                *value = unsafe { fetch(*value as usize, true, self.len) };
            }
            return 0;
        }
        let mut toasted = 0;
        for (row, (cursor, &absent)) in cursors.iter_mut().zip(absent).enumerate() {
            let mut at = *cursor + offset;
            let mut value = 0;
            if !absent {
                // SAFETY: the row stores this column here. A value with a short header is not
                // aligned, and never starts with a zero as padding does.
                unsafe {
                    let start = std::ptr::with_exposed_provenance(at);
                    if self.len < 0
                        && varlena::varatt_is_1b(start)
                        && !varlena::varatt_is_1b_e(start)
                    {
                        (value, at) = (at as u64, at + varlena::varsize_1b(start));
                    } else {
                        if self.len > 0 || *std::ptr::with_exposed_provenance::<u8>(at) == 0 {
                            at = align(at, self.align);
                        }
                        value = fetch(at, self.by_value, self.len);
                        at += match self.len {
                            1.. => self.len as usize,
                            _ => {
                                let start = std::ptr::with_exposed_provenance(at);
                                toasted += usize::from(!varlena::varatt_is_4b_u(start));
                                varlena::varsize_any(start)
                            }
                        };
                    }
                }
            }
            *cursor = at;
            if let Some(values) = &mut values {
                values[row] = value;
            }
        }
        values.map_or(0, |_| toasted)
    }
}

/// Moves each cursor past a value that starts `offset` past it, if all have a header of one byte.
unsafe fn step_short(cursors: &mut [usize], offset: usize, values: &mut [u64]) -> bool {
    let mut are_short = true;
    for (cursor, value) in cursors.iter_mut().zip(&mut *values) {
        let start = std::ptr::with_exposed_provenance(*cursor + offset);
        *value = start as u64;
        // SAFETY: the caller's promise. The first byte is a header, or else the padding before one.
        unsafe {
            are_short &= varlena::varatt_is_1b(start) & !varlena::varatt_is_1b_e(start);
            *cursor += offset + varlena::varsize_1b(start);
        }
    }
    if !are_short {
        cursors
            .iter_mut()
            .zip(values)
            .for_each(|(cursor, value)| *cursor = *value as usize - offset);
    }
    are_short
}

#[inline(always)]
fn align(address: usize, to: usize) -> usize {
    (address + to - 1) & !(to - 1)
}

/// The datum of the value at `address`, which must be aligned for it.
#[inline(always)]
unsafe fn fetch(address: usize, by_value: bool, len: i16) -> u64 {
    let pointer = std::ptr::with_exposed_provenance::<u8>(address);
    // SAFETY: the caller's promise.
    unsafe {
        match (by_value, len) {
            (false, _) => address as u64,
            (true, 1) => *pointer.cast::<std::ffi::c_char>() as u64,
            (true, 2) => *pointer.cast::<i16>() as u64,
            (true, 4) => *pointer.cast::<i32>() as u64,
            (true, _) => *pointer.cast::<u64>(),
        }
    }
}

/// The number of columns that the table had when a live row was written.
#[inline(always)]
unsafe fn width(tuple: Tuple) -> usize {
    // SAFETY: the caller's promise.
    usize::from(unsafe { (*tuple).t_infomask2 } & pg_sys::HEAP_NATTS_MASK as u16)
}

#[inline(always)]
unsafe fn has_nulls(tuple: Tuple) -> bool {
    // SAFETY: the caller's promise that the row is live.
    unsafe { (*tuple).t_infomask & pg_sys::HEAP_HASNULL as u16 != 0 }
}

/// Whether a live row has bytes for the column at `index`.
#[inline(always)]
unsafe fn stores(tuple: Tuple, index: usize) -> bool {
    // SAFETY: the caller's promise. A row with NULLs has a bit for each of its columns.
    unsafe {
        let bits = (&raw const (*tuple).t_bits).cast::<u8>();
        index < width(tuple) && (!has_nulls(tuple) || *bits.add(index / 8) >> (index % 8) & 1 == 1)
    }
}
