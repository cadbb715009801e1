//! The TABLESAMPLE method `optrules_rows(page_rate, row_rate, seed)`.
//!
//! BERNOULLI reads every page. SYSTEM takes whole pages, which gives poor cuts on an ordered table.
//! This one jumps to a share of the pages and takes a share of the rows in each. Every row has the
//! same chance, and the cost depends on the size of the sample alone.

use std::ffi::CStr;
use std::hash::BuildHasher;
use std::ptr::null_mut;

use pgrx::pg_sys::{self, BlockNumber, Datum, OffsetNumber, Oid, SampleScanState};
use rand::RngExt;
use rustc_hash::FxBuildHasher;

use super::boundary::entry;
use super::call::export;
use super::{Call, Returned, contexts};
use crate::mining::bucket::Random;
use crate::mining::bucket::sample::{failures, random};
use crate::mining::runtime::Cause;

export! {
    optrules_rows = handler;
}

/// It has no destructor, so it can simply go with the query's memory.
struct Walk {
    page_rate: f64,
    /// The distance between two rows taken from a page.
    stride: f64,
    seed: i64,
    /// Tells partitions apart, so that each gets a sample of its own.
    stream: i64,
    /// Seeded at the first page, when the table's size is known.
    random: Option<Random>,
    next_page: u64,
    next_row: f64,
}

const TYPES: [Oid; 3] = [pg_sys::FLOAT8OID, pg_sys::FLOAT8OID, pg_sys::INT8OID];

/// The clause that calls this method, whose function is `method`, as the parser would make it.
pub(super) fn clause(
    method: Oid,
    page_rate: f64,
    row_rate: f64,
    seed: i64,
) -> *mut pg_sys::TableSampleClause {
    let values = TYPES.into_iter().zip([page_rate.to_bits(), row_rate.to_bits(), seed as u64]);
    // SAFETY: makes constants of types that are eight bytes by value, in a new list.
    let args = values.fold(null_mut(), |list, (of_type, bits)| unsafe {
        pg_sys::lappend(
            list,
            pg_sys::makeConst(of_type, -1, Oid::INVALID, 8, bits.into(), false, true).cast(),
        )
    });
    let type_ = pg_sys::NodeTag::T_TableSampleClause;
    contexts::allocate(pg_sys::TableSampleClause {
        type_,
        tsmhandler: method,
        args,
        repeatable: null_mut(),
    })
}

fn handler(_: Call) -> Returned {
    // SAFETY: the list starts empty.
    let append = |list, &of_type| unsafe { pg_sys::lappend_oid(list, of_type) };
    let routine = contexts::allocate(pg_sys::TsmRoutine {
        type_: pg_sys::NodeTag::T_TsmRoutine,
        parameterTypes: TYPES.iter().fold(null_mut(), append),
        repeatable_across_queries: true,
        repeatable_across_scans: true,
        SampleScanGetSampleSize: Some(estimate),
        InitSampleScan: Some(allocate),
        BeginSampleScan: Some(begin),
        NextSampleBlock: Some(next_page),
        NextSampleTuple: Some(next_row),
        EndSampleScan: None,
    });
    Ok(Some(routine.into()))
}

unsafe extern "C-unwind" fn estimate(
    _: *mut pg_sys::PlannerInfo,
    table: *mut pg_sys::RelOptInfo,
    _: *mut pg_sys::List,
    pages: *mut BlockNumber,
    rows: *mut f64,
) {
    // No choice of plan hangs on this, so it is the upper limit: the whole table.
    // SAFETY: the planner passes its description of the table and two places to write to.
    unsafe { (*pages, *rows) = ((*table).pages, (*table).tuples.max(1.0)) }
}

unsafe extern "C-unwind" fn allocate(scan: *mut SampleScanState, _: i32) {
    entry(|| {
        // SAFETY: the executor passes its node. `begin` fills the allocation before any use.
        unsafe { (*scan).tsm_state = pg_sys::palloc(size_of::<Walk>()) };
        Ok(())
    });
}

unsafe extern "C-unwind" fn begin(scan: *mut SampleScanState, params: *mut Datum, _: i32, _: u32) {
    entry(|| {
        // SAFETY: the executor passes the three parameters that `handler` declared.
        let [pages, rows, seed] = unsafe { *params.cast::<[Datum; 3]>() }.map(|d| d.value() as u64);
        let (page_rate, row_rate) = (f64::from_bits(pages), f64::from_bits(rows));
        if let Some(rate) = [page_rate, row_rate].iter().find(|&&rate| !(rate > 0.0 && rate <= 1.0))
        {
            let message = format!("a sampling rate must be above 0 and at most 1, not {rate}");
            return Err(Cause::InvalidArgument.error(message));
        }
        let (stride, seed) = (row_rate.recip().min(f64::MAX), seed as i64);
        // SAFETY: the node's plan is a scan, and its table is open.
        let stream = unsafe {
            let class = &*(*(*scan).ss.ss_currentRelation).rd_rel;
            let is_child =
                class.relispartition || (*(*scan).ss.ps.plan.cast::<pg_sys::Scan>()).scanrelid > 1;
            // Unlike its OID, a partition's name is the same after a dump and a restore.
            let name = CStr::from_ptr(class.relname.data.as_ptr()).to_bytes();
            if is_child {
                FxBuildHasher.hash_one((name, (*(*scan).ss.ps.plan).plan_node_id)) as i64
            } else {
                0
            }
        };
        let walk =
            Walk { page_rate, stride, seed, stream, random: None, next_page: 0, next_row: 0.0 };
        // SAFETY: `allocate` made room for a walk.
        unsafe {
            (*scan).tsm_state.cast::<Walk>().write(walk);
            // Checking the visibility of a whole page pays only when most of it is taken.
            (*scan).use_pagemode = row_rate >= 0.25;
        }
        Ok(())
    });
}

unsafe extern "C-unwind" fn next_page(
    scan: *mut SampleScanState,
    pages: BlockNumber,
) -> BlockNumber {
    // SAFETY: `begin` wrote the walk.
    let walk = unsafe { &mut *(*scan).tsm_state.cast::<Walk>() };
    let random =
        walk.random.get_or_insert_with(|| random(walk.seed, walk.stream ^ i64::from(pages)));
    let page = walk.next_page.saturating_add(failures(random, walk.page_rate));
    walk.next_page = page.saturating_add(1);
    walk.next_row = random.random::<f64>() * walk.stride;
    if page < pages.into() { page as BlockNumber } else { pg_sys::InvalidBlockNumber }
}

unsafe extern "C-unwind" fn next_row(
    scan: *mut SampleScanState,
    _: BlockNumber,
    rows: OffsetNumber,
) -> OffsetNumber {
    // SAFETY: `begin` wrote the walk.
    let walk = unsafe { &mut *(*scan).tsm_state.cast::<Walk>() };
    let row = walk.next_row;
    walk.next_row += walk.stride;
    if row < rows.into() { row as OffsetNumber + 1 } else { pg_sys::InvalidOffsetNumber }
}
