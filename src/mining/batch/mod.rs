//! Rows in columns: the one form in which they reach the core.

mod columns;
mod conversion;
mod dictionary;
mod filter;
pub mod long;
mod packing;

pub use self::columns::{Batch, Form, Vector};
pub use self::conversion::{Conversion, Converter, Product};
pub use self::dictionary::{Dictionary, Index};
pub use self::filter::{Eligible, RowFilter};
pub use self::long::LONGEST;
pub use self::packing::{Packed, Packer};
