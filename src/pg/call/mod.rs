//! What the functions share: their arguments, and the rows that those describe.

mod analysis;
pub mod arguments;
mod attributes;
mod offers;
mod population;
pub mod progress;
pub mod question;
mod reader;
mod scope;
mod screening;
pub mod stored;

pub use self::analysis::Analysis;
pub use self::arguments::Optimizer;
pub use self::population::Explained;
pub use self::progress::Progress;
pub use self::reader::SourceReader;
pub use self::scope::Scope;
