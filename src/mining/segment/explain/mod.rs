//! Lists that need no threshold: the few segments that explain a target or a change.
//!
//! The held rows decide the segments and their p-values. One pass then counts them in all rows.

pub mod change;
pub mod effects;
mod explainer;
mod noise;
mod summary;
pub mod target;
