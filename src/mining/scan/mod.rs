//! One pass over some rows: a plan goes out, a report comes back, and reports add up (section 3.3).

mod converted;
mod pieces;
mod plan;
mod protocol;
mod sampling;
mod source;
mod spool;

pub use self::converted::{Converted, Derived};
pub use self::pieces::{Piece, Pieces};
pub use self::plan::{MAX_TARGETS, Plan, Report, Scan};
pub use self::protocol::{Level, Registered, Task};
pub use self::sampling::{Draw, Drawn};
pub use self::source::{Access, Pass, Reach, Source, Tasks};
pub use self::spool::{Rereadable, Spool};
