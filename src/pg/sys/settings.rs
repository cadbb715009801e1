//! The server's settings, and the extension's own.

use std::ffi::CStr;

use pgrx::pg_sys;

use super::{file, sort};
use crate::mining::runtime::Budget;

/// The memory and the temporary files of one call.
pub fn budget() -> Budget {
    Budget { bytes: maintenance_work_mem(), disk: file::DISK, sort: sort::start }
}

static mut DIRECT_SCAN: bool = true;

/// Declares the extension's settings. Call it once.
pub(super) fn define() {
    // SAFETY: the strings and the variable are static, and from now on the server writes to it.
    unsafe {
        pg_sys::DefineCustomBoolVariable(
            c"optrules.direct_scan".as_ptr(),
            c"Reads the pages of ordinary tables directly, and not row by row.".as_ptr(),
            std::ptr::null(),
            &raw mut DIRECT_SCAN,
            true,
            pg_sys::GucContext::PGC_USERSET,
            0,
            None,
            None,
            None,
        );
        pg_sys::MarkGUCPrefixReserved(c"optrules".as_ptr());
    }
}

/// `optrules.direct_scan`.
pub fn direct_scan() -> bool {
    // SAFETY: a setting, which only this thread writes.
    unsafe { DIRECT_SCAN }
}

/// `parallel_setup_cost`.
pub fn parallel_setup_cost() -> f64 {
    // SAFETY: a setting, which only this thread writes.
    unsafe { pg_sys::parallel_setup_cost }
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

/// Runs `work` as in a read-only transaction, then undoes its changes to settings. After an error,
/// the abort restores both.
pub(super) fn read_only<R>(work: impl FnOnce() -> R) -> R {
    // Since PostgreSQL 16, `transaction_read_only` cannot be set for a while as other settings can.
    let flag = &raw mut pg_sys::XactReadOnly;
    // SAFETY: opens a level of settings, which is closed below. Only this thread uses the flag.
    let (level, before) = unsafe { (pg_sys::NewGUCNestLevel(), flag.replace(true)) };
    let result = work();
    // SAFETY: the level is the one opened above.
    unsafe {
        pg_sys::AtEOXact_GUC(false, level);
        flag.write(before);
    }
    result
}
