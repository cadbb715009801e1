//! Rust's heap, with a reserve that turns a refusal of memory into an error.
//!
//! An allocation cannot unwind, and one that fails aborts the process, which restarts the server.
//! So when the system refuses, the reserve is given up and the allocation is tried again. The next
//! [`check`] takes the reserve back, or else raises the error. Until used it is only address space.

use std::alloc::{GlobalAlloc, Layout, System};
use std::mem::MaybeUninit;
use std::ptr::null_mut;
use std::sync::Once;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::Relaxed;

use pgrx::pg_sys;

use crate::mining::runtime::host;

/// More than is allocated between two checks, other than by way of [`host::fallibly`].
const RESERVED: Layout = Layout::new::<[u8; 8 << 20]>();
/// More stack than a call needs.
const STACK: usize = 256 << 10;

static RESERVE: AtomicPtr<u8> = AtomicPtr::new(null_mut());

struct Allocator;

#[global_allocator]
static HEAP: Allocator = Allocator;

// SAFETY: every request goes to the system's allocator as it is. One that failed changed nothing,
// so it may be repeated.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        insist(|| unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        insist(|| unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promise.
        insist(|| unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline(always)]
fn insist(request: impl Fn() -> *mut u8) -> *mut u8 {
    let block = request();
    if block.is_null() { repeat(&request) } else { block }
}

#[cold]
fn repeat(request: &dyn Fn() -> *mut u8) -> *mut u8 {
    if host::may_refuse() {
        return null_mut();
    }
    release();
    let block = request();
    if block.is_null() {
        end_session_for_memory();
    }
    block
}

/// Gives up the reserve, which leaves room to report an error.
pub(super) fn release() {
    let reserve = RESERVE.swap(null_mut(), Relaxed);
    if !reserve.is_null() {
        // SAFETY: `take` allocated it so, and nothing else refers to it.
        unsafe { System.dealloc(reserve, RESERVED) }
    }
}

/// Raises an error unless the reserve is held or can be had.
#[inline]
pub fn check() {
    if RESERVE.load(Relaxed).is_null() {
        take();
    }
}

#[cold]
fn take() {
    static STACK_GROWN: Once = Once::new();
    // SAFETY: the layout is not empty.
    let reserve = unsafe { System.alloc(RESERVED) };
    if reserve.is_null() {
        host::refused(RESERVED.size());
    }
    RESERVE.store(reserve, Relaxed);
    // A stack that cannot grow is a crash, so it grows now, into the room of the reserve.
    STACK_GROWN.call_once(|| {
        release();
        grow_stack();
    });
    check();
}

#[inline(never)]
fn grow_stack() {
    std::hint::black_box(&mut MaybeUninit::<[u8; STACK]>::uninit());
}

/// Ends this session alone, from an allocation that can neither succeed nor unwind.
fn end_session_for_memory() -> ! {
    // SAFETY: all zeros is an `ErrorData` with no field set. The server copies the message into
    // memory that it keeps for errors, and at this level it exits.
    unsafe {
        let mut data: pg_sys::ErrorData = std::mem::zeroed();
        data.elevel = pg_sys::FATAL as i32;
        data.sqlerrcode = pgrx::PgSqlErrorCode::ERRCODE_OUT_OF_MEMORY as i32;
        data.message = c"out of memory".as_ptr().cast_mut();
        pg_sys::ThrowErrorData(&mut data);
    }
    std::process::abort()
}
