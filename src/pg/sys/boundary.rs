//! Errors across the border: the server's `longjmp` becomes unwinding, and unwinding becomes an
//! error report.
//!
//! pgrx does this too, but it keeps only some fields of an error and takes its text for UTF-8. The
//! calls that run a user's SQL go through [`guard`] instead, which keeps the error whole.

use std::any::Any;
use std::ffi::{c_char, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use pgrx::pg_sys::panic::CaughtError;
use pgrx::pg_sys::{self, ErrorData};

use super::contexts::in_context;
use super::memory;
use super::text::to_server;
use crate::mining::runtime::{Cause, Error, Result};

unsafe extern "C-unwind" {
    // Declared here because pgrx's versions would catch the very error that they throw.
    fn ReThrowError(error: *mut ErrorData) -> !;
    fn ThrowErrorData(error: *mut ErrorData);
}

/// An error that the server raised, as the payload of unwinding.
pub(super) struct ServerError(*mut ErrorData);

// SAFETY: `Send` is only asked for because this is a payload. It never leaves the thread.
unsafe impl Send for ServerError {}

impl ServerError {
    pub(super) fn has_sqlstate(&self, sqlstate: &str) -> bool {
        // SAFETY: `guard` copied the error into a context that outlives the call.
        unsafe { (*self.0).sqlerrcode == pack_sqlstate(sqlstate) }
    }
}

/// Runs a server function and turns its error into unwinding.
///
/// # Safety
/// An error jumps over `call`, so it must not own anything that has a destructor, nor unwind.
pub(super) unsafe fn guard<R: Copy>(call: impl FnOnce() -> R) -> R {
    // SAFETY: this is the server's PG_TRY and PG_CATCH, step for step.
    unsafe {
        let handlers = (pg_sys::PG_exception_stack, pg_sys::error_context_stack);
        let context = pg_sys::CurrentMemoryContext;
        let mut result = None;
        cee_scape::call_with_sigsetjmp(false, |jump| {
            pg_sys::PG_exception_stack = std::ptr::from_ref(jump).cast_mut().cast();
            result = Some(call());
            0
        });
        (pg_sys::PG_exception_stack, pg_sys::error_context_stack) = handlers;
        result.unwrap_or_else(|| {
            pg_sys::CurrentMemoryContext = context;
            let error = pg_sys::CopyErrorData();
            pg_sys::FlushErrorState();
            resume_unwind(Box::new(ServerError(error)))
        })
    }
}

/// [`guard`] for a step of the statement `sql`. A position in an error then refers to that
/// statement, and not to the client's.
///
/// # Safety
/// As for [`guard`]. The text must outlast the error.
pub(super) unsafe fn guard_sql<R: Copy>(sql: *const c_char, call: impl FnOnce() -> R) -> R {
    // SAFETY: the caller's promise.
    catch_unwind(AssertUnwindSafe(|| unsafe { guard(call) })).unwrap_or_else(|payload| {
        // SAFETY: `guard` made this copy of the error, and nothing else refers to it.
        let error = payload.downcast_ref().map(|ServerError(error)| unsafe { &mut **error });
        if let Some(error) = error.filter(|error| error.cursorpos > 0) {
            (error.internalpos, error.internalquery) = (error.cursorpos, sql.cast_mut());
            error.cursorpos = 0;
        }
        resume_unwind(payload)
    })
}

/// Runs the body of a function that the server calls, and reports its error.
#[inline(always)]
pub fn entry<R>(body: impl FnOnce() -> Result<R>) -> R {
    // Whoever catches a server error copies it. Where pgrx lacks the memory for that, it tries again
    // until the server panics. So the reserve is given up as the error is raised.
    extern "C-unwind" fn make_room(_: *mut c_void) {
        memory::release();
    }
    // SAFETY: the server's way to push a callback and to pop it. A jump past this frame pops it too.
    let outcome = unsafe {
        let previous = pg_sys::error_context_stack;
        let mut callback = pg_sys::ErrorContextCallback {
            previous,
            callback: Some(make_room),
            arg: std::ptr::null_mut(),
        };
        pg_sys::error_context_stack = &raw mut callback;
        let outcome = catch_unwind(AssertUnwindSafe(body));
        pg_sys::error_context_stack = previous;
        outcome
    };
    match outcome {
        Ok(Ok(result)) => result,
        Ok(Err(error)) => throw(Box::new(error)),
        Err(payload) => throw(payload),
    }
}

#[cold]
#[inline(never)]
fn throw(mut payload: Box<dyn Any + Send>) -> ! {
    memory::release();
    // SAFETY: reads a global. The server keeps some memory in this context for just this purpose.
    let spare = unsafe { pg_sys::ErrorContext };
    // Describing an error can itself fail, as when memory is short. Then that failure is reported.
    let (error, is_new) = loop {
        match catch_unwind(AssertUnwindSafe(move || in_context(spare, || describe(payload)))) {
            Ok(described) => break described,
            Err(next) => payload = next,
        }
    };
    // SAFETY: nothing with a destructor is left in this frame or in `entry`'s, and at the level
    // ERROR neither function returns.
    unsafe {
        if is_new {
            ThrowErrorData(error);
        }
        ReThrowError(error)
    }
}

/// The error to report, and whether it is yet to get its context.
fn describe(payload: Box<dyn Any + Send>) -> (*mut ErrorData, bool) {
    if let Some(ServerError(error)) = payload.downcast_ref() {
        return (*error, false);
    }
    let texts;
    let report = if let Some(error) = payload.downcast_ref::<Error>() {
        Message::error(pack_sqlstate(error.cause().sqlstate()), error.message(), error.hint())
    } else if let Some(CaughtError::PostgresError(error)) = payload.downcast_ref() {
        // pgrx has put this mark for bytes that are not UTF-8, and few encodings have it.
        texts = [Some(error.message()), error.hint(), error.detail()]
            .map(|text| text.map(|text| text.replace(char::REPLACEMENT_CHARACTER, "?")));
        let [message, hint, detail] = texts.each_ref().map(Option::as_deref);
        let code = error.sql_error_code() as i32;
        Message { detail, ..Message::error(code, message.unwrap_or_default(), hint) }
    } else {
        let code = pack_sqlstate(Cause::Internal.sqlstate());
        let hint = "Please report this, with the query and the detail in the server's log.";
        let panic = payload.downcast_ref::<String>().map(String::as_str);
        let for_log = panic.or(payload.downcast_ref::<&str>().copied());
        Message { for_log, ..Message::error(code, "internal error in optrules", Some(hint)) }
    };
    (report.to_error_data(), true)
}

struct Message<'a> {
    level: u32,
    code: i32,
    message: &'a str,
    detail: Option<&'a str>,
    hint: Option<&'a str>,
    for_log: Option<&'a str>,
}

impl<'a> Message<'a> {
    fn error(code: i32, message: &'a str, hint: Option<&'a str>) -> Message<'a> {
        Message { level: pg_sys::PGERROR, code, message, detail: None, hint, for_log: None }
    }

    fn to_error_data(&self) -> *mut ErrorData {
        let optional = |text: Option<&str>| text.map_or(std::ptr::null_mut(), to_server);
        // SAFETY: all zeros is an `ErrorData` with no field set.
        let data = unsafe { &mut *pg_sys::palloc0(size_of::<ErrorData>()).cast::<ErrorData>() };
        data.elevel = self.level as i32;
        data.sqlerrcode = self.code;
        data.message = to_server(self.message);
        data.detail = optional(self.detail);
        data.hint = optional(self.hint);
        data.detail_log = optional(self.for_log);
        data
    }
}

fn pack_sqlstate(sqlstate: &str) -> i32 {
    sqlstate.bytes().rev().fold(0, |code, byte| code << 6 | i32::from(byte - b'0') & 0x3F)
}

/// Sends a NOTICE to the client.
pub fn notice(message: &str, hint: Option<&str>) {
    let data =
        Message { level: pg_sys::NOTICE, ..Message::error(0, message, hint) }.to_error_data();
    // SAFETY: the data is complete, and the closure owns nothing.
    unsafe { guard(|| ThrowErrorData(data)) }
}

/// Acts on a cancel request, a timeout or the like.
pub fn check_for_interrupts() {
    unsafe extern "C-unwind" {
        fn ProcessInterrupts();
    }
    // SAFETY: the server's CHECK_FOR_INTERRUPTS. The read is volatile since signals set the flag.
    unsafe {
        if (&raw const pg_sys::InterruptPending).read_volatile() != 0 {
            guard(|| ProcessInterrupts());
        }
    }
}
