//! What a search for segments is asked, and what it answers.

use crate::mining::condition::Subset;
use crate::mining::objective::Question;
use crate::mining::significance::LogP;
use crate::mining::stats::{Tally, Totals};

/// What the user asks for.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct Request {
    /// Its direction is that of the study.
    pub question: Question,

    pub max_conditions: usize,
    pub max_segments: usize,
    pub max_p_value: f64,
}

/// A segment, counted exactly.
pub struct Segment {
    /// In the order of their columns.
    pub conditions: Vec<Subset>,
    /// The rows that meet them.
    pub all: Totals,
    /// Those that are in no earlier segment.
    pub new: Totals,
    /// How likely such new rows are in noise.
    pub log_p: LogP,
}

/// A segment of the held rows.
pub(super) struct Found {
    pub conditions: Vec<Subset>,
    pub all: Tally,
    pub new: Tally,
    pub log_p: LogP,
    /// Whether its condition is known to be the optimum over all rows.
    pub is_optimal: bool,
}

impl Found {
    /// Conditions that a pass is yet to count.
    pub fn uncounted(conditions: Vec<Subset>) -> Found {
        let (all, new) = Default::default();
        Found { conditions, all, new, log_p: LogP::ONE, is_optimal: false }
    }
}
