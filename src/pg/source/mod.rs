//! The rows of a table function, wherever they are, as a source for the core.
//!
//! Everything is read by plain queries run as the caller, so privileges and row-level security
//! hold. Where the rows are, here or on other servers, matters only within this module.

mod absence;
mod calls;
mod citus;
mod fetching;
mod foreign;
mod glimpse;
pub mod job;
mod passes;
mod relation;
mod request;
mod route;
mod routing;
mod tally;
mod values;
mod variants;
mod watch;

pub use self::relation::Relation;
pub use self::request::ReadRequest;
