//! A sample of whole rows.
//!
//! A row's fate depends on its contents alone, so any number of workers or shards draw the same
//! sample, and equal rows are held once, with their count. A small pilot comes first. It tells which
//! outcomes and categories are rare and which rows are common, and those get higher weights.

pub(super) mod draw;
pub(crate) mod hash;
pub(super) mod notes;
pub mod row;
pub(super) mod rows;
pub(super) mod weights;
