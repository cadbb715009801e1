//! Grows conjunctions a condition at a time.

use super::candidate::Candidate;
use super::state::{Search, Settings, core};
use crate::mining::condition::{Bitmap, Histogram};
use crate::mining::objective::{Described, Objective, QUICK_CORE};
use crate::mining::segment::dataset::histograms::Grain;

/// How often each condition is optimized again before the rest is left for later.
const MAX_SWEEPS: usize = 4;

impl<O: Objective> Search<'_, O> {
    pub(super) fn rows(&self, candidate: &Candidate<O::Sums>) -> Bitmap {
        candidate.rows(self.settings.table, self.uncovered)
    }

    /// Runs a beam with an aim for each number of conditions. With `with_halves`, the halves of
    /// every column join it after the first step.
    pub(super) fn beam(&mut self, aims: impl Fn(usize) -> O, width: usize, with_halves: bool) {
        let Settings { table, max_conditions, .. } = self.settings;
        let mut beam = vec![self.root.clone()];
        for depth in 1..=max_conditions.min(table.columns.len()) {
            let aim = aims(depth);
            let mut children = Vec::new();
            for (at, parent) in beam.iter().enumerate() {
                let mut own = self.children(parent, aim);
                own.truncate(width);
                children.extend(own.into_iter().map(|child| (at, child)));
            }
            let per_parent = if depth == 1 { width } else { width.div_ceil(3) };
            beam = self.survivors(children, aim, width, per_parent);
            if with_halves && depth == 1 {
                let columns: Vec<usize> = (0..table.columns.len()).collect();
                self.settings.sums.histograms(
                    &columns,
                    [self.uncovered; 2],
                    Grain::Coarse,
                    |histogram| {
                        beam.extend(
                            aim.halves(&histogram).into_iter().map(|fit| self.root.with(fit)),
                        );
                    },
                );
            }
        }
    }

    /// For each column that can improve `parent`, the parent with its best condition; best first.
    pub(super) fn children(
        &mut self,
        parent: &Candidate<O::Sums>,
        aim: O,
    ) -> Vec<Candidate<O::Sums>> {
        let (table, used) = (self.settings.table, parent.columns());
        let columns: Vec<usize> = (0..table.columns.len()).filter(|c| !used.contains(c)).collect();
        let mut children = Vec::new();
        self.settings.sums.histograms(
            &columns,
            [&self.rows(parent), self.uncovered],
            Grain::Coarse,
            |histogram| {
                children.extend(self.extend(parent, &histogram, aim, QUICK_CORE));
            },
        );
        children.sort_by(|a, b| b.order(a, aim));
        children
    }

    /// `parent` with the best condition on a histogram of its rows, if that is better than none.
    pub(super) fn extend(
        &mut self,
        parent: &Candidate<O::Sums>,
        histogram: &Histogram<O::Sums>,
        aim: O,
        core: usize,
    ) -> Option<Candidate<O::Sums>> {
        let (goal, before) =
            (self.settings.goal, Described { sums: histogram.total(), ..parent.described() });
        let best = |aim: O| {
            let child = parent.with(aim.best(histogram, core)?);
            aim.improves(child.described(), before).then_some(child)
        };
        let child = best(aim);
        if let Some(answer) = if aim == goal { child.clone() } else { best(goal) } {
            self.note(answer);
        }
        child
    }

    /// The next beam. Few of it share a parent or a set of columns, and few end in a condition that
    /// could be chance.
    fn survivors(
        &mut self,
        mut children: Vec<(usize, Candidate<O::Sums>)>,
        aim: O,
        width: usize,
        per_parent: usize,
    ) -> Vec<Candidate<O::Sums>> {
        children.sort_by(|a, b| b.1.order(&a.1, aim));
        let mut beam: Vec<Candidate<O::Sums>> = Vec::new();
        let mut taken: Vec<(usize, Vec<usize>)> = Vec::new();
        let (mut doubtful, mut tried) = (0, 0);
        for (parent, child) in children {
            let columns = child.columns();
            if taken.iter().filter(|other| other.0 == parent).count() >= per_parent
                || taken.iter().filter(|other| other.1 == columns).count() >= 2
            {
                continue;
            }
            tried += 1;
            if beam.len() == width || tried > 2 * width + 8 {
                break;
            }
            if !self.last_condition_passes(&child) {
                doubtful += 1;
                if doubtful > width.div_ceil(4) {
                    continue;
                }
            }
            taken.push((parent, columns));
            let child = self.refit(child, aim, Grain::Coarse, 1);
            if child.len() > 0 && !beam.iter().any(|other| other.is_like(&child)) {
                self.keep_if_significant(&child);
                beam.push(child);
            }
        }
        beam
    }

    /// Optimizes each condition given the others, by turns, and drops those that add nothing. The
    /// last `settled` conditions are known to be optimal already.
    pub(super) fn refit(
        &mut self,
        mut candidate: Candidate<O::Sums>,
        aim: O,
        grain: Grain,
        mut settled: usize,
    ) -> Candidate<O::Sums> {
        for _ in 0..MAX_SWEEPS * candidate.len() {
            if settled >= candidate.len() {
                break;
            }
            // The first condition is taken out, and goes back in as the last.
            let mut rest = candidate.without(0);
            let histogram = self.histogram(candidate.column(0), &rest, grain);
            rest.tally = histogram.total();
            let next = self.extend(&rest, &histogram, aim, core(grain)).unwrap_or(rest);
            let is_better = aim.admits(next.tally)
                && (!aim.admits(candidate.tally) || next.order(&candidate, aim).is_gt());
            if is_better {
                settled = usize::from(next.len() == candidate.len());
                candidate = next;
            } else {
                settled += 1;
                candidate.rotate();
            }
        }
        candidate
    }
}
