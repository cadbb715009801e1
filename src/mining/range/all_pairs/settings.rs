//! What the passes of `mine_rules` are given.

use super::roles::Split;
use super::search::Thresholds;
use crate::mining::bucket::Bucketing;
use crate::mining::runtime::WorkerPool;
use crate::mining::scan::Source;

/// What the sampling and the counting of one call share.
pub struct Miner<'a> {
    /// The rows, which must bear more than one pass.
    pub source: &'a dyn Source,
    /// What each pair is asked.
    pub thresholds: Thresholds,
    /// How attributes are cut.
    pub bucketing: Bucketing,
    /// The memory for the samples or the counters of one pass.
    pub bytes: usize,
    /// Helps to search the counts.
    pub pool: &'a dyn WorkerPool,
    /// See [`Split`].
    pub split: Split<'a>,
    /// Is told what is being done now.
    pub progress: &'a dyn Fn(String),
}
