//! What a pass does with its rows.
//!
//! ```text
//!          in each worker or shard                  in the session
//! task -> start -> update, update ... -> finish -> merge -> output
//! ```

use crate::mining::batch::{Batch, Eligible, Form};
use crate::mining::runtime::{Result, codec};

/// A state that takes rows, and whose outputs add up. The sum must not depend on who took which rows.
pub trait Accumulator: Sized + 'static {
    /// What it is told.
    type Task: Clone;
    /// What it finds.
    type Output;
    /// Whether it needs all columns of a row at once, however many there are.
    const NEEDS_WHOLE_ROWS: bool = false;

    /// Starts on batches with columns of these `forms` and so many `targets`, if the task fits them.
    /// Anyone can send a task, so none is trusted.
    fn start(task: Self::Task, forms: &[Form], targets: usize) -> Option<Self>;

    /// The rows that it is given, unless it picks them itself.
    fn eligible(&self) -> Option<Eligible> {
        None
    }

    /// Takes some rows.
    fn update(&mut self, batch: &Batch);

    /// What it found.
    fn finish(self) -> Self::Output;

    /// Adds the output of the same task on other rows.
    fn merge(sum: &mut Self::Output, more: Self::Output) -> Result<()>;

    /// Appends the output on further columns of the same rows.
    fn append(_sum: &mut Self::Output, _more: Self::Output) -> Result<()> {
        Err(codec::unexpected())
    }
}

/// Merges two lists item by item, if they are equally long.
pub fn merge_each<T>(
    sums: &mut [T],
    more: Vec<T>,
    mut merge: impl FnMut(&mut T, T) -> Result<()>,
) -> Result<()> {
    if sums.len() != more.len() {
        return Err(codec::unexpected());
    }
    sums.iter_mut().zip(more).try_for_each(|(sum, more)| merge(sum, more))
}

/// The same, for items that always add up.
pub fn add_each<T>(sums: &mut [T], more: Vec<T>, mut add: impl FnMut(&mut T, T)) -> Result<()> {
    merge_each(sums, more, |sum, more| {
        add(sum, more);
        Ok(())
    })
}
