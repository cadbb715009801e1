//! How likely a finding this striking is in noise, allowing for the search. Not in the paper.
//!
//! In noise, every arrangement of the hits among the rows is as likely as any other. Each p-value
//! here starts from the exact tail under that assumption, so it holds for rare targets and for tiny
//! tables. Nothing is sampled, so it repeats.

pub mod chance;
mod edge;
mod interval;
mod log_p;
pub mod means;
mod places;
pub mod ranges;

pub use self::interval::Sampled;
pub use self::log_p::{LogP, SIGNIFICANT};
pub use self::means::Atom;
pub use self::ranges::Ranges;
