//! Reads a statement's rows in blocks, in each process that the planner gives it.
//!
//! ```text
//! Gather                      brings the messages of each process to the caller
//!   optrules                  gives blocks to the process's consumer
//!     Append
//!       optrules pages        reads a heap's pages directly
//!       any other plan        makes rows one by one, which are buffered
//! ```

pub mod cells;
mod deform;
mod formula;
mod graft;
mod heap;
mod leaf;
mod node;
mod pages;
pub mod reading;
pub mod root;
