//! Rows that a call has read once, and that its statements can read again as a table.

use pgrx::pg_sys;

use super::contexts::{Scratch, in_context};
use super::datum::Row;
use super::{Column, text};

/// The kilobytes that stay in memory. The rest go to a temporary file.
const MEMORY: i32 = 2048;

/// After an error, the abort frees its memory and its file.
pub struct Tuplestore {
    memory: Scratch,
    state: *mut pg_sys::Tuplestorestate,
    descriptor: pg_sys::TupleDesc,
    /// What lets a statement name it.
    pub(super) environment: *mut pg_sys::QueryEnvironment,
}

impl Tuplestore {
    /// Its FROM item.
    pub const NAME: &str = "optrules_rows";

    /// One with no rows.
    pub fn new(columns: &[Column]) -> Tuplestore {
        let memory = Scratch::new();
        // SAFETY: every column of the descriptor is filled in, and all that is made is in `memory`.
        let (state, descriptor, environment) = in_context(memory.0, || unsafe {
            let descriptor = pg_sys::CreateTemplateTupleDesc(columns.len() as i32);
            for (number, column) in (1..).zip(columns) {
                let name = text::to_server(&column.name);
                pg_sys::TupleDescInitEntry(descriptor, number, name, column.base.oid(), -1, 0);
                pg_sys::TupleDescInitEntryCollation(descriptor, number, column.collation);
            }
            let (state, environment) =
                (pg_sys::tuplestore_begin_heap(false, false, MEMORY), pg_sys::create_queryEnv());
            let md = pg_sys::EphemeralNamedRelationMetadataData {
                name: text::to_server(Self::NAME),
                tupdesc: descriptor,
                enrtype: pg_sys::EphemeralNameRelationType::ENR_NAMED_TUPLESTORE,
                ..Default::default()
            };
            let relation = pg_sys::EphemeralNamedRelationData { md, reldata: state.cast() };
            pg_sys::register_ENR(environment, super::contexts::allocate(relation));
            (state, descriptor, environment)
        });
        Tuplestore { memory, state, descriptor, environment }
    }

    /// Adds a row, which has the columns that it was made for.
    pub fn push(&mut self, row: Row) {
        let (mut values, mut nulls): (Vec<_>, Vec<_>) =
            row.0.iter().map(|cell| (cell.value, cell.isnull)).unzip();
        // SAFETY: there is a value of the right type for each column. The store copies them.
        unsafe {
            assert_eq!(values.len(), (*self.descriptor).natts as usize);
            pg_sys::tuplestore_putvalues(
                self.state,
                self.descriptor,
                values.as_mut_ptr(),
                nulls.as_mut_ptr(),
            );
        }
    }

    /// How many rows it has.
    pub fn rows(&self) -> u64 {
        // SAFETY: the store is live.
        unsafe { pg_sys::tuplestore_tuple_count(self.state) as u64 }
    }
}

impl Drop for Tuplestore {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // SAFETY: every statement that read it has ended.
            unsafe {
                pg_sys::tuplestore_end(self.state);
                pg_sys::MemoryContextDelete(self.memory.0);
            }
        }
    }
}
