//! Other processes that share work which reads no rows.

use super::Result;

/// Turns one encoded job into its encoded result. Every process has the same one.
pub type JobHandler = fn(&[u8]) -> Result<Vec<u8>>;

/// This process and some helpers.
pub trait WorkerPool {
    /// The most helpers that there may be.
    fn helpers(&self) -> usize;

    /// The result of each job, none longer than `room`. This process runs `meanwhile` first, and
    /// then takes on the jobs that no helper has started.
    fn share(
        &self,
        jobs: Vec<Vec<u8>>,
        room: usize,
        meanwhile: &mut dyn FnMut(),
    ) -> Result<Vec<Vec<u8>>>;
}
