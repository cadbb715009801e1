//! The PostgreSQL side: everything that `sql/optrules--*.sql` declares.
//!
//! Only [`sys`] talks to the server's C interface. The other modules are safe code on top of it.

#![deny(unsafe_code)]

mod aggregates;
mod call;
mod decode;
mod features;
mod functions;
mod source;
mod sql;
#[allow(unsafe_code)]
mod sys;

use self::call::progress;
use self::source::job;
use self::sys::{boundary, load, memory};
use crate::mining::range::all_pairs::search;
use crate::mining::runtime::host;

#[allow(unsafe_code)]
#[unsafe(no_mangle)]
extern "C-unwind" fn _PG_init() {
    host::on_utc_offset(sys::zone::utc_offset);
    host::on_tick(|| {
        boundary::check_for_interrupts();
        memory::check();
        progress::report_if_due();
    });
    load::load(job::start, search::run_job);
}
