//! What the two custom nodes share.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, CustomExecMethods, CustomScanState, NodeTag};

use crate::mining::runtime::Cause;
use crate::pg::sys::boundary::entry;
use crate::pg::sys::lists::list;
use crate::pg::sys::{ContextOwned, contexts};

/// A table of callbacks, as a static.
pub struct Methods<T>(pub T);

// SAFETY: it is never written, and points only to static strings and functions.
unsafe impl<T> Sync for Methods<T> {}

/// The callbacks that are the same for both nodes, or that neither has.
pub const COMMON: CustomExecMethods = CustomExecMethods {
    ReScanCustomScan: Some(refuse_rescan),
    // SAFETY: all zeros is no name and no callback.
    ..unsafe { std::mem::zeroed() }
};

/// Only nodes that run their children once are ever above these.
extern "C-unwind" fn refuse_rescan(_: *mut CustomScanState) {
    entry(|| Err(Cause::Internal.error("an optrules scan cannot start over")))
}

#[repr(C)]
struct Node<T> {
    /// First, so that the server's pointer to it is a pointer to the whole.
    base: CustomScanState,
    state: *mut ContextOwned<T>,
}

/// The executor's node for a state of type `T`, which is dropped with the query's memory.
pub fn create<T: 'static>(methods: &'static CustomExecMethods, state: T) -> *mut pg_sys::Node {
    // SAFETY: all zeros is a node with no field set. The query's context is current.
    unsafe {
        let node = pg_sys::palloc0(size_of::<Node<T>>()).cast::<Node<T>>();
        (*node).base.ss.ps.type_ = NodeTag::T_CustomScanState;
        (*node).base.methods = methods;
        (*node).state = ContextOwned::new(pg_sys::CurrentMemoryContext, state);
        node.cast()
    }
}

/// # Safety
/// `node` must come from [`create`] for this type, and its state must not be borrowed already.
pub unsafe fn state<'a, T>(node: *mut CustomScanState) -> &'a mut T {
    // SAFETY: the caller's promise.
    unsafe { &mut *(*node.cast::<Node<T>>()).state }
}

/// The executor parameter through which a leaf shows its block to the root.
///
/// # Safety
/// The node's plan must come from [`plan`], and the node must be running.
pub unsafe fn mailbox<'a>(node: *mut CustomScanState) -> &'a mut pg_sys::Datum {
    // SAFETY: the plan holds the number of a parameter that was added to the statement.
    unsafe {
        let plan = (*node).ss.ps.plan.cast::<pg_sys::CustomScan>();
        let number = list((*plan).custom_private)[0].int_value as usize;
        &mut (*(*(*node).ss.ps.state).es_param_exec_vals.add(number)).value
    }
}

/// The plan of a node, with the fields of `scan` and the parameter `mailbox`.
pub fn plan(
    methods: &'static pg_sys::CustomScanMethods,
    scan: pg_sys::Scan,
    mailbox: i32,
) -> *mut pg_sys::CustomScan {
    let scan =
        pg_sys::Scan { plan: pg_sys::Plan { type_: NodeTag::T_CustomScan, ..scan.plan }, ..scan };
    // SAFETY: makes a new list.
    let custom_private = unsafe { pg_sys::lappend_int(null_mut(), mailbox) };
    contexts::allocate(pg_sys::CustomScan { scan, custom_private, methods, ..Default::default() })
}
