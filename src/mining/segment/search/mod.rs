//! The search for the best conjunction in held rows.
//!
//! A beam grows conjunctions by one condition at a time, and after each step optimizes every
//! condition again given the others. Every histogram that any beam counts is also asked
//! the objective's own question. A local search then improves the best answers.

mod beam;
pub mod candidate;
pub mod detours;
mod local;
pub mod relaxed;
pub mod state;
