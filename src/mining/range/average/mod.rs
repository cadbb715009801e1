//! The range with the best average of a measure, over the raw values.

mod bin;
mod chance;
mod reader;
mod refine;
mod runs;
pub mod search;
