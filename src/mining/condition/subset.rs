//! A condition on one column, and the groups that its rows fall into.
//!
//! Each row of a column is either in a *group* or has an ordered value. A category has only groups.
//! A column of values has one for NULL and one for each sentinel.

use serde::{Deserialize, Serialize};

use crate::mining::value::{Bounds, Key};

/// The group of the rows without a value.
pub const MISSING: u32 = 0;
/// In a category, the group of the values that are not known by name.
pub const UNNAMED: u32 = 1;

/// The range of every value. An end of a range is open where it equals this one's.
pub const OPEN: Bounds = Bounds { low: Key::MIN, high: Key::MAX };

/// Whether a value lies in a range, which wraps round if `low` is above `high`.
#[inline]
pub fn is_within(Bounds { low, high }: Bounds, key: Key) -> bool {
    key.wrapping_sub(low) as u64 <= high.wrapping_sub(low) as u64
}

/// Which ranges may be chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Shape {
    /// Any.
    #[default]
    Between,
    /// Those that are open at an end.
    OneSided,
    /// Any, and those that wrap round.
    Cyclic,
}

/// The rows of some groups and of a range.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Subset {
    /// The position of the column among those searched.
    pub column: usize,
    /// The groups that meet it, ascending.
    pub groups: Vec<u32>,
    /// The values that meet it. With `low` above `high`, it wraps round.
    pub range: Option<Bounds>,
    /// For each end of the range, whether it lies in a gap between the values of the segment's rows.
    pub in_gap: [bool; 2],
}

impl Subset {
    /// A condition whose ends are not known to lie in gaps.
    pub fn new(column: usize, groups: Vec<u32>, range: Option<Bounds>) -> Subset {
        Subset { column, groups, range, in_gap: [false; 2] }
    }

    /// Whether the rows of a group meet it.
    pub fn has_group(&self, group: u32) -> bool {
        self.groups.binary_search(&group).is_ok()
    }

    /// Whether a value lies in its range.
    #[inline]
    pub fn has_value(&self, key: Key) -> bool {
        self.range.is_some_and(|range| is_within(range, key))
    }

    /// How many ends of its range are closed.
    pub fn closed_ends(&self) -> usize {
        self.range.map_or(0, |r| usize::from(r.low != OPEN.low) + usize::from(r.high != OPEN.high))
    }

    /// Cuts that part the values in its range from the others.
    pub fn cuts(&self) -> impl Iterator<Item = Key> + use<> {
        self.range.into_iter().flat_map(|range| [range.low.saturating_sub(1), range.high])
    }
}
