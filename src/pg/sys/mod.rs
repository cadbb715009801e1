//! Small wrappers over PostgreSQL's C interface. All `unsafe` code of the `pg` half is here.
//!
//! They rest on three facts that the compiler cannot check:
//! - They run on a backend's one thread, inside a call from the server.
//! - A [`datum::Value`] is read as the type that the SQL script, or the query, declares for it.
//! - What the server allocates in the current memory context outlives the call.

pub mod array;
pub mod boundary;
pub mod call;
pub mod catalog;
mod category;
#[allow(unsafe_code)]
pub mod contexts;
pub mod datum;
mod domains;
pub mod file;
pub mod json;
mod lists;
pub mod load;
pub mod memory;
pub mod numbers;
pub mod output;
pub mod query;
mod receiver;
mod row_formula;
pub mod scan;
pub mod settings;
pub mod signature;
pub mod snapshot;
mod sort;
pub mod state;
pub mod statement;
mod tablesample;
pub mod text;
mod tuplestore;
pub mod types;
pub mod workers;
pub mod zone;

pub use self::call::{Call, Returned};
pub use self::catalog::{Column, ForeignServer, Schema, Storage, Table};
pub use self::datum::Value;
pub use self::output::{Output, Parse};
pub use self::row_formula::{Record, RowFormula};
pub use self::scan::cells::{Block, Buffer, Datums};
pub use self::scan::reading::Reading;
pub use self::scan::root::Consumer;
pub use self::snapshot::Newer;
pub use self::state::ContextOwned;
pub use self::statement::{Outline, Param, Statement};
pub use self::tuplestore::Tuplestore;
pub use self::types::{Comparison, Spelling, Type};
pub use self::workers::Workers;
