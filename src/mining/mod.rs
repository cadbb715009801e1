//! The algorithms, free of PostgreSQL. Section numbers refer to Fukuda, Morimoto, Morishita and
//! Tokuyama, *Mining Optimized Association Rules for Numeric Attributes* (PODS 1996).
//!
//! Data flows one way: [`value`] -> [`bucket`] -> [`summary`] -> [`optimize`].

#![deny(unsafe_code)]

pub mod bucket;
pub mod chunks;
pub mod crew;
pub mod error;
pub mod host;
pub mod optimize;
pub mod plot;
pub mod region;
pub mod rules;
pub mod scan;
pub mod segment;
pub mod significance;
pub mod source;
pub mod store;
pub mod summary;
pub mod tally;
pub mod total;
pub mod value;
