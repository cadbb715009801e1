//! What a search can be about: columns, targets and measures, and conditions on their values.

pub mod category;
mod columns;
mod contents;
mod feature;
pub mod given;
mod grouping;
mod measure;
pub mod readings;
mod remarks;
mod segments;
mod sentinels;
mod target;
mod written;

pub use self::columns::{Columns, Origin};
pub use self::contents::Contents;
pub use self::feature::{AS_TEXT, Feature, Input};
pub use self::given::Given;
pub use self::grouping::Grouping;
pub use self::measure::Measure;
pub use self::readings::Readings;
pub use self::remarks::Remarks;
pub use self::segments::SavedSegments;
pub use self::sentinels::{Codes, Sentinels};
pub use self::target::Target;
pub use self::written::TextColumn;
