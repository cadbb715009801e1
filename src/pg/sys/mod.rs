//! Small wrappers over PostgreSQL's C interface. All `unsafe` code of the `pg` half is here.
//!
//! They rest on three facts that the compiler cannot check:
//! - They run on a backend's one thread, inside a call from the server.
//! - A [`datum::Value`] is read as the type that the SQL script, or the query, declares for it.
//! - What the server allocates in the current memory context outlives the call.

pub mod boundary;
pub mod call;
pub mod catalog;
pub mod category;
pub mod datum;
pub mod file;
pub mod numbers;
pub mod output;
pub mod query;
pub mod sort;
pub mod state;
mod tablesample;
pub mod text;
pub mod types;

use pgrx::pg_sys;

#[cfg(not(target_pointer_width = "64"))]
compile_error!("optrules reads 64-bit values straight from datums, so it needs a 64-bit server");

pgrx::pg_module_magic!();

#[unsafe(no_mangle)]
extern "C-unwind" fn _PG_init() {
    crate::mining::host::on_tick(|| {
        boundary::check_for_interrupts();
        super::progress::report_if_due();
    });
    boundary::entry(|| {
        file::watch_resource_owners();
        Ok(())
    });
}

/// `work_mem`, in bytes.
pub fn work_mem() -> usize {
    // SAFETY: a setting, which only this thread writes.
    unsafe { pg_sys::work_mem as usize * 1024 }
}

/// `maintenance_work_mem`, in bytes.
pub fn maintenance_work_mem() -> usize {
    // SAFETY: a setting, which only this thread writes.
    unsafe { pg_sys::maintenance_work_mem as usize * 1024 }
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
        // SAFETY: the context is ours, and is no longer current.
        unsafe {
            if !(*self.0).isReset {
                pg_sys::MemoryContextReset(self.0);
            }
        }
        result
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
