//! The PostgreSQL side: everything that `sql/optrules--*.sql` declares.
//!
//! Only [`sys`] talks to the server's C interface. The other modules are safe code on top of it.

#![deny(unsafe_code)]

mod aggregates;
mod arguments;
mod batches;
mod columns;
mod condition;
mod feature;
mod functions;
mod population;
mod progress;
mod reader;
mod source;
mod stored;
#[allow(unsafe_code)]
mod sys;

#[allow(unsafe_code)]
#[unsafe(no_mangle)]
extern "C-unwind" fn _PG_init() {
    crate::mining::host::on_tick(|| {
        sys::boundary::check_for_interrupts();
        sys::memory::check();
        progress::report_if_due();
    });
    sys::load(source::job::start, crate::mining::rules::all_pairs::craft);
}
