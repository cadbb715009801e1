//! The best ranges, sets and rectangles of counted buckets (section 4).

pub mod bound;
pub mod confidence;
mod gain;
mod goal;
mod points;
pub mod ranges;
mod rectangle;
pub mod sets;
mod single;
mod span;
pub mod support;

pub use self::bound::Part;
pub use self::gain::MAX_RANGES;
pub use self::goal::{Goal, RangeGoal};
pub use self::points::PrefixSums;
pub use self::rectangle::search::DenseGrid;
pub use self::span::{RangeShape, Span};
