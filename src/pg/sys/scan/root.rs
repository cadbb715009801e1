//! The node `optrules`, which gives all rows of one process to its [`Consumer`] and returns that
//! one's messages as rows of one `bytea`. Its child returns blocks, ordinary rows, or both.

use std::collections::VecDeque;
use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::OnceLock;

use pgrx::pg_sys::{
    self, CustomExecMethods, CustomScanMethods, CustomScanState, NullableDatum, ParallelContext,
    PlanState, TupleTableSlot,
};

use super::cells::{Block, Buffer};
use super::heap::HeapReader;
use super::node;
use super::node::Methods;
use crate::mining::runtime::{Result, codec, host};
use crate::pg::sys::boundary::{entry, guard};
use crate::pg::sys::contexts::{Scratch, in_context};
use crate::pg::sys::lists::{items, list};
use crate::pg::sys::{Type, datum};

/// What one process does with its rows.
pub trait Consumer: std::any::Any {
    /// Takes some rows, and may answer with a message for the leader.
    fn take(&mut self, block: Block) -> Result<Option<Vec<u8>>>;
    /// A worker's last messages, each made as it is sent.
    fn finish(self: Box<Self>) -> Box<dyn Iterator<Item = Vec<u8>>>;
}

/// Makes the consumer for a job, given the types of its columns.
pub type Factory = fn(&[u8], &[Type]) -> Result<Box<dyn Consumer>>;

pub static FACTORY: OnceLock<Factory> = OnceLock::new();

pub static PLAN: Methods<CustomScanMethods> = Methods(CustomScanMethods {
    CustomName: c"optrules".as_ptr(),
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

unsafe extern "C-unwind" {
    fn ExecInitNode(
        plan: *mut pg_sys::Plan,
        executor: *mut pg_sys::EState,
        flags: i32,
    ) -> *mut PlanState;
    fn ExecReScan(node: *mut PlanState);
    fn ExecEndNode(node: *mut PlanState);
    fn slot_getsomeattrs_int(slot: *mut TupleTableSlot, count: i32);
}

#[derive(Default)]
struct Root {
    /// The job and its columns among the child's outputs, as workers get them.
    setup: Vec<u8>,
    running: Option<Running>,
    messages: VecDeque<Vec<u8>>,
    last_messages: Option<Box<dyn Iterator<Item = Vec<u8>>>>,
    has_ended: bool,
}

struct Running {
    consumer: Box<dyn Consumer>,
    picks: Vec<usize>,
    buffer: Buffer,
    scratch: Scratch,
}

/// Gives the leader's node its job, whose columns are these `picks` of the child's outputs.
///
/// # Safety
/// `node` must be a root that has begun, and is not running.
pub unsafe fn assign(node: *mut PlanState, job: &[u8], picks: &[usize]) {
    // SAFETY: the caller's promise.
    unsafe { node::state::<Root>(node.cast()) }.setup =
        [codec::encode(&picks), job.to_vec()].concat();
}

/// The leader's consumer, unless only workers read rows.
///
/// # Safety
/// As for [`assign`].
pub unsafe fn take_consumer(node: *mut PlanState) -> Option<Box<dyn Consumer>> {
    // SAFETY: the caller's promise.
    unsafe { node::state::<Root>(node.cast()) }.running.take().map(|running| running.consumer)
}

extern "C-unwind" fn create(_: *mut pg_sys::CustomScan) -> *mut pg_sys::Node {
    entry(|| Ok(node::create(&EXECUTION.0, Root::default())))
}

unsafe extern "C-unwind" fn begin(
    node: *mut CustomScanState,
    executor: *mut pg_sys::EState,
    flags: i32,
) {
    // SAFETY: starts the child, as any node does. An error passes a frame that owns nothing.
    unsafe {
        (*node).ss.ps.lefttree = ExecInitNode((*(*node).ss.ps.plan).lefttree, executor, flags)
    }
}

unsafe extern "C-unwind" fn end(node: *mut CustomScanState) {
    // SAFETY: ends the child, as any node does. An error passes a frame that owns nothing.
    unsafe { ExecEndNode((*node).ss.ps.lefttree) }
}

unsafe extern "C-unwind" fn next(node: *mut CustomScanState) -> *mut TupleTableSlot {
    // SAFETY: the executor passes a node from `create`, whose result is one `bytea`. That lasts
    // until the next call resets its memory.
    entry(|| unsafe {
        let (root, own) = (node::state::<Root>(node), &(*node).ss.ps);
        while root.messages.is_empty() && !root.has_ended {
            root.step(node)?;
        }
        let message = root.messages.pop_front().or_else(|| root.last_messages.as_mut()?.next());
        let Some(message) = message else { return Ok(null_mut()) };
        let (slot, memory) = (own.ps_ResultTupleSlot, (*own.ps_ExprContext).ecxt_per_tuple_memory);
        pg_sys::MemoryContextReset(memory);
        pg_sys::ExecStoreAllNullTuple(slot);
        *(*slot).tts_values = in_context(memory, || datum::from_bytes(&message));
        *(*slot).tts_isnull = false;
        Ok(slot)
    })
}

impl Root {
    /// Takes the child's next rows. `node` must be this root's.
    unsafe fn step(&mut self, node: *mut CustomScanState) -> Result<()> {
        host::tick();
        // SAFETY: the caller's promise. A leaf's heap is left alone until the child's next call.
        unsafe {
            let running = match &mut self.running {
                Some(running) => running,
                none => none.insert(Running::new(node, &self.setup)?),
            };
            self.has_ended = !running.pull(node);
            let Running { consumer, picks, buffer, scratch } = running;
            let mut take = |block: Block| scratch.run(|| consumer.take(block));
            self.messages.extend(buffer.drain(&mut take).transpose()?.flatten());
            let mail = std::mem::replace(node::mailbox(node), pg_sys::Datum::null());
            if let Some(heap) =
                mail.cast_mut_ptr::<HeapReader>().as_ref().filter(|heap| heap.rows > 0)
            {
                let columns = Vec::from_iter(picks.iter().map(|&pick| heap.output(pick)));
                self.messages.extend(take(Block { rows: heap.rows, columns: &columns })?);
            }
            if self.has_ended && pg_sys::ParallelWorkerNumber >= 0 {
                self.last_messages = self.running.take().map(|running| running.consumer.finish());
            }
        }
        Ok(())
    }
}

impl Running {
    /// `node` must be a root that has begun.
    unsafe fn new(node: *mut CustomScanState, setup: &[u8]) -> Result<Running> {
        let (picks, job): (Vec<usize>, _) = codec::decode_first(setup)?;
        // SAFETY: the caller's promise. A plan's outputs are a list of entries.
        let (outputs, scratch) = unsafe {
            let entries =
                items::<pg_sys::TargetEntry>((*(*(*node).ss.ps.lefttree).plan).targetlist);
            let types = entries.map(|entry| Type::base(pg_sys::exprType((*entry).expr.cast())));
            (Vec::from_iter(types), in_context((*(*node).ss.ps.state).es_query_cxt, Scratch::new))
        };
        let types = Vec::from_iter(picks.iter().map(|&pick| outputs[pick]));
        let consumer = FACTORY.get().ok_or_else(codec::unexpected)?(job, &types)?;
        Ok(Running { consumer, buffer: Buffer::new(&types), picks, scratch })
    }

    /// Buffers the child's rows until the buffer is due or a block comes. Returns false at the end.
    /// `node` must be this root's.
    unsafe fn pull(&mut self, node: *mut CustomScanState) -> bool {
        // SAFETY: this is the server's ExecProcNode and slot_getallattrs for each row. Every pick is
        // one of the child's outputs. The closure owns nothing.
        unsafe {
            let child = (*node).ss.ps.lefttree;
            let count = list((*(*child).plan).targetlist).len() as i32;
            guard(|| {
                loop {
                    if !(*child).chgParam.is_null() {
                        ExecReScan(child);
                    }
                    let slot = (*child).ExecProcNode.unwrap_unchecked()(child);
                    if slot.is_null() || (*slot).tts_flags & pg_sys::TTS_FLAG_EMPTY as u16 != 0 {
                        break false;
                    }
                    if !node::mailbox(node).is_null() {
                        break true;
                    }
                    if i32::from((*slot).tts_nvalid) < count {
                        slot_getsomeattrs_int(slot, count);
                    }
                    let (values, nulls) = ((*slot).tts_values, (*slot).tts_isnull);
                    let cell = |&at: &usize| NullableDatum {
                        value: *values.add(at),
                        isnull: *nulls.add(at),
                    };
                    if self.buffer.push_each(self.picks.iter().map(cell)) {
                        break true;
                    }
                }
            })
        }
    }
}

unsafe extern "C-unwind" fn estimate(node: *mut CustomScanState, _: *mut ParallelContext) -> usize {
    // SAFETY: the executor passes a node from `create`.
    size_of::<usize>() + unsafe { node::state::<Root>(node) }.setup.len()
}

unsafe extern "C-unwind" fn share(
    node: *mut CustomScanState,
    _: *mut ParallelContext,
    shared: *mut c_void,
) {
    // SAFETY: the shared memory is aligned, and has the size that `estimate` asked for.
    unsafe {
        let (setup, len) = (&node::state::<Root>(node).setup, shared.cast::<usize>());
        len.write(setup.len());
        len.add(1).cast::<u8>().copy_from_nonoverlapping(setup.as_ptr(), setup.len());
    }
}

unsafe extern "C-unwind" fn join(
    node: *mut CustomScanState,
    _: *mut pg_sys::shm_toc,
    shared: *mut c_void,
) {
    // SAFETY: the executor passes a node from `create`, and the memory that `share` filled.
    entry(|| unsafe {
        let len = shared.cast::<usize>();
        node::state::<Root>(node).setup =
            host::copy(std::slice::from_raw_parts(len.add(1).cast(), *len));
        Ok(())
    });
}
