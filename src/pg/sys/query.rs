//! Short ways to run a statement.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use pgrx::pg_sys;

use super::boundary::ServerError;
use super::contexts::in_context;
use super::datum::Row;
use super::{Param, Statement};
use crate::mining::runtime::Result;

/// Runs `sql` with `$1` and so on bound to `params`, and calls `visit` with each row.
pub fn run(sql: &str, params: &[Param], visit: impl FnMut(Row) -> Result<()>) -> Result<()> {
    Statement::new(sql, params).run(visit)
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

/// Runs a statement in a subtransaction, and returns the one of the `tolerated` SQLSTATEs that it failed
/// with, if any. Any other error is passed on.
pub fn attempt<'a>(statement: Statement, tolerated: &[&'a str]) -> Result<Option<&'a str>> {
    // SAFETY: reads two globals, then opens a subtransaction that is closed below.
    let (context, owner) = unsafe {
        let outer = (pg_sys::CurrentMemoryContext, pg_sys::CurrentResourceOwner);
        pg_sys::BeginInternalSubTransaction(std::ptr::null());
        outer
    };
    let outcome =
        in_context(context, || catch_unwind(AssertUnwindSafe(|| statement.run(|_| Ok(())))));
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
