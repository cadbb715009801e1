//! The SQL type `bucket_counts`, and the forms in which it is stored.

pub mod binary;
mod buckets;
mod merge;
pub mod text;

pub use self::buckets::Summary;
pub use self::merge::Merger;
