//! Datums to the core's keys and batches.

pub mod batches;
pub mod reader;

pub use self::batches::{BatchReader, PACK};
pub use self::reader::{KeyReader, OutcomeReader, VALUE_TYPES};
