//! The paper's rule on two attributes.

mod prefix;
mod prune;
pub(super) mod search;
