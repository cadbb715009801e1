//! What every algorithm runs on: errors, cancelling, memory, files, workers and the codec.

pub mod chunks;
pub mod codec;
pub mod error;
pub mod host;
mod memo;
mod pool;
mod store;

pub use self::chunks::{Chunks, Space};
pub use self::error::{Cause, Error, Result};
pub use self::memo::Memo;
pub use self::pool::{JobHandler, WorkerPool};
pub use self::store::{Budget, Disk, File, Memory, Sort, Stack, Store};
