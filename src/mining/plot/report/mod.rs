//! The page of `target_report`, for a reader who has not seen the data.

pub(super) mod content;
mod frame;
mod page;
pub mod words;
