//! Conjunctions of conditions on several columns.

pub mod pass;
