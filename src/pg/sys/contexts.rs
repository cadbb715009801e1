//! The server's memory contexts.

use pgrx::pg_sys;

#[cfg(not(target_pointer_width = "64"))]
compile_error!("optrules reads 64-bit values straight from datums, so it needs a 64-bit server");

pgrx::pg_module_magic!();

/// Runs `work`, then frees all that it allocated from the server. Its result must hold no datum.
pub fn briefly<R>(work: impl FnOnce() -> R) -> R {
    let scratch = Scratch::new();
    let result = in_context(scratch.0, work);
    scratch.delete();
    result
}

/// A memory context for what one row needs. It goes with its parent if an error skips
/// [`Scratch::delete`].
pub(super) struct Scratch(pub(super) pg_sys::MemoryContext);

impl Scratch {
    pub(super) fn new() -> Scratch {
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
    pub(super) fn run<R>(&self, work: impl FnOnce() -> R) -> R {
        let result = in_context(self.0, work);
        self.reset();
        result
    }

    /// Frees all that was allocated in it.
    #[inline]
    pub(super) fn reset(&self) {
        // SAFETY: the context is ours, and is not current.
        unsafe {
            if !(*self.0).isReset {
                pg_sys::MemoryContextReset(self.0);
            }
        }
    }

    pub(super) fn delete(self) {
        // SAFETY: the context is ours, and is not current.
        unsafe { pg_sys::MemoryContextDelete(self.0) }
    }
}

/// Runs `work` with `context` current. After an error, the server sets the context itself.
#[inline]
pub(super) fn in_context<R>(context: pg_sys::MemoryContext, work: impl FnOnce() -> R) -> R {
    // SAFETY: callers pass live contexts.
    let outer = unsafe { pg_sys::MemoryContextSwitchTo(context) };
    let result = work();
    // SAFETY: the outer context was current a moment ago, and `work` does not delete it.
    unsafe { pg_sys::MemoryContextSwitchTo(outer) };
    result
}

/// A copy of `value` in the current memory context.
pub(super) fn allocate<T: Copy>(value: T) -> *mut T {
    // SAFETY: the allocation has the size of the value, and is aligned for any of the server's types.
    unsafe {
        let copy = pg_sys::palloc(size_of::<T>()).cast::<T>();
        copy.write(value);
        copy
    }
}
