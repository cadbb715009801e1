//! The functions that search many columns at once.

mod explain;
mod mine;
mod notes;
mod notices;
mod report;
