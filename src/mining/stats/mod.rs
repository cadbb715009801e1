//! What rows add up to. [`OutcomeValues`] reads the rows of a batch, which add up to exact [`Totals`].
//! A [`Scale`] turns those into the integers that the optimizers search.

mod encoding;
mod entries;
mod layout;
mod numbers;
pub mod scale;
mod seen;
mod spread;
pub mod tally;
pub mod threshold;
mod totals;
mod weighed;

pub use self::encoding::Encoding;
pub use self::entries::OutcomeValues;
pub use self::layout::{NumberColumn, OutcomeLayout, WeightRole};
pub use self::scale::{Direction, Scale};
pub use self::seen::Seen;
pub use self::spread::{Powers, Spread};
pub use self::tally::{Bucket, Tally, Total};
pub use self::threshold::Rate;
pub use self::totals::Totals;
pub use self::weighed::{LEVELS, Weighed};
