//! A region as a union of boxes.

mod blocks;
pub mod boxes;
pub mod exact;
mod fewest;
mod tiling;
