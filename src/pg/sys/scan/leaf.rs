//! The node `optrules pages`, which takes the place of a heap's sequential scan.
//!
//! For each block it leaves its [`Heap`] in the mailbox and returns a row of NULLs. Only Append
//! nodes stand between it and the root, and they pass a row on without looking at it.

use std::ffi::c_void;
use std::ptr::null_mut;

use pgrx::pg_sys::{self, CustomExecMethods, CustomScanMethods, CustomScanState, ParallelContext};

use super::heap::HeapReader;
use super::node;
use super::node::Methods;
use super::pages::Pages;
use crate::pg::sys::boundary::entry;
use crate::pg::sys::contexts::in_context;

pub static PLAN: Methods<CustomScanMethods> = Methods(CustomScanMethods {
    CustomName: c"optrules pages".as_ptr(),
    CreateCustomScanState: Some(create),
});

static EXECUTION: Methods<CustomExecMethods> = Methods(CustomExecMethods {
    CustomName: PLAN.0.CustomName,
    BeginCustomScan: Some(begin),
    ExecCustomScan: Some(next),
    EndCustomScan: Some(end),
    EstimateDSMCustomScan: Some(estimate),
    InitializeDSMCustomScan: Some(share),
    InitializeWorkerCustomScan: Some(join),
    ..node::COMMON
});

#[derive(Default)]
struct Leaf {
    pages: Option<Pages>,
    /// Only while this table is being read, since there may be thousands of partitions.
    heap: Option<HeapReader>,
}

extern "C-unwind" fn create(_: *mut pg_sys::CustomScan) -> *mut pg_sys::Node {
    entry(|| Ok(node::create(&EXECUTION.0, Leaf::default())))
}

unsafe extern "C-unwind" fn begin(node: *mut CustomScanState, _: *mut pg_sys::EState, _: i32) {
    // SAFETY: the executor has made the node's result slot.
    entry(|| Ok(unsafe { pg_sys::ExecStoreAllNullTuple((*node).ss.ps.ps_ResultTupleSlot) }));
}

unsafe extern "C-unwind" fn next(node: *mut CustomScanState) -> *mut pg_sys::TupleTableSlot {
    // SAFETY: the executor passes a node from `create`, whose table is open. Only scans that meet
    // the demands of `HeapReader::new` were replaced.
    entry(|| unsafe {
        let (leaf, executor) = (node::state::<Leaf>(node), (*node).ss.ps.state);
        let (pages, heap) = in_context((*executor).es_query_cxt, || {
            let begin = || Pages::begin((*node).ss.ss_currentRelation, (*executor).es_snapshot);
            (
                leaf.pages.get_or_insert_with(begin),
                leaf.heap.get_or_insert_with(|| HeapReader::new(node.cast())),
            )
        });
        if !heap.advance(pages) {
            leaf.heap.take().into_iter().for_each(HeapReader::end);
            return Ok(null_mut());
        }
        *node::mailbox(node) = std::ptr::from_ref(heap).into();
        Ok((*node).ss.ps.ps_ResultTupleSlot)
    })
}

unsafe extern "C-unwind" fn end(node: *mut CustomScanState) {
    // SAFETY: the executor passes a node from `create`.
    entry(|| Ok(unsafe { node::state::<Leaf>(node) }.pages.take().map(Pages::end)));
}

unsafe extern "C-unwind" fn estimate(node: *mut CustomScanState, _: *mut ParallelContext) -> usize {
    // SAFETY: as in a parallel sequential scan, with the node's open table.
    entry(|| unsafe {
        let snapshot = (*(*node).ss.ps.state).es_snapshot;
        Ok(pg_sys::table_parallelscan_estimate((*node).ss.ss_currentRelation, snapshot))
    })
}

unsafe extern "C-unwind" fn share(
    node: *mut CustomScanState,
    _: *mut ParallelContext,
    shared: *mut c_void,
) {
    // SAFETY: as above. The shared memory has the size that `estimate` asked for.
    unsafe {
        let (relation, snapshot) =
            ((*node).ss.ss_currentRelation, (*(*node).ss.ps.state).es_snapshot);
        entry(|| {
            pg_sys::table_parallelscan_initialize(relation, shared.cast(), snapshot);
            Ok(())
        });
        join(node, null_mut(), shared);
    }
}

unsafe extern "C-unwind" fn join(
    node: *mut CustomScanState,
    _: *mut pg_sys::shm_toc,
    shared: *mut c_void,
) {
    // SAFETY: the executor passes a node from `create`, and the memory that `share` set up.
    entry(|| unsafe {
        let scan = pg_sys::table_beginscan_parallel((*node).ss.ss_currentRelation, shared.cast());
        node::state::<Leaf>(node).pages = Some(Pages::of(scan));
        Ok(())
    });
}
