//! Totals of hits, measures and weights.
//!
//! [`Entries`] reads the rows of a batch, which add up to exact [`Totals`]. A [`Scale`] turns those
//! into integers for the optimizers, and an [`Ask`] judges what they find. [`average`] is the
//! exact search over one attribute.

mod amount;
mod ask;
pub mod average;
mod bin;
mod chance;
mod encoding;
mod entries;
mod fraction;
mod hunt;
mod numbers;

pub mod picker;
mod reader;
mod runs;
mod scale;
mod seen;
pub mod slot;
mod totals;
mod unit;
mod wide;

pub use amount::Amount;
pub use ask::{Ask, Direction};
pub use encoding::Encoding;
pub use entries::{Entries, Field, Layout};
pub use fraction::Fraction;
pub use scale::Scale;
pub use seen::Seen;
pub use totals::Totals;
