//! What a search can be about: columns, targets and measures, and conditions on their values.

pub mod category;
mod columns;
mod feature;
pub mod given;
mod grouping;
mod measure;
mod readings;
mod segments;
mod sentinels;
mod target;

pub use self::columns::{Columns, Origin};
pub use self::feature::{AS_TEXT, Feature, Input};
pub use self::grouping::Grouping;
pub use self::measure::Measure;
pub use self::readings::{ReadAs, Readings};
pub use self::segments::SavedSegments;
pub use self::sentinels::{Codes, Sentinels};
pub use self::target::Target;
