//! Runs read-only queries as the caller, under the caller's snapshot.
//!
//! Rows stream to a closure, so no result piles up. There is no cursor, row limit or prepared
//! plan, any of which would cost the query its parallel workers.

use std::ffi::{CStr, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use pgrx::pg_sys::{self, DestReceiver, NullableDatum, SPIExecuteOptions, TupleTableSlot};

use super::boundary::{ServerError, entry, guard};
use super::datum::{self, Row};
use super::types::Type;
use super::{Scratch, in_context, text};
use crate::mining::error::{Cause, Result};

/// A bound parameter.
pub enum Param<'a> {
    Bytes(&'a [u8]),
    Text(&'a str),
}

/// Runs `sql` with `$1` and so on bound to `params`, and calls `visit` with each row.
pub fn run(sql: &str, params: &[Param], mut visit: impl FnMut(Row) -> Result<()>) -> Result<()> {
    run_while(sql, params, |row| visit(row).map(|()| true))
}

/// The same, until `visit` returns false.
pub fn run_while(
    sql: &str,
    params: &[Param],
    mut visit: impl FnMut(Row) -> Result<bool>,
) -> Result<()> {
    unsafe extern "C-unwind" {
        fn SPI_execute_extended(sql: *const c_char, options: *const SPIExecuteOptions) -> i32;
    }
    let inputs = Scratch::new();
    let (sql, params) = in_context(inputs.0, || (text::to_server(sql), bind(params)));
    let mut receiver = Receiver::new(&mut visit);
    let dest = (&raw mut receiver).cast();
    let options = SPIExecuteOptions { params, read_only: true, dest, ..Default::default() };
    // SAFETY: the options and the receiver outlive the query, and the closure owns nothing. An
    // error is copied to the caller's context, which outlives the connection that it abandons.
    let status = unsafe {
        let caller = pg_sys::CurrentMemoryContext;
        pg_sys::SPI_connect();
        pg_sys::CurrentMemoryContext = caller;
        let status = guard(|| SPI_execute_extended(sql, &options));
        pg_sys::SPI_finish();
        status
    };
    receiver.scratch.delete();
    inputs.delete();
    match status {
        0.. => Ok(()),
        _ => Err(Cause::Internal.error(format!("a query failed with SPI status {status}"))),
    }
}

/// The first column of each row of `sql`, which is `text`, without the NULLs.
pub fn texts(sql: &str, params: &[Param]) -> Result<Vec<String>> {
    let mut texts = Vec::new();
    run(sql, params, |row| {
        texts.extend(row.get(0).map(|value| value.text()));
        Ok(())
    })?;
    Ok(texts)
}

fn bind(params: &[Param]) -> pg_sys::ParamListInfo {
    // No parameters must be no list: Citus crashes on an empty one.
    if params.is_empty() {
        return std::ptr::null_mut();
    }
    // SAFETY: the list is allocated with one slot for each parameter.
    let (list, slots) = unsafe {
        let list = pg_sys::makeParamList(params.len() as i32);
        (list, (*list).params.as_mut_ptr())
    };
    for (index, param) in params.iter().enumerate() {
        let (sql_type, value) = match param {
            Param::Bytes(bytes) => (Type::BYTEA, datum::from_bytes(bytes)),
            Param::Text(text) => (Type::TEXT, datum::from_text(text)),
        };
        let (pflags, ptype) = (pg_sys::PARAM_FLAG_CONST as u16, sql_type.oid());
        // SAFETY: the slot is within the list.
        unsafe {
            slots.add(index).write(pg_sys::ParamExternData { value, isnull: false, pflags, ptype })
        };
    }
    list
}

#[repr(C)]
struct Receiver<'a> {
    /// First, so that the server's pointer to it is a pointer to the whole.
    methods: DestReceiver,
    visit: &'a mut dyn FnMut(Row) -> Result<bool>,
    columns: Vec<NullableDatum>,
    scratch: Scratch,
}

impl<'a> Receiver<'a> {
    fn new(visit: &'a mut dyn FnMut(Row) -> Result<bool>) -> Receiver<'a> {
        extern "C-unwind" fn start(_: *mut DestReceiver, _: i32, _: pg_sys::TupleDesc) {}
        extern "C-unwind" fn stop(_: *mut DestReceiver) {}
        let methods = DestReceiver {
            receiveSlot: Some(Receiver::receive),
            rStartup: Some(start),
            rShutdown: Some(stop),
            rDestroy: Some(stop),
            mydest: pg_sys::CommandDest::DestTuplestore,
        };
        Receiver { methods, visit, columns: Vec::new(), scratch: Scratch::new() }
    }

    unsafe extern "C-unwind" fn receive(
        slot: *mut TupleTableSlot,
        this: *mut DestReceiver,
    ) -> bool {
        entry(|| {
            // SAFETY: `this` is the receiver that `run` passed. Once all columns of the slot are
            // valid, its two arrays have an entry for each.
            let this = unsafe {
                let this = &mut *this.cast::<Receiver>();
                let count = (*(*slot).tts_tupleDescriptor).natts;
                if i32::from((*slot).tts_nvalid) < count {
                    pg_sys::slot_getsomeattrs_int(slot, count);
                }
                this.columns.clear();
                this.columns.extend((0..count as usize).map(|index| NullableDatum {
                    value: *(*slot).tts_values.add(index),
                    isnull: *(*slot).tts_isnull.add(index),
                }));
                this
            };
            this.scratch.run(|| (this.visit)(Row(&this.columns)))
        })
    }
}

/// Runs `work` under other settings, as a function's SET clause would. An abort restores them too.
pub fn with_settings<R>(settings: &[(&CStr, &CStr)], work: impl FnOnce() -> R) -> R {
    use pg_sys::{GucAction::GUC_ACTION_SAVE, GucContext::PGC_USERSET, GucSource::PGC_S_SESSION};
    // SAFETY: opens a level of settings, which is closed below.
    let level = unsafe { pg_sys::NewGUCNestLevel() };
    for (name, value) in settings.iter().map(|(name, value)| (name.as_ptr(), value.as_ptr())) {
        // SAFETY: both strings end in a zero.
        unsafe {
            pg_sys::set_config_option(
                name,
                value,
                PGC_USERSET,
                PGC_S_SESSION,
                GUC_ACTION_SAVE,
                true,
                0,
                false,
            )
        };
    }
    let result = work();
    // SAFETY: the level is the one opened above.
    unsafe { pg_sys::AtEOXact_GUC(true, level) };
    result
}

/// Runs `sql` in a subtransaction, and returns the one of the `tolerated` SQLSTATEs that it failed
/// with, if any. Any other error is passed on.
pub fn attempt<'a>(sql: &str, tolerated: &[&'a str]) -> Result<Option<&'a str>> {
    // SAFETY: reads two globals, then opens a subtransaction that is closed below.
    let (context, owner) = unsafe {
        let outer = (pg_sys::CurrentMemoryContext, pg_sys::CurrentResourceOwner);
        pg_sys::BeginInternalSubTransaction(std::ptr::null());
        outer
    };
    let outcome =
        in_context(context, || catch_unwind(AssertUnwindSafe(|| run(sql, &[], |_| Ok(())))));
    // SAFETY: closes that subtransaction and restores the globals, as PL/pgSQL does.
    unsafe {
        match outcome {
            Ok(_) => pg_sys::ReleaseCurrentSubTransaction(),
            Err(_) => pg_sys::RollbackAndReleaseCurrentSubTransaction(),
        }
        (pg_sys::CurrentMemoryContext, pg_sys::CurrentResourceOwner) = (context, owner);
    }
    let payload = match outcome {
        Ok(result) => return result.map(|()| None),
        Err(payload) => payload,
    };
    let error = payload.downcast_ref::<ServerError>();
    match tolerated.iter().find(|code| error.is_some_and(|error| error.has_sqlstate(code))) {
        Some(code) => Ok(Some(code)),
        None => resume_unwind(payload),
    }
}
