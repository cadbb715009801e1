//! Grows conjunctions a condition at a time.

use super::{Draft, Ladder, QUICK_CORE, Rules, Search, core};
use crate::mining::segment::bitmap::Bitmap;
use crate::mining::segment::objective::{Described, Objective};
use crate::mining::segment::table::Grain;

/// How often each condition is optimized again before the rest is left for later.
const MAX_SWEEPS: usize = 4;

impl<O: Objective> Search<'_, O> {
    pub(super) fn rows(&self, draft: &Draft<O::Sums>) -> Bitmap {
        draft.rows(self.rules.table, self.free)
    }

    /// Runs a beam with an aim for each number of conditions. With `with_halves`, the halves of
    /// every column join it after the first step.
    pub(super) fn beam(&mut self, aims: impl Fn(usize) -> O, width: usize, with_halves: bool) {
        let Rules { table, max_conditions, .. } = self.rules;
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
                self.rules.ladders(&columns, self.free, Grain::Coarse, |ladder| {
                    beam.extend(ladder.halves().into_iter().map(|fit| self.root.with(fit)));
                });
            }
        }
    }

    /// For each column that can improve `parent`, the parent with its best condition; best first.
    pub(super) fn children(&mut self, parent: &Draft<O::Sums>, aim: O) -> Vec<Draft<O::Sums>> {
        let (table, used) = (self.rules.table, parent.columns());
        let columns: Vec<usize> = (0..table.columns.len()).filter(|c| !used.contains(c)).collect();
        let mut children = Vec::new();
        self.rules.ladders(&columns, &self.rows(parent), Grain::Coarse, |ladder| {
            children.extend(self.extend(parent, &ladder, aim, QUICK_CORE));
        });
        children.sort_by(|a, b| b.order(a, aim));
        children
    }

    /// `parent` with the best condition on a ladder of its rows, if that is better than none.
    pub(super) fn extend(
        &mut self,
        parent: &Draft<O::Sums>,
        ladder: &Ladder<O::Sums>,
        aim: O,
        core: usize,
    ) -> Option<Draft<O::Sums>> {
        let (goal, before) =
            (self.rules.goal, Described { sums: ladder.total(), ..parent.described() });
        let best = |aim: O| {
            let child = parent.with(aim.best(ladder, core)?);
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
        mut children: Vec<(usize, Draft<O::Sums>)>,
        aim: O,
        width: usize,
        per_parent: usize,
    ) -> Vec<Draft<O::Sums>> {
        children.sort_by(|a, b| b.1.order(&a.1, aim));
        let (mut beam, mut taken): (Vec<Draft<O::Sums>>, Vec<(usize, Vec<usize>)>) =
            (Vec::new(), Vec::new());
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
                self.keep_if_sound(&child);
                beam.push(child);
            }
        }
        beam
    }

    /// Optimizes each condition given the others, by turns, and drops those that add nothing. The
    /// last `settled` conditions are known to be optimal already.
    pub(super) fn refit(
        &mut self,
        mut draft: Draft<O::Sums>,
        aim: O,
        grain: Grain,
        mut settled: usize,
    ) -> Draft<O::Sums> {
        for _ in 0..MAX_SWEEPS * draft.len() {
            if settled >= draft.len() {
                break;
            }
            // The first condition is taken out, and goes back in as the last.
            let mut rest = draft.without(0);
            let ladder = self.rules.ladder(draft.column(0), &self.rows(&rest), grain);
            rest.tally = ladder.total();
            let next = self.extend(&rest, &ladder, aim, core(grain)).unwrap_or(rest);
            let is_better = aim.admits(next.tally)
                && (!aim.admits(draft.tally) || next.order(&draft, aim).is_gt());
            if is_better {
                settled = usize::from(next.len() == draft.len());
                draft = next;
            } else {
                settled += 1;
                draft.rotate();
            }
        }
        draft
    }
}
