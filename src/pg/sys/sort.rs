//! The server's external sort, for keys.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, Datum, Oid};

use super::file::without_interrupts;
use crate::mining::runtime::Sort;
use crate::mining::value::Key;

/// Collects keys, and spills them to temporary files past its memory.
struct KeySort(*mut pg_sys::Tuplesortstate);

/// A sort that may hold `bytes` bytes.
pub fn start(bytes: usize) -> Box<dyn Sort> {
    let (less, kilobytes) = (Oid::from(pg_sys::Int8LessOperator), (bytes / 1024).max(64) as i32);
    // SAFETY: a serial sort of `bigint` by its own operator.
    Box::new(KeySort(unsafe {
        pg_sys::tuplesort_begin_datum(
            pg_sys::INT8OID,
            less,
            Oid::INVALID,
            false,
            kilobytes,
            null_mut(),
            0,
        )
    }))
}

impl Sort for KeySort {
    fn add(&mut self, key: Key) {
        // SAFETY: the sort is still collecting, since `finish` consumes it.
        unsafe { pg_sys::tuplesort_putdatum(self.0, key.into(), false) }
    }

    fn finish(self: Box<Self>) -> Box<dyn Iterator<Item = Key>> {
        // SAFETY: the sort is still collecting.
        unsafe { pg_sys::tuplesort_performsort(self.0) };
        Box::new(std::iter::from_fn(move || self.next_key()).fuse())
    }
}

impl KeySort {
    fn next_key(&self) -> Option<Key> {
        let (mut key, mut is_null) = (Datum::null(), false);
        // SAFETY: the sort is done, and the server writes to the two places given.
        let found = unsafe {
            pg_sys::tuplesort_getdatum(
                self.0,
                true,
                #[cfg(not(feature = "pg15"))]
                false,
                &mut key,
                &mut is_null,
                null_mut(),
            )
        };
        found.then(|| key.value() as Key)
    }
}

impl Drop for KeySort {
    fn drop(&mut self) {
        // After an error the sort may be half way through a step. The abort frees it then.
        if !std::thread::panicking() {
            // SAFETY: the sort is in order, and this is its last use.
            without_interrupts(|| unsafe { pg_sys::tuplesort_end(self.0) })
        }
    }
}
