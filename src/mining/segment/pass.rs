//! The passes over the rows.

use serde::{Deserialize, Serialize};

use crate::mining::error::Result;
use crate::mining::scan::batch::{Batch, Form};

/// What to do with the rows.
#[derive(Clone, Serialize, Deserialize)]
pub enum Task {}

impl Task {
    /// Whether it fits batches of these columns and targets. Anyone can send a task.
    pub fn is_sound(&self, _forms: &[Form], _targets: usize) -> bool {
        match *self {}
    }
}

/// A task being carried out.
pub struct Worker(Task);

impl Worker {
    /// Starts on a sound task.
    pub fn new(task: Task, _forms: &[Form]) -> Worker {
        Worker(task)
    }

    /// Takes some rows.
    pub fn add(&mut self, _batch: &Batch) -> Result<()> {
        match self.0 {}
    }

    /// What was found.
    pub fn finish(self) -> Findings {
        match self.0 {}
    }
}

/// The result of a task.
#[derive(Serialize, Deserialize)]
pub enum Findings {}

impl Findings {
    /// Adds the findings of the same task on other rows.
    pub fn merge(&mut self, _other: Findings) -> Result<()> {
        match *self {}
    }

    /// Appends the findings on further columns of the same rows.
    pub fn beside(&mut self, _other: Findings) -> Result<()> {
        match *self {}
    }
}
