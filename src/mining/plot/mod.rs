//! Pictures as self-contained SVG, and the report as one HTML page.
//!
//! They share their colours and text ([`canvas`]), their numbers ([`labels`]) and their axes
//! ([`axis`]). Names and values only ever become text: the templates escape them.

mod axis;
mod bars;
mod canvas;
mod heat;
mod labels;
mod profile;
pub mod report;
mod rule;

pub use self::axis::Unit;
pub use self::heat::{HeatCell, HeatMap};
pub use self::labels::Figures;
pub use self::profile::{Bar, Part};
pub use self::rule::{Chart, Highlight};
