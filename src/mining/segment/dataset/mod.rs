//! The rows of a source in memory, or a sample of them, as columns of bins.

pub mod binned;
pub mod cases;
mod coding;
pub mod column;
pub mod histograms;
pub mod loader;
pub mod sides;
