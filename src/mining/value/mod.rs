//! Values of every supported type, as keys and as text.

mod bounds;
mod calendar;
pub mod decimal;
pub mod digits;
pub mod format;
pub mod key;
pub mod numeric;
mod outcome;
pub mod text;

pub use self::bounds::Bounds;
pub use self::calendar::CalendarPart;
pub use self::decimal::Floor;
pub use self::key::{Key, Kind, MICROS_PER_DAY};
pub use self::numeric::Decoded;
pub use self::outcome::{Census, Outcome};
pub use self::text::TextContent;
