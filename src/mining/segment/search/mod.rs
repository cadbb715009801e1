//! The search for the best conjunction in held rows.
//!
//! A beam grows conjunctions by one condition at a time, and after each step optimizes every
//! condition again given the others. Under a threshold, the greedy first step would spend all that
//! the threshold allows, so further beams look for gain at levels in between. Every histogram that
//! any beam counts is also asked the user's own question. The best answers are then polished.

mod beam;
mod draft;
mod ladder;
mod polish;
mod sets;
mod spans;

pub use draft::Draft;
use draft::Shortlist;
pub use ladder::{Fit, Ladder};

use super::aim::{Aim, average, level, rate_near};
use super::bitmap::Bitmap;
use super::chance::Judge;
use super::condition::Shape;
use super::observations::Observations;
use super::table::{Grain, Table};
use crate::mining::tally::Tally;

/// Every choice among this many groups is tried: while a beam grows, and for a finished condition.
const QUICK_CORE: usize = 5;
pub const THOROUGH_CORE: usize = 15;
/// A beam is as wide as reads this many cells of the table at each step, within limits.
const CELLS_PER_STEP: usize = 16_000_000;
const WIDTHS: (usize, usize) = (6, 32);

/// What every search of one call shares.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct Rules<'a> {
    pub table: &'a Table,
    pub goal: Aim,
    /// The weight and total of all rows, whose rate a segment must beat.
    pub population: Tally,
    pub shape: Shape,
    pub max_conditions: usize,
    pub judge: &'a Judge,
}

/// The search for one segment.
struct Search<'a> {
    rules: Rules<'a>,
    /// The rows in no earlier segment.
    free: &'a Bitmap,
    /// The conjunction of no conditions.
    root: Draft,
    /// The observations in `free`.
    observations: Observations,
    /// The best answers met with, whether or not they could be chance.
    seen: Shortlist,
    /// The best answers that pass the tests.
    sound: Shortlist,
}

/// The best conjunctions in the rows `free`, best first. The first segment gets more of the effort.
pub fn best(rules: Rules, free: &Bitmap, is_first: bool) -> Vec<Draft> {
    let cells = rules.table.tallies.len() * rules.table.columns.len();
    let width = (CELLS_PER_STEP / cells.max(1)).clamp(WIDTHS.0, WIDTHS.1);
    let width = if is_first { width } else { width / 3 };
    let root = Draft::of_all(rules.table.tally(free));
    let [seen, sound] = [2 * width, width].map(|size| Shortlist::new(rules.goal, size));
    let observations = rules.table.observations(free);
    let mut search = Search { rules, free, root, observations, seen, sound };

    let grain = if is_first || rules.max_conditions == 1 { Grain::Fine } else { Grain::Coarse };
    search.single_conditions(grain);
    if rules.max_conditions > 1 && rules.table.columns.len() > 1 {
        let spare = if is_first { 2 * CELLS_PER_STEP } else { CELLS_PER_STEP / 8 };
        let with_halves = cells * rules.table.columns.len() <= spare;
        search.beam(|_| rules.goal, width, with_halves);
        if search.has_threshold() {
            search.detours((width / 2).max(2), is_first);
        }
    }
    search.prune_seen();
    if search.sound.is_empty() && rules.judge.is_strict() {
        // Wide stretches of noise can gain more than a small segment that is real.
        search.pockets((width / 2).max(2));
        search.prune_seen();
    }
    search.polished(if is_first { width.div_ceil(3) } else { width.div_ceil(4) })
}

impl Search<'_> {
    fn has_threshold(&self) -> bool {
        self.rules.goal.has_threshold(self.rules.population)
    }

    /// Beams that come at a threshold from the side of more rows.
    fn detours(&mut self, width: usize, is_thorough: bool) {
        let (goal, base) = (self.rules.goal, average(self.root.tally));
        let shares: &[f64] = if is_thorough { &[0.0, 0.3, 0.55, 0.75, 0.9] } else { &[0.3, 0.7] };
        for share in shares {
            let top = match goal {
                Aim::Gain { rate, .. } | Aim::Support { rate } => level(rate),
                Aim::Confidence { .. } => self.seen.best().map_or(base, average),
            };
            let aim = Aim::gain(rate_near(base + share * (top - base)));
            self.beam(|_| aim, width, false);
        }
        if let Aim::Support { rate } = goal {
            self.beam(|_| Aim::gain(rate), width, false);
        }
        let rows = match goal {
            Aim::Confidence { min_rows } => min_rows,
            _ => self.seen.best().map_or(self.root.tally.rows / 500, |best| best.rows),
        };
        self.narrowing(rows, width);
    }

    /// Beams for the highest rate in small shares of the rows.
    fn pockets(&mut self, width: usize) {
        for parts in [20, 200] {
            self.narrowing(self.root.tally.rows / parts, width);
        }
    }

    /// A beam in which each condition gives up an equal part of the way down to `rows` rows.
    fn narrowing(&mut self, rows: i64, width: usize) {
        let all = self.root.tally.rows as f64;
        let steps = self.rules.max_conditions.min(self.rules.table.columns.len()) as f64;
        let at_depth = |depth: usize| all * (rows as f64 / all).powf(depth as f64 / steps);
        self.beam(
            |depth| Aim::Confidence { min_rows: (at_depth(depth) as i64).max(1) },
            width,
            false,
        );
    }

    /// Notes the best condition on each column.
    fn single_conditions(&mut self, grain: Grain) {
        let Rules { table, goal, shape, .. } = self.rules;
        let columns: Vec<usize> = (0..table.columns.len()).collect();
        table.ladders(&columns, self.free, grain, |ladder| {
            if let Some(fit) = ladder.best(goal, shape, core(grain)) {
                self.note(self.root.with(fit));
            }
        });
    }

    /// Whether some rows would do as a segment, chance aside.
    fn is_answer(&self, tally: Tally) -> bool {
        self.rules.goal.improves(tally, self.root.tally)
            && tally.cmp_confidence(self.rules.population).is_gt()
    }

    fn note(&mut self, draft: Draft) {
        if self.is_answer(draft.tally) {
            self.seen.offer(draft);
        }
    }
}

fn core(grain: Grain) -> usize {
    if grain == Grain::Fine { THOROUGH_CORE } else { QUICK_CORE }
}
