//! Conjunctions of conditions on several columns.

mod covering;
mod dataset;
mod explain;
mod ranking;
mod refine;
mod refit;
mod request;
mod search;
mod study;
mod wording;

pub use self::dataset::column::{Design, LeftOut, Loader, Offered, SearchedColumn};
pub use self::dataset::sides::Marker;
pub use self::explain::change::{ChangeList, ChangedSegment};
pub use self::explain::effects::Effects;
pub use self::explain::target::Explanation;
pub use self::ranking::{BarContent, Ranked, RankedBar};
pub use self::request::{Request, Segment};
pub use self::study::Study;
