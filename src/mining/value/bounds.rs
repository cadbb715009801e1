//! The lowest and the highest of some values.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::Key;

/// The smallest and largest of some keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub struct Bounds {
    /// The smallest.
    pub low: Key,
    /// The largest.
    pub high: Key,
}

impl Bounds {
    /// The bounds of no keys; neutral in [`Bounds::cover`].
    pub const EMPTY: Bounds = Bounds { low: Key::MAX, high: Key::MIN };

    /// The bounds of one key.
    #[inline]
    pub fn at(key: Key) -> Bounds {
        Bounds { low: key, high: key }
    }

    /// Widens these bounds to hold `other`.
    #[inline]
    pub fn cover(&mut self, other: Bounds) {
        self.low = self.low.min(other.low);
        self.high = self.high.max(other.high);
    }
}
