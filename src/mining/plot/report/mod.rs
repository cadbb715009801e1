//! The pages of `target_report` and `explain_report`, for a reader who has not seen the data.

mod change;
mod columns;
pub(super) mod content;
mod frame;
mod parts;
mod target;
mod terms;
mod waterfall;
pub mod words;
