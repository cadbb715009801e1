//! Connected regions of a grid.

pub mod pass;
