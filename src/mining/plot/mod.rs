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

pub use self::axis::Quantity;
pub use self::heat::{HeatCell, HeatMap};
pub use self::labels::Caption;
pub use self::profile::{Bar, BarRole};
pub use self::report::content::{
    ChangePart, ChangeReport, Finding, ReportColumn, ReportRows, ReportSubject, TargetPart,
    TargetReport,
};
pub use self::report::words::Clause;
pub use self::rule::{Chart, Highlight};
