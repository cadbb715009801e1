//! Which passes find the paper's rules: for one attribute, for two, and for all pairs of columns.

pub mod all_pairs;
pub mod grid;
pub mod pair;

use super::error::Result;
use super::value::outcome::Census;

/// Looks at what the targets held in a pass, and fails if that rules the search out.
pub type Check<'a> = &'a dyn Fn(&[Census]) -> Result<()>;
