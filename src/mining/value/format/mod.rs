//! Numbers and dates as people write them: `$1,200.50`, `17,5 %`, `19-Jul-2024`.
//!
//! `pg/sql/derivation.rs` writes the SQL that reads the same text as the same values.

mod date;
mod number;
mod sniff;
mod text_format;

pub use self::date::{DateFormat, FieldOrder, Pattern};
pub use self::number::{DecimalMark, NumberFormat};
pub use self::sniff::{Convention, Sniffed, Verdict};
pub use self::text_format::Format;
