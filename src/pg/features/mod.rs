//! What a search can be about: columns, targets and measures, and conditions on their values.

pub mod category;
mod columns;
mod feature;
pub mod given;
mod measure;
mod readings;
mod sentinels;
mod target;

pub use self::columns::{Columns, Origin};
pub use self::feature::{AS_TEXT, Feature, Input};
pub use self::measure::Measure;
pub use self::readings::{ReadAs, Readings};
pub use self::sentinels::{Codes, Sentinels};
pub use self::target::Target;
