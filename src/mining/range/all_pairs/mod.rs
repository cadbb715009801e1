//! The best rules of every attribute against every target (section 5.1).

mod count;
pub(super) mod miner;
pub(super) mod roles;
mod sample;
pub mod search;
pub(super) mod settings;
