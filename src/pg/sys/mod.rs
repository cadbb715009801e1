//! Small wrappers over PostgreSQL's C interface. All `unsafe` code of the `pg` half is here.
//!
//! They rest on three facts that the compiler cannot check:
//! - They run on a backend's one thread, inside a call from the server.
//! - A [`datum::Value`] is read as the type that the SQL script, or the query, declares for it.
//! - What the server allocates in the current memory context outlives the call.

pub mod array;
pub mod boundary;
pub mod call;
pub mod catalog;
pub mod category;
pub mod crew;
pub mod datum;
mod domains;
pub mod file;
pub mod json;
pub mod memory;
pub mod numbers;
pub mod output;
pub mod query;
mod receiver;
pub mod scan;
pub mod settings;
pub mod signature;
pub mod snapshot;
mod sort;
pub mod state;
pub mod statement;
mod tablesample;
pub mod text;
pub mod types;

use pgrx::pg_sys;

use crate::mining::crew::Craft;
use crate::mining::store::Budget;

#[cfg(not(target_pointer_width = "64"))]
compile_error!("optrules reads 64-bit values straight from datums, so it needs a 64-bit server");

pgrx::pg_module_magic!();

/// Sets this process up, when the library is loaded. `factory` makes the consumers of scans, and
/// `craft` does the jobs of a crew.
pub fn load(factory: scan::Factory, craft: Craft) {
    crew::CRAFT.get_or_init(|| craft);
    boundary::entry(|| {
        memory::check();
        file::watch_resource_owners();
        settings::define();
        scan::register(factory);
        Ok(())
    });
}

/// The memory and the temporary files of one call.
pub fn budget() -> Budget {
    Budget { bytes: settings::maintenance_work_mem(), disk: file::DISK, sort: sort::start }
}

/// Runs `work`, then frees all that it allocated from the server. Its result must hold no datum.
pub fn briefly<R>(work: impl FnOnce() -> R) -> R {
    let scratch = Scratch::new();
    let result = in_context(scratch.0, work);
    scratch.delete();
    result
}

/// A memory context for what one row needs. It goes with its parent if an error skips
/// [`Scratch::delete`].
struct Scratch(pg_sys::MemoryContext);

impl Scratch {
    fn new() -> Scratch {
        // SAFETY: the parent is the current context, and the name is static.
        Scratch(unsafe {
            pg_sys::AllocSetContextCreateInternal(
                pg_sys::CurrentMemoryContext,
                c"optrules row".as_ptr(),
                0,
                8 << 10,
                8 << 20,
            )
        })
    }

    /// Runs `work`, then frees all that it allocated from the server.
    #[inline]
    fn run<R>(&self, work: impl FnOnce() -> R) -> R {
        let result = in_context(self.0, work);
        self.reset();
        result
    }

    /// Frees all that was allocated in it.
    #[inline]
    fn reset(&self) {
        // SAFETY: the context is ours, and is not current.
        unsafe {
            if !(*self.0).isReset {
                pg_sys::MemoryContextReset(self.0);
            }
        }
    }

    fn delete(self) {
        // SAFETY: the context is ours, and is not current.
        unsafe { pg_sys::MemoryContextDelete(self.0) }
    }
}

/// Runs `work` with `context` current. After an error, the server sets the context itself.
#[inline]
fn in_context<R>(context: pg_sys::MemoryContext, work: impl FnOnce() -> R) -> R {
    // SAFETY: callers pass live contexts.
    let outer = unsafe { pg_sys::MemoryContextSwitchTo(context) };
    let result = work();
    // SAFETY: the outer context was current a moment ago, and `work` does not delete it.
    unsafe { pg_sys::MemoryContextSwitchTo(outer) };
    result
}

/// A copy of `value` in the current memory context.
fn allocate<T: Copy>(value: T) -> *mut T {
    // SAFETY: the allocation has the size of the value, and is aligned for any of the server's types.
    unsafe {
        let copy = pg_sys::palloc(size_of::<T>()).cast::<T>();
        copy.write(value);
        copy
    }
}

/// The items of a list of pointers.
///
/// # Safety
/// As for [`list`].
unsafe fn items<T>(pointers: *const pg_sys::List) -> impl Iterator<Item = *mut T> {
    // SAFETY: the caller's promise.
    unsafe { list(pointers).iter().map(|cell| cell.ptr_value.cast()) }
}

/// The cells of a list.
///
/// # Safety
/// `list` must be NULL, which is the empty list, or a list that stays unchanged for `'a`.
unsafe fn list<'a>(list: *const pg_sys::List) -> &'a [pg_sys::ListCell] {
    // SAFETY: a list keeps `length` cells in one array.
    unsafe {
        list.as_ref().map_or(&[], |l| std::slice::from_raw_parts(l.elements, l.length as usize))
    }
}
