//! The server's temporary files, which obey `temp_tablespaces` and `temp_file_limit`.

use std::cell::RefCell;
use std::ffi::c_void;

use pgrx::pg_sys;

use crate::mining::runtime::{Cause, Disk, File, host};

/// Stacks in temporary files, with pages of up to 64 kB.
pub const DISK: Disk = Disk { open, page_bits: 12 };

/// A file that has not been closed yet.
struct OpenFile {
    id: u64,
    descriptor: pg_sys::File,
    owner: pg_sys::ResourceOwner,
}

thread_local! {
    /// The last id given out, and the open files. After an error the server closes a file with its
    /// resource owner, before or after the [`TempFile`] is dropped. This list tells which.
    static FILES: RefCell<(u64, Vec<OpenFile>)> = const { RefCell::new((0, Vec::new())) };
}

/// Starts following the server's clean-up. Call it once.
pub(super) fn watch_resource_owners() {
    extern "C-unwind" fn on_release(
        _: pg_sys::ResourceReleasePhase::Type,
        _: bool,
        _: bool,
        _: *mut c_void,
    ) {
        // SAFETY: reads a global, which during this callback is the owner being released.
        let owner = unsafe { pg_sys::CurrentResourceOwner };
        let _ = FILES.try_with(|files| files.borrow_mut().1.retain(|file| file.owner != owner));
    }
    // SAFETY: a library is never unloaded, so the callback stays valid.
    unsafe { pg_sys::RegisterResourceReleaseCallback(Some(on_release), std::ptr::null_mut()) }
}

struct TempFile(u64);

/// Opens a new temporary file, which is deleted when dropped.
pub fn open() -> Box<dyn File> {
    // SAFETY: calls come from within a query, so there is a transaction and a resource owner.
    let (descriptor, owner) = unsafe {
        pg_sys::PrepareTempTablespaces();
        (pg_sys::OpenTemporaryFile(false), pg_sys::CurrentResourceOwner)
    };
    FILES.with_borrow_mut(|(id, files)| {
        *id += 1;
        files.push(OpenFile { id: *id, descriptor, owner });
        Box::new(TempFile(*id))
    })
}

impl TempFile {
    fn descriptor(&self) -> Option<pg_sys::File> {
        let find = |files: &[OpenFile]| files.iter().find(|f| f.id == self.0).map(|f| f.descriptor);
        FILES.try_with(|files| find(&files.borrow().1)).ok().flatten()
    }

    fn transfer(&self, verb: &str, len: usize, call: impl FnOnce(pg_sys::File) -> isize) {
        if self.descriptor().map(call) != Some(len as isize) {
            let reason = std::io::Error::last_os_error();
            host::raise(Cause::Io.error(format!("could not {verb} a temporary file: {reason}")));
        }
    }
}

impl File for TempFile {
    fn read(&mut self, offset: u64, bytes: &mut [u8]) {
        let (start, len, event) =
            (bytes.as_mut_ptr(), bytes.len(), pg_sys::WaitEventIO::WAIT_EVENT_BUFFILE_READ);
        // SAFETY: the file is open, and `len` bytes may be written at `start`.
        self.transfer("read", len, |file| unsafe {
            #[cfg(any(feature = "pg15", feature = "pg16"))]
            return pg_sys::FileRead(file, start.cast(), len as _, offset as i64, event) as isize;
            #[cfg(not(any(feature = "pg15", feature = "pg16")))]
            pg_sys::FileReadV(
                file,
                &pg_sys::iovec { iov_base: start.cast(), iov_len: len },
                1,
                offset as i64,
                event,
            )
        });
    }

    fn write(&mut self, offset: u64, bytes: &[u8]) {
        let (start, len, event) =
            (bytes.as_ptr().cast_mut(), bytes.len(), pg_sys::WaitEventIO::WAIT_EVENT_BUFFILE_WRITE);
        // SAFETY: the file is open, and `len` bytes may be read at `start`.
        self.transfer("write", len, |file| unsafe {
            #[cfg(any(feature = "pg15", feature = "pg16"))]
            return pg_sys::FileWrite(file, start.cast(), len as _, offset as i64, event) as isize;
            #[cfg(not(any(feature = "pg15", feature = "pg16")))]
            pg_sys::FileWriteV(
                file,
                &pg_sys::iovec { iov_base: start.cast(), iov_len: len },
                1,
                offset as i64,
                event,
            )
        });
    }
}

/// Runs `close`, and leaves a pending cancel for later. Closing a temporary file may write to the
/// log, which acts on interrupts, and no error may leave a destructor.
pub(super) fn without_interrupts(close: impl FnOnce()) {
    let count = &raw mut pg_sys::InterruptHoldoffCount;
    // SAFETY: the server's HOLD_INTERRUPTS. An error resets the count.
    unsafe { count.write_volatile(count.read_volatile() + 1) };
    close();
    // SAFETY: the server's RESUME_INTERRUPTS.
    unsafe { count.write_volatile(count.read_volatile() - 1) };
}

impl Drop for TempFile {
    fn drop(&mut self) {
        unsafe extern "C" {
            // Not pgrx's version, which could start to unwind inside a destructor.
            fn FileClose(file: pg_sys::File);
        }
        if let Some(descriptor) = self.descriptor() {
            FILES.with_borrow_mut(|(_, files)| files.retain(|file| file.id != self.0));
            // SAFETY: the file is still open. Trouble in closing a temporary file is only logged.
            without_interrupts(|| unsafe { FileClose(descriptor) })
        }
    }
}
