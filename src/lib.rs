//! Optimized association rules for numeric attributes, inside PostgreSQL.
//!
//! [`mining`] holds the algorithms and knows nothing of PostgreSQL. The `pg` module, built only
//! with a `pgNN` feature, connects them to the server.

pub mod mining;
#[cfg(feature = "postgres")]
mod pg;
