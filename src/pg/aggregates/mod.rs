//! The aggregates. Argument 0 of each transition function is the state.

mod input;
mod merge_counts;
mod one_scan;
mod parallel;
mod sample_cuts;
mod scan;
mod with_cuts;
