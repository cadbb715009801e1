//! Seeded property tests of the core, against exhaustive search and other simple models.

mod bucketing;
mod exact;
mod formats;
mod model;
mod optimizers;
mod readable;
mod rectangles;
mod regions;
mod segments;
mod significance;
mod strategy;
mod totals;
mod usable;
mod values;
mod written;
