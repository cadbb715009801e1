//! Totals of hits, measures and weights.
//!
//! [`Entries`] reads the rows of a batch, which add up to exact [`Totals`]. A [`Scale`] turns those
//! into integers for the optimizers, and an [`Ask`] judges what they find.

mod amount;
mod ask;
mod encoding;
mod entries;
mod fraction;
pub mod pass;
mod scale;
mod seen;
mod totals;

pub use amount::Amount;
pub use ask::{Ask, Direction};
pub use encoding::Encoding;
pub use entries::{Entries, Field, Layout};
pub use fraction::Fraction;
pub use scale::Scale;
pub use seen::Seen;
pub use totals::Totals;
