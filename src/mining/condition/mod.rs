//! Conditions on one column: how its values map to bins, and which bins a condition selects.

mod bitmap;
mod groups;
mod histogram;
mod mapper;
mod notation;
pub mod spans;
pub mod subset;

pub use self::bitmap::{Bitmap, Digest};
pub use self::histogram::{Fit, Histogram};
pub use self::mapper::{BinMapper, Binner, HAS_VALUE};
pub use self::mapper::{MAX_GROUPS, RowValue};
pub use self::notation::{Content, Notation};
pub use self::subset::{MISSING, OPEN, Shape, Subset, UNNAMED};
