//! The functions that return rules, buckets and charts.

mod average;
mod counts;
mod mine;
mod pictures;
mod rectangle;
mod rule;
mod segments;
mod table;
mod why_empty;
