//! The search for the best conjunction in held rows.
//!
//! A beam grows conjunctions by one condition at a time, and after each step optimizes every
//! condition again given the others. Every histogram that any beam counts is also asked
//! the goal's own question. The best answers are then polished.

mod beam;
pub mod detours;
mod draft;
pub mod ladder;
mod polish;
pub mod sets;
pub mod spans;

pub use draft::Draft;
use draft::Shortlist;
pub use ladder::{Fit, Ladder};

use super::bitmap::Bitmap;
use super::chance::Judge;
use super::objective::Objective;
pub use super::thresholds::{QUICK_CORE, THOROUGH_CORE};

use super::observations::Observations;
use super::table::{Grain, Table};
use crate::mining::tally::Total;

/// A beam is as wide as reads this many cells of the table at each step, within limits.
const CELLS_PER_STEP: usize = 16_000_000;
const WIDTHS: (usize, usize) = (6, 32);

/// What every search for one segment shares.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct Rules<'a, O: Objective> {
    pub table: &'a Table,
    /// What each row of the table adds to a histogram.
    pub sums: &'a [O::Sums],
    pub goal: O,
    /// Whether the goal has one, which conditions can trade among themselves.
    pub has_threshold: bool,
    /// The rows whose rate a segment must beat.
    pub population: O::Sums,
    pub max_conditions: usize,
    pub judge: &'a Judge,
}

impl<O: Objective> Rules<'_, O> {
    /// The sums of some rows.
    pub fn sum(self, rows: &Bitmap) -> O::Sums {
        rows.sum(self.sums)
    }

    fn ladders(
        self,
        columns: &[usize],
        rows: &Bitmap,
        grain: Grain,
        visit: impl FnMut(Ladder<O::Sums>),
    ) {
        self.table.ladders(self.sums, columns, rows, grain, visit)
    }

    /// The histogram of one column.
    pub fn ladder(self, column: usize, rows: &Bitmap, grain: Grain) -> Ladder<O::Sums> {
        let mut found = Vec::new();
        self.ladders(&[column], rows, grain, |ladder| found.push(ladder));
        found.swap_remove(0)
    }
}

/// The search for one segment.
pub struct Search<'a, O: Objective> {
    rules: Rules<'a, O>,
    /// The rows in no earlier segment.
    free: &'a Bitmap,
    /// The conjunction of no conditions.
    root: Draft<O::Sums>,
    /// The observations in `free`.
    observations: Observations,
    /// The members of the first beam.
    width: usize,
    /// The best answers met with, whether or not they could be chance.
    seen: Shortlist<O>,
    /// The best answers that pass the tests.
    sound: Shortlist<O>,
}

impl<'a, O: Objective> Search<'a, O> {
    /// Tries each column alone in the rows `free`, and then a beam.
    pub fn explore(rules: Rules<'a, O>, free: &'a Bitmap, is_thorough: bool) -> Self {
        let (Rules { table, goal, .. }, root) = (rules, Draft::of_all(rules.sum(free)));
        let (cells, columns) = (table.tallies.len() * table.columns.len(), table.columns.len());
        let width = (CELLS_PER_STEP / cells.max(1)).clamp(WIDTHS.0, WIDTHS.1);
        let width = if is_thorough { width } else { width / 3 };
        let [seen, sound] = [2 * width, width].map(|size| Shortlist::new(goal, size));
        let observations = table.observations(free);
        let mut search = Search { rules, free, root, observations, width, seen, sound };
        let grain =
            if is_thorough || rules.max_conditions == 1 { Grain::Fine } else { Grain::Coarse };
        rules.ladders(&Vec::from_iter(0..columns), free, grain, |ladder| {
            if let Some(fit) = goal.best(&ladder, core(grain)) {
                search.note(search.root.with(fit));
            }
        });
        if rules.max_conditions > 1 && columns > 1 {
            let spare = if is_thorough { 2 * CELLS_PER_STEP } else { CELLS_PER_STEP / 8 };
            search.beam(|_| goal, width, cells * columns <= spare);
        }
        search
    }

    /// Whether a conjunction would do as a segment, chance aside.
    fn is_answer(&self, draft: &Draft<O::Sums>) -> bool {
        self.rules.goal.improves(draft.described(), self.root.described())
            && draft.tally.cmp_ratio(self.rules.population).is_gt()
    }

    fn note(&mut self, draft: Draft<O::Sums>) {
        if self.is_answer(&draft) {
            self.seen.offer(draft);
        }
    }
}

fn core(grain: Grain) -> usize {
    if grain == Grain::Fine { THOROUGH_CORE } else { QUICK_CORE }
}
