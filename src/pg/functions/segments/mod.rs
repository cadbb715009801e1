//! The functions that search many columns at once.

mod charts;
mod check;
mod explain;
mod member;
mod mine;
mod notes;
mod notices;
mod report;
