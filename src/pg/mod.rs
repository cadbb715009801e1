//! The PostgreSQL side: everything that `sql/optrules--*.sql` declares.
//!
//! Only [`sys`] talks to the server's C interface. The other modules are safe code on top of it.

#![deny(unsafe_code)]

mod aggregates;
mod arguments;
mod condition;
mod functions;
mod population;
mod progress;
mod reader;
mod source;
mod stored;
#[allow(unsafe_code)]
mod sys;
