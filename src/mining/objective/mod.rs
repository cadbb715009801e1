//! What "best" means, and when it is more than chance.

mod observations;
mod quality;
mod question;
mod scores;
mod test;
mod thresholds;

pub use self::observations::{Evidence, Observations, Stratum};
pub use self::quality::{Described, Objective};
pub use self::question::Question;
pub use self::scores::Scores;
pub use self::test::{Choices, ConditionalTest, SegmentTest};
pub use self::thresholds::{QUICK_CORE, THOROUGH_CORE};
