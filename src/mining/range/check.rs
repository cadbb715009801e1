//! A caller's check of the targets.

use crate::mining::runtime::Result;
use crate::mining::value::Census;

/// Looks at what the targets held in a pass, and fails if that rules the search out.
pub type Check<'a> = &'a dyn Fn(&[Census]) -> Result<()>;
