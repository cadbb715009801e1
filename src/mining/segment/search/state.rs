//! The settings of a search, and the best conjunctions so far.

use super::candidate::{Candidate, Shortlist};
use crate::mining::condition::{Bitmap, Histogram};
use crate::mining::objective::{Objective, Observations, QUICK_CORE, SegmentTest, THOROUGH_CORE};
use crate::mining::segment::dataset::binned::BinnedDataset;
use crate::mining::segment::dataset::histograms::{Addends, Grain};
use crate::mining::stats::Total;

/// A beam is as wide as reads this many cells of the table at each step, within limits.
const CELLS_PER_STEP: usize = 16_000_000;
const WIDTHS: (usize, usize) = (6, 32);

/// What every search for one segment shares.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct Settings<'a, O: Objective> {
    pub table: &'a BinnedDataset,
    /// What each row of the table adds to a histogram.
    pub sums: &'a Addends<'a, O::Sums>,
    pub goal: O,
    /// Whether the goal has one, which conditions can trade among themselves.
    pub has_threshold: bool,
    /// The rows whose rate a segment must beat, if there are such.
    pub population: Option<O::Sums>,
    pub max_conditions: usize,
    pub test: &'a SegmentTest,
}

impl<O: Objective> Settings<'_, O> {
    /// The sums of some rows.
    pub fn sum(self, rows: &Bitmap) -> O::Sums {
        self.sums.total(rows)
    }

    /// The histogram of one column over some of the rows `all`.
    pub fn histogram(
        self,
        column: usize,
        rows: &Bitmap,
        all: &Bitmap,
        grain: Grain,
    ) -> Histogram<O::Sums> {
        let mut found = Vec::new();
        self.sums.histograms(&[column], [rows, all], grain, |histogram| found.push(histogram));
        found.swap_remove(0)
    }
}

/// The search for one segment.
pub struct Search<'a, O: Objective> {
    pub(super) settings: Settings<'a, O>,
    /// The rows in no earlier segment.
    pub(super) uncovered: &'a Bitmap,
    /// The conjunction of no conditions.
    pub(super) root: Candidate<O::Sums>,
    /// The observations in `uncovered`.
    pub(super) observations: Observations,
    /// The members of the first beam.
    pub(super) width: usize,
    /// The best answers met with, whether or not they could be chance.
    pub(super) seen: Shortlist<O>,
    /// The best answers that pass the tests.
    pub(super) significant: Shortlist<O>,
}

impl<'a, O: Objective> Search<'a, O> {
    /// A search that has found nothing yet.
    pub(super) fn new(settings: Settings<'a, O>, uncovered: &'a Bitmap, is_thorough: bool) -> Self {
        let (Settings { table, goal, .. }, root) =
            (settings, Candidate::of_all(settings.sum(uncovered)));
        let cells = table.tallies.len() * table.columns.len();
        let width = (CELLS_PER_STEP / cells.max(1)).clamp(WIDTHS.0, WIDTHS.1);
        let width = if is_thorough { width } else { width / 3 };
        let [seen, significant] = [2 * width, width].map(|size| Shortlist::new(goal, size));
        let observations = table.observations(uncovered);
        Search { settings, uncovered, root, observations, width, seen, significant }
    }

    /// Tries each column alone in the rows `uncovered`, and then a beam.
    pub fn explore(settings: Settings<'a, O>, uncovered: &'a Bitmap, is_thorough: bool) -> Self {
        let (Settings { table, goal, .. }, mut search) =
            (settings, Search::new(settings, uncovered, is_thorough));
        let (cells, columns) = (table.tallies.len() * table.columns.len(), table.columns.len());
        let grain =
            if is_thorough || settings.max_conditions == 1 { Grain::Fine } else { Grain::Coarse };
        settings.sums.histograms(&Vec::from_iter(0..columns), [uncovered; 2], grain, |histogram| {
            if let Some(fit) = goal.best(&histogram, core(grain)) {
                search.note(search.root.with(fit));
            }
        });
        if settings.max_conditions > 1 && columns > 1 {
            let spare = if is_thorough { 2 * CELLS_PER_STEP } else { CELLS_PER_STEP / 8 };
            search.beam(|_| goal, search.width, cells * columns <= spare);
        }
        search
    }

    /// The histogram of one column over the new rows of a conjunction.
    pub(super) fn histogram(
        &self,
        column: usize,
        of: &Candidate<O::Sums>,
        grain: Grain,
    ) -> Histogram<O::Sums> {
        self.settings.histogram(
            column,
            &of.rows(self.settings.table, self.uncovered),
            self.uncovered,
            grain,
        )
    }

    /// Whether a conjunction would do as a segment, chance aside.
    pub(super) fn is_answer(&self, candidate: &Candidate<O::Sums>) -> bool {
        self.settings.goal.improves(candidate.described(), self.root.described())
            && self.settings.population.is_none_or(|all| candidate.tally.cmp_ratio(all).is_gt())
    }

    pub(super) fn note(&mut self, candidate: Candidate<O::Sums>) {
        if self.is_answer(&candidate) {
            self.seen.offer(candidate);
        }
    }
}

pub(super) fn core(grain: Grain) -> usize {
    if grain == Grain::Fine { THOROUGH_CORE } else { QUICK_CORE }
}
