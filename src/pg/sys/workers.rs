//! Parallel workers for jobs that read no rows, under the settings of a parallel query.
//!
//! Jobs and results lie in shared memory, and each process takes the next job that is free.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use pgrx::pg_sys::{self, ParallelContext, shm_toc};

use super::boundary::{entry, guard};
use crate::mining::runtime::{JobHandler, Result, WorkerPool, codec, host};

pub(super) static CRAFT: OnceLock<JobHandler> = OnceLock::new();

/// The only entry in the table of contents.
const BOARD: u64 = 1;

/// The start of the shared memory. The slots follow it, and then their bytes.
#[repr(C)]
struct SharedHeader {
    next: AtomicUsize,
    jobs: usize,
}

/// A stretch of bytes that holds a job, and then its result.
#[repr(C)]
struct JobSlot {
    /// From the start of the board.
    offset: usize,
    room: usize,
    len: usize,
}

/// The server's parallel workers.
pub struct Workers;

impl WorkerPool for Workers {
    fn helpers(&self) -> usize {
        // SAFETY: reads a setting and the state of this process.
        unsafe {
            let may_start = pg_sys::IsUnderPostmaster && !pg_sys::IsInParallelMode();
            if may_start { pg_sys::max_parallel_workers_per_gather as usize } else { 0 }
        }
    }

    fn share(
        &self,
        jobs: Vec<Vec<u8>>,
        room: usize,
        meanwhile: &mut dyn FnMut(),
    ) -> Result<Vec<Vec<u8>>> {
        unsafe extern "C-unwind" {
            fn WaitForParallelWorkersToFinish(context: *mut ParallelContext);
        }
        let (count, helpers) = (jobs.len(), self.helpers().min(jobs.len()) as i32);
        let mut offset = size_of::<SharedHeader>() + count * size_of::<JobSlot>();
        let size = offset + jobs.iter().map(|job| job.len().max(room)).sum::<usize>();
        // SAFETY: the steps of a parallel operation, in their order. The board has room for every
        // slot, and is read once the workers have ended. After an error, the abort stops them.
        unsafe {
            pg_sys::EnterParallelMode();
            let context = pg_sys::CreateParallelContext(
                c"$libdir/optrules".as_ptr(),
                c"optrules_help".as_ptr(),
                helpers,
            );
            (*context).estimator.space_for_chunks +=
                size.next_multiple_of(pg_sys::ALIGNOF_BUFFER as usize);
            (*context).estimator.number_of_keys += 1;
            pg_sys::InitializeParallelDSM(context);
            let board = pg_sys::shm_toc_allocate((*context).toc, size).cast::<SharedHeader>();
            board.write(SharedHeader { next: AtomicUsize::new(0), jobs: count });
            for (index, job) in jobs.into_iter().enumerate() {
                let (len, room) = (job.len(), job.len().max(room));
                slot(board, index).write(JobSlot { offset, room, len });
                contents(board, index).copy_from_slice(&job);
                offset += room;
            }
            pg_sys::shm_toc_insert((*context).toc, BOARD, board.cast());
            pg_sys::LaunchParallelWorkers(context);
            meanwhile();
            work(board).unwrap_or_else(|error| host::raise(error));
            guard(|| WaitForParallelWorkersToFinish(context));
            let results = (0..count).map(|index| contents(board, index).to_vec()).collect();
            pg_sys::DestroyParallelContext(context);
            pg_sys::ExitParallelMode();
            Ok(results)
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C-unwind" fn optrules_help(_: *mut pg_sys::dsm_segment, contents: *mut shm_toc) {
    // SAFETY: the server calls this in a worker, with the memory that `share` set up.
    entry(|| unsafe { work(pg_sys::shm_toc_lookup(contents, BOARD, false).cast()) })
}

/// Does jobs until none is free. `board` must have been set up by [`Workers::share`].
unsafe fn work(board: *mut SharedHeader) -> Result<()> {
    let craft = CRAFT.get().ok_or_else(codec::unexpected)?;
    // SAFETY: the caller's promise. The counter gives each slot to one process alone.
    unsafe {
        loop {
            let index = (*board).next.fetch_add(1, Ordering::Relaxed);
            if index >= (*board).jobs {
                return Ok(());
            }
            let result = craft(contents(board, index))?;
            if result.len() > (*slot(board, index)).room {
                return Err(codec::unexpected());
            }
            (*slot(board, index)).len = result.len();
            contents(board, index).copy_from_slice(&result);
        }
    }
}

/// The board must have a slot at `index`.
unsafe fn slot(board: *mut SharedHeader, index: usize) -> *mut JobSlot {
    // SAFETY: the caller's promise.
    unsafe { board.add(1).cast::<JobSlot>().add(index) }
}

/// The board must have a slot at `index`, which no other process is using.
unsafe fn contents<'a>(board: *mut SharedHeader, index: usize) -> &'a mut [u8] {
    // SAFETY: the caller's promise.
    unsafe {
        let JobSlot { offset, len, .. } = *slot(board, index);
        std::slice::from_raw_parts_mut(board.cast::<u8>().add(offset), len)
    }
}
