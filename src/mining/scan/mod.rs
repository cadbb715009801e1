//! One pass over some rows: a plan goes out, a report comes back, and reports add up (section 3.3).

pub mod accumulator;
pub mod batch;
pub mod counts;
pub mod kept;
pub mod long;
pub mod packing;
pub mod pieces;
pub mod plan;
pub mod protocol;
pub mod samples;
pub mod sampling;
pub mod select;
pub mod sieve;
pub mod wire;
pub mod words;

pub use pieces::{Piece, Pieces};
pub use plan::{MAX_TARGETS, Plan, Report, Scan};
pub use protocol::{Findings, Task};
pub use sieve::Eligible;
