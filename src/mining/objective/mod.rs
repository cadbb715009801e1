//! What "best" means, and when it is more than chance.

mod cost;
mod family;
mod lift;
mod observations;
pub mod penalized;
mod quality;
mod question;
mod scores;
mod shift;
mod sums;
mod test;
mod thresholds;

pub use self::cost::Costs;
pub use self::family::Family;
pub use self::lift::Lift;
pub use self::observations::{Evidence, Observations, Stratum};
pub use self::penalized::{Contrast, Penalized};
pub use self::quality::{Described, Objective};
pub use self::question::Question;
pub use self::scores::Scores;
pub use self::shift::{Aspect, Shift, Side, Statistic};
pub use self::sums::Sums;
pub use self::test::{Choices, ConditionalTest, SegmentTest};
pub use self::thresholds::{QUICK_CORE, THOROUGH_CORE};
