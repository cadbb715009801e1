//! The functions that search many columns at once.

mod mine;
mod notices;
mod report;
