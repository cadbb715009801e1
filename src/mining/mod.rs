//! The algorithms, free of PostgreSQL. Section numbers refer to Fukuda, Morimoto, Morishita and
//! Tokuyama, *Mining Optimized Association Rules for Numeric Attributes* (PODS 1996).
//!
//! The folders are layers, whose order `docs/design.md` draws.

#![deny(unsafe_code)]

pub mod accumulate;
pub mod batch;
pub mod bucket;
pub mod condition;
pub mod exact;
pub mod objective;
pub mod optimize;
pub mod plot;
pub mod range;
pub mod region;
pub mod runtime;
pub mod scan;
pub mod segment;
pub mod significance;
pub mod stats;
pub mod summary;
pub mod value;
