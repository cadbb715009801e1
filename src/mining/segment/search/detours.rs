//! The search under a threshold. There a greedy first step would spend all that the threshold
//! allows, so further beams look for gain at levels in between.

use super::candidate::Candidate;
use super::state::{Search, Settings};
use crate::mining::condition::Bitmap;
use crate::mining::optimize::Goal;
use crate::mining::stats::{Rate, Tally};

/// The best conjunctions in the rows `uncovered`, best first. The first segment gets more of the effort.
pub fn best(settings: Settings<Goal>, uncovered: &Bitmap, is_first: bool) -> Vec<Candidate> {
    let mut search = Search::explore(settings, uncovered, is_first);
    let narrow = (search.width / 2).max(2);
    if settings.has_threshold && settings.max_conditions > 1 && settings.table.columns.len() > 1 {
        search.detours(narrow, is_first);
    }
    search.prune_seen();
    if search.significant.is_empty() && settings.test.is_strict() {
        // Wide stretches of noise can gain more than a small segment that is real.
        search.pockets(narrow);
        search.prune_seen();
    }
    search.local_search(if is_first { 3 } else { 4 })
}

impl Search<'_, Goal> {
    /// Beams that come at a threshold from the side of more rows.
    fn detours(&mut self, width: usize, is_thorough: bool) {
        let (goal, base) = (self.settings.goal, self.root.tally.mean());
        let shares: &[f64] = if is_thorough { &[0.0, 0.3, 0.55, 0.75, 0.9] } else { &[0.3, 0.7] };
        for share in shares {
            let top = match goal {
                Goal::Gain { rate, .. } | Goal::Support { rate } => rate.mean(),
                Goal::Confidence { .. } => self.seen.best().map_or(base, Tally::mean),
            };
            let aim = Goal::gain(Rate::near(base + share * (top - base)));
            self.beam(|_| aim, width, false);
        }
        if let Goal::Support { rate } = goal {
            self.beam(|_| Goal::gain(rate), width, false);
        }
        let rows = match goal {
            Goal::Confidence { min_weight } => min_weight,
            _ => self.seen.best().map_or(self.root.tally.weight / 500, |best| best.weight),
        };
        self.narrowing(rows, width);
    }

    /// Beams for the highest rate in small shares of the rows.
    fn pockets(&mut self, width: usize) {
        for parts in [20, 200] {
            self.narrowing(self.root.tally.weight / parts, width);
        }
    }

    /// A beam in which each condition gives up an equal part of the way down to `rows` rows.
    fn narrowing(&mut self, rows: i64, width: usize) {
        let all = self.root.tally.weight as f64;
        let steps = self.settings.max_conditions.min(self.settings.table.columns.len()) as f64;
        let at_depth = |depth: usize| all * (rows as f64 / all).powf(depth as f64 / steps);
        self.beam(
            |depth| Goal::Confidence { min_weight: (at_depth(depth) as i64).max(1) },
            width,
            false,
        );
    }
}
