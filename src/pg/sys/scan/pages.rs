//! The visible rows of a heap, some pages at a time.
//!
//! The heap's own scan reads each page, decides what the snapshot sees, and takes the locks of a
//! serializable transaction. It lists a page's visible rows at once, and they are taken from there.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, HeapScanDescData, HeapTupleHeaderData, ScanOptions, TableScanDesc};

use crate::mining::bucket::kernels::prefetch;
use crate::pg::sys::boundary::guard;

/// More pages than this would leave the cache, and crowd the ring of buffers that a scan reuses.
const MOST_PAGES: i32 = 16;
/// No further page is taken once there are this many rows.
const ENOUGH_ROWS: usize = 1024;

/// A row on a pinned page.
pub type Tuple = *const HeapTupleHeaderData;

unsafe extern "C-unwind" {
    fn heap_getnext(
        scan: TableScanDesc,
        direction: pg_sys::ScanDirection::Type,
    ) -> pg_sys::HeapTuple;
    fn IncrBufferRefCount(buffer: pg_sys::Buffer);
    fn ReleaseBuffer(buffer: pg_sys::Buffer);
}

/// A scan in progress. After an error, the abort releases its pins.
pub struct Pages {
    scan: *mut HeapScanDescData,
    pinned: Vec<pg_sys::Buffer>,
    has_ended: bool,
    /// The rows of the pinned pages.
    pub tuples: Vec<Tuple>,
}

impl Pages {
    /// # Safety
    /// `relation` must be an open heap, and both it and the MVCC `snapshot` must outlast the scan.
    pub unsafe fn begin(relation: pg_sys::Relation, snapshot: pg_sys::Snapshot) -> Pages {
        let flags = ScanOptions::SO_TYPE_SEQSCAN
            | ScanOptions::SO_ALLOW_STRAT
            | ScanOptions::SO_ALLOW_SYNC
            | ScanOptions::SO_ALLOW_PAGEMODE;
        // SAFETY: the caller's promise. These are the options of a sequential scan.
        unsafe {
            Pages::of(pg_sys::heap_beginscan(relation, snapshot, 0, null_mut(), null_mut(), flags))
        }
    }

    /// # Safety
    /// `scan` must be a new sequential scan of a heap.
    pub unsafe fn of(scan: TableScanDesc) -> Pages {
        // SAFETY: the caller's promise.
        let flags = unsafe { (*scan).rs_flags };
        assert!(
            flags & ScanOptions::SO_ALLOW_PAGEMODE != 0,
            "the scan does not list its pages' rows"
        );
        Pages { scan: scan.cast(), pinned: Vec::new(), has_ended: false, tuples: Vec::new() }
    }

    /// Moves on to further pages. Returns whether they have rows, which only the end has not.
    pub fn advance(&mut self) -> bool {
        self.release();
        // SAFETY: reads two settings. Each backend keeps to its share of the buffers.
        let most = unsafe { pg_sys::NBuffers / pg_sys::MaxBackends }.clamp(1, MOST_PAGES) as usize;
        // SAFETY: the closure owns nothing, and only a failed allocation could stop it.
        unsafe {
            guard(|| {
                while !self.has_ended && self.pinned.len() < most && self.tuples.len() < ENOUGH_ROWS
                {
                    self.take_page();
                }
            });
        }
        !self.tuples.is_empty()
    }

    /// # Safety
    /// It must run under [`guard`].
    unsafe fn take_page(&mut self) {
        // SAFETY: a row comes with its page pinned and listed. With our own pin, the page's rows
        // stay where they are. Pointing the scan at the last of them sends it on to the next page.
        unsafe {
            if heap_getnext(self.scan.cast(), pg_sys::ScanDirection::ForwardScanDirection).is_null()
            {
                return self.has_ended = true;
            }
            let scan = &mut *self.scan;
            IncrBufferRefCount(scan.rs_cbuf);
            self.pinned.push(scan.rs_cbuf);
            let page = pg_sys::BufferGetPage(scan.rs_cbuf);
            let lines = (&raw const (*page.cast::<pg_sys::PageHeaderData>()).pd_linp)
                .cast::<pg_sys::ItemIdData>();
            let visible = &scan.rs_vistuples[..scan.rs_ntuples as usize];
            self.tuples.extend(visible.iter().map(|&line| -> Tuple {
                page.add((*lines.add(usize::from(line) - 1)).lp_off() as usize).cast()
            }));
            // The next page is often in the next buffer. Its line pointers will be read first.
            let next = page.wrapping_add(pg_sys::BLCKSZ as usize);
            (0..size_of::<pg_sys::ItemIdData>() * (visible.len() + 8))
                .step_by(64)
                .for_each(|at| prefetch(next.wrapping_add(at)));
            scan.rs_cindex = scan.rs_ntuples - 1;
            if let Some(statistics) = (*scan.rs_base.rs_rd).pgstat_info.as_mut() {
                #[cfg(feature = "pg15")]
                let returned = &mut statistics.t_counts.t_tuples_returned;
                #[cfg(not(feature = "pg15"))]
                let returned = &mut statistics.counts.tuples_returned;
                *returned += visible.len() as i64 - 1;
            }
        }
    }

    fn release(&mut self) {
        self.tuples.clear();
        // SAFETY: each of these was pinned once by `take_page`, and the closure owns nothing.
        unsafe { guard(|| self.pinned.iter().for_each(|&buffer| ReleaseBuffer(buffer))) };
        self.pinned.clear();
    }

    /// Ends the scan.
    pub fn end(mut self) {
        self.release();
        // SAFETY: this is the scan's last use.
        unsafe { pg_sys::heap_endscan(self.scan.cast()) }
    }
}
