//! The functions that return rules, buckets and charts.

mod counts;
mod mine;
mod rectangle;
mod rule;
mod table;
mod why_empty;
