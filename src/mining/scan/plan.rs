//! What a scan is to do.

use serde::{Deserialize, Serialize};

use super::batch::Form;
use super::select::Selection;
use super::sieve::Eligible;
use crate::mining::bucket::grid::MAX_SIDE;
use crate::mining::bucket::{MAX_BUCKETS, MAX_CUTS, SAMPLES_PER_BUCKET};
use crate::mining::value::Key;
use crate::mining::{region, segment, total};

/// The most targets in one scan.
pub const MAX_TARGETS: usize = 1600;

/// What to do with the rows. New ones go at the end, since a task travels as its position.
#[derive(Clone, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Task {
    /// Sample `size` values of each attribute.
    Sample { size: usize, seed: i64, from: Eligible },
    /// Count one attribute against the first target.
    Count { cuts: Vec<Key> },
    /// Fetch some rows of one attribute and the first target.
    Select(Selection),
    /// Count two attributes together against the first target.
    Grid { cuts: [Vec<Key>; 2] },
    /// Count each attribute against every target.
    Matrix { cuts: Vec<Vec<Key>> },
    /// A pass of the search for segments.
    Segment(segment::pass::Task),
    /// A pass over a measure or weights.
    Total(total::pass::Task),
    /// A pass of the search for a region.
    Region(region::pass::Task),
    /// The same, which also counts the rows without weight.
    WeightedRegion(region::pass::Task),
}

impl Task {
    /// The rows that it takes, unless it picks them itself.
    pub(super) fn eligible(&self) -> Option<Eligible> {
        match self {
            Task::Sample { from, .. } => Some(*from),
            Task::Count { .. } | Task::Select(_) | Task::Grid { .. } => Some(Eligible::Complete),
            Task::Matrix { .. } => Some(Eligible::Known),
            Task::Segment(_) | Task::Total(_) | Task::Region(_) | Task::WeightedRegion(_) => None,
        }
    }
}

/// A task, and the form of the rows that it gets.
#[derive(Clone, Serialize, Deserialize)]
pub struct Plan {
    /// What to do.
    pub task: Task,
    /// What each column holds. Cuts mean nothing for another type.
    pub forms: Vec<Form>,
    /// The number of targets.
    pub targets: usize,
    /// Whether to note what the targets hold. Of several scans of the same rows, one is enough.
    pub census: bool,
}

impl Plan {
    /// Anyone can send a plan, so none is trusted.
    pub(super) fn is_sound(&self) -> bool {
        let sound = |cuts: &Vec<Key>, most: usize| cuts.len() <= most && cuts.is_sorted();
        let has = |columns: usize| self.forms.len() == columns && self.targets > 0;
        self.targets <= MAX_TARGETS
            && match &self.task {
                Task::Sample { size, from, .. } => {
                    (1..=MAX_BUCKETS * SAMPLES_PER_BUCKET).contains(size)
                        && (self.targets > 0 || *from == Eligible::All)
                }
                Task::Count { cuts } => has(1) && sound(cuts, MAX_CUTS),
                Task::Select(selection) => has(1) && selection.is_sound(),
                Task::Grid { cuts } => has(2) && cuts.iter().all(|c| sound(c, 2 * MAX_SIDE)),
                Task::Matrix { cuts } => {
                    let counters = cuts.iter().map(|cuts| (cuts.len() + 1) * self.targets);
                    (1..=1 << 28).contains(&counters.sum::<usize>())
                        && has(cuts.len())
                        && cuts.iter().all(|cuts| sound(cuts, MAX_CUTS))
                }
                Task::Segment(task) => task.is_sound(&self.forms, self.targets),
                Task::Total(task) => task.is_sound(&self.forms, self.targets),
                Task::Region(task) | Task::WeightedRegion(task) => {
                    task.is_sound(&self.forms, self.targets)
                }
            }
    }
}
