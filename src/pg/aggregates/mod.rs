//! The aggregates. Argument 0 of each transition function is the state.

pub mod handover;
mod input;
mod merge_counts;
mod one_scan;
mod parallel;
mod sample_cuts;
pub mod scan;
mod with_cuts;
