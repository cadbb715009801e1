//! Keeps a call from reading a table with a snapshot that is too old for it.
//!
//! A plain `SELECT` locks its tables and then takes its snapshot. A `regclass` argument takes no
//! lock, so the caller's snapshot can be older than a `TRUNCATE` or a rewrite, whose rows it does
//! not see. So a call first takes every lock that its statements will need, and then settles on a
//! snapshot.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, Oid};

use super::boundary::guard;
use super::catalog::SHARE_LOCK;
use super::{Storage, Table, catalog};
use crate::mining::runtime::{Cause, Result};

unsafe extern "C-unwind" {
    fn LockRelationOid(relation: Oid, lock: pg_sys::LOCKMODE);
}

/// Whether each statement gets a new snapshot.
fn reads_committed() -> bool {
    // SAFETY: reads the state of the transaction.
    unsafe { pg_sys::XactIsoLevel < pg_sys::XACT_REPEATABLE_READ as i32 }
}

/// Runs `work`, and tells whether it had to wait for a lock.
///
/// The parser, the rewriter and the planner lock relations without saying whether they waited. But
/// a process that joins a lock's queue notes the mode that it wants, and nothing clears that note.
pub fn noting_waits<R>(work: impl FnOnce() -> R) -> (R, bool) {
    const NONE: pg_sys::LOCKMODE = pg_sys::NoLock as pg_sys::LOCKMODE;
    // SAFETY: only this process writes the field, and others read it only while this one waits.
    let swap = |mode| unsafe { (&raw mut (*pg_sys::MyProc).waitLockMode).replace(mode) };
    let earlier = swap(NONE);
    let result = work();
    // A call within a call leaves the outer one its note.
    let mode = swap(NONE);
    swap(mode.max(earlier));
    (result, mode != NONE)
}

/// Locks the relation that an argument names, and returns it. If another relation took its name
/// during a wait, it is that one, as in a `SELECT`.
pub fn lock(oid: Oid) -> Oid {
    // SAFETY: locks and catalog lookups, for which a relation need not exist. The closure owns
    // nothing.
    unsafe {
        if pg_sys::ConditionalLockRelationOid(oid, SHARE_LOCK) {
            return oid;
        }
        let schema = pg_sys::get_namespace_name(pg_sys::get_rel_namespace(oid));
        let name = pg_sys::get_rel_name(oid);
        guard(|| LockRelationOid(oid, SHARE_LOCK));
        if name.is_null() || !reads_committed() {
            return oid;
        }
        let (name, flags) =
            (pg_sys::makeRangeVar(schema, name, -1), pg_sys::RVROption::RVR_MISSING_OK);
        let now = pg_sys::RangeVarGetRelidExtended(name, SHARE_LOCK, flags, None, null_mut());
        if now == Oid::INVALID { oid } else { now }
    }
}

/// While this lives, statements run under a snapshot that is newer than the caller's.
pub struct Newer(());

impl Drop for Newer {
    fn drop(&mut self) {
        // After an error, the abort drops the snapshot.
        if !std::thread::panicking() {
            // SAFETY: `catch_up` pushed a snapshot, and every push since then has been undone.
            unsafe { pg_sys::PopActiveSnapshot() }
        }
    }
}

/// Makes sure that the snapshot can see the rows of these `tables`, and is from after any wait for
/// their locks.
pub fn catch_up(tables: &[Table], waited: bool) -> Result<Option<Newer>> {
    let heaps = || tables.iter().filter(|table| table.file != Oid::INVALID);
    if reads_committed() {
        let is_stale = waited || heaps().any(|table| file_seen(table.oid) != Some(table.file));
        // SAFETY: takes a snapshot as the next statement would. `Newer` drops it.
        let push = || unsafe { pg_sys::PushActiveSnapshot(pg_sys::GetTransactionSnapshot()) };
        return Ok(is_stale.then(push).map(Newer));
    }
    let is_rewritten = |table: &&Table| file_seen(table.oid).is_some_and(|file| file != table.file);
    match heaps().filter(is_rewritten).find(|table| has_lost_rows(table)) {
        None => Ok(None),
        Some(Table { name, .. }) => Err(Cause::UnstableSource
            .error(format!("\"{name}\" was truncated or rewritten after this transaction began"))
            .with_hint(
                "Its rows cannot be seen from this transaction. Run the call in a new one.",
            )),
    }
}

/// The file that a relation has according to the active snapshot, if that knows the relation.
fn file_seen(oid: Oid) -> Option<Oid> {
    let mut key = pg_sys::ScanKeyData::default();
    // SAFETY: a scan of pg_class by its index on the OID. The row is read before the scan ends.
    unsafe {
        let (column, equal) =
            (pg_sys::Anum_pg_class_oid as i16, pg_sys::BTEqualStrategyNumber as u16);
        pg_sys::ScanKeyInit(&mut key, column, equal, pg_sys::F_OIDEQ.into(), oid.into());
        let classes = pg_sys::table_open(pg_sys::RelationRelationId, SHARE_LOCK);
        let (index, snapshot) = (pg_sys::ClassOidIndexId.into(), pg_sys::GetActiveSnapshot());
        let scan = pg_sys::systable_beginscan(classes, index, true, snapshot, 1, &mut key);
        let row = pg_sys::systable_getnext(scan).as_mut();
        let file = row.map(|row| {
            (*pg_sys::heap_tuple_get_struct::<pg_sys::FormData_pg_class>(row)).relfilenode
        });
        pg_sys::systable_endscan(scan);
        pg_sys::table_close(classes, SHARE_LOCK);
        file
    }
}

/// `VACUUM FULL` and `CLUSTER` also give a table a new file, but keep its rows visible.
fn has_lost_rows(table: &Table) -> bool {
    let Storage::Heap(pages) = table.storage else { return false };
    // SAFETY: a scan of an open heap for its first visible row, which is not read.
    let lost = catalog::with_relation(table.oid, |relation| unsafe {
        let stayed_empty = pages == 0 && (*relation.rd_rel).reltuples == 0.0;
        let (snapshot, flags) = (pg_sys::GetActiveSnapshot(), pg_sys::ScanOptions::SO_TYPE_SEQSCAN);
        let scan = pg_sys::heap_beginscan(relation, snapshot, 0, null_mut(), null_mut(), flags);
        let first = pg_sys::heap_getnext(scan, pg_sys::ScanDirection::ForwardScanDirection);
        pg_sys::heap_endscan(scan);
        first.is_null() && !stayed_empty
    });
    lost == Some(true)
}
