//! The server's lists.

use pgrx::pg_sys;

/// The items of a list of pointers.
///
/// # Safety
/// As for [`list`].
pub(super) unsafe fn items<T>(pointers: *const pg_sys::List) -> impl Iterator<Item = *mut T> {
    // SAFETY: the caller's promise.
    unsafe { list(pointers).iter().map(|cell| cell.ptr_value.cast()) }
}

/// The cells of a list.
///
/// # Safety
/// `list` must be NULL, which is the empty list, or a list that stays unchanged for `'a`.
pub(super) unsafe fn list<'a>(list: *const pg_sys::List) -> &'a [pg_sys::ListCell] {
    // SAFETY: a list keeps `length` cells in one array.
    unsafe {
        list.as_ref().map_or(&[], |l| std::slice::from_raw_parts(l.elements, l.length as usize))
    }
}
