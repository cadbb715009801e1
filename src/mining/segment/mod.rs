//! Conjunctions of conditions on several columns.

mod covering;
mod dataset;
mod ranking;
mod refine;
mod refit;
mod request;
mod search;
mod study;
mod wording;

pub use self::dataset::column::Loader;
pub use self::dataset::column::{LeftOut, Offered, SearchedColumn};
pub use self::ranking::{BarContent, Ranked, RankedBar};
pub use self::request::{Request, Segment};
pub use self::study::Study;
