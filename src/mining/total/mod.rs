//! Measures and weights.

pub mod pass;
