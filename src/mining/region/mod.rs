//! Connected regions of a grid (Fukuda, Morimoto, Morishita and Tokuyama, 1996; Yoda and others,
//! 1997).
//!
//! [`survey`] counts the rows on a grid. [`search`] answers a question about it: for gain by the
//! dynamic programs, and for a threshold by a search that stands on them.

mod chance;
mod convex;
pub mod cover;
mod field;
mod monotone;
mod scores;
mod search;
mod shape;
mod survey;
mod walk;

pub use self::cover::boxes::Cover;
pub use self::field::Field;
pub use self::shape::{Rectangle, Region, RegionShape, Run};
pub use self::survey::{FoundRegion, Survey, SurveyedGrid};
