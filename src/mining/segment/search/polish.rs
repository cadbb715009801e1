//! Takes conditions that could be chance out of the best answers, and improves what is left.

use super::{Draft, QUICK_CORE, Search};
use crate::mining::segment::chance::Trial;
use crate::mining::segment::objective::Objective;
use crate::mining::segment::table::Grain;

const MAX_ROUNDS: usize = 6;

impl<O: Objective> Search<'_, O> {
    fn trials(&self, draft: &Draft<O::Sums>, terms: std::ops::Range<usize>) -> Vec<Trial> {
        let observations = |draft: &Draft<O::Sums>| match draft.len() {
            0 => self.observations.clone(),
            _ => self.rules.table.observations(&self.rows(draft)),
        };
        let inside = observations(draft);
        terms
            .map(|term| draft.trial(term, inside.clone(), observations(&draft.without(term))))
            .collect()
    }

    pub(super) fn last_condition_passes(&self, draft: &Draft<O::Sums>) -> bool {
        let judge = self.rules.judge;
        !judge.is_strict()
            || judge.weakest(&self.trials(draft, draft.len() - 1..draft.len())).is_none()
    }

    /// `Ok` if a draft passes every test, and otherwise the condition to blame, if one is.
    fn verdict(&self, draft: &Draft<O::Sums>) -> Result<(), Option<usize>> {
        let judge = self.rules.judge;
        if !judge.is_strict() {
            return Ok(());
        }
        let trials = self.trials(draft, 0..draft.len());
        match judge.weakest(&trials) {
            None if judge.passes(judge.log_p(&trials, &self.observations)) => Ok(()),
            weakest => Err(weakest),
        }
    }

    fn is_sound(&self, draft: &Draft<O::Sums>) -> bool {
        self.is_answer(draft) && self.verdict(draft).is_ok()
    }

    pub(super) fn keep_if_sound(&mut self, draft: &Draft<O::Sums>) {
        if self.sound.has_room_for(draft) && self.is_sound(draft) {
            self.sound.offer(draft.clone());
        }
    }

    /// Moves the answers seen to the sound ones, less the conditions that fail their tests.
    pub fn prune_seen(&mut self) {
        for mut draft in self.seen.take() {
            while draft.len() > 0 && self.is_answer(&draft) && self.sound.has_room_for(&draft) {
                match self.verdict(&draft) {
                    Ok(()) => {
                        self.sound.offer(draft);
                        break;
                    }
                    Err(None) => break,
                    Err(Some(weakest)) => {
                        let mut rest = draft.without(weakest);
                        rest.tally = self.rules.sum(&self.rows(&rest));
                        draft = self.refit(rest, self.rules.goal, Grain::Coarse, 0);
                    }
                }
            }
        }
    }

    /// The sound answers, best first, after polishing the best of so many `parts` of them.
    pub fn polished(mut self, parts: usize) -> Vec<Draft<O::Sums>> {
        let (goal, count) = (self.rules.goal, self.width.div_ceil(parts));
        let mut drafts = self.sound.take();
        let mut visited: Vec<Draft<O::Sums>> = Vec::new();
        for mut draft in drafts.iter().take(count).cloned().collect::<Vec<_>>() {
            for _ in 0..MAX_ROUNDS {
                if self.rules.max_conditions == 1 || visited.iter().any(|d| d.is_like(&draft)) {
                    break;
                }
                visited.push(draft.clone());
                draft = self.step(draft);
            }
            drafts.push(draft);
        }
        drafts.sort_by(|a, b| b.order(a, goal));
        drafts.dedup_by(|a, b| a.is_like(b));
        for draft in drafts.iter().take(count).cloned().collect::<Vec<_>>() {
            let finer = self.refit(draft, goal, Grain::Fine, 0);
            if self.is_sound(&finer) {
                drafts.insert(0, finer);
            }
        }
        drafts.sort_by(|a, b| b.order(a, goal));
        drafts
    }

    /// The best sound neighbour of a draft, or else the draft.
    fn step(&mut self, draft: Draft<O::Sums>) -> Draft<O::Sums> {
        let goal = self.rules.goal;
        let mut neighbours = vec![self.refit(draft.clone(), goal, Grain::Coarse, 0)];
        if draft.len() < self.rules.max_conditions {
            neighbours.extend(self.children(&draft, goal).into_iter().take(4));
        }
        for term in (0..draft.len()).filter(|_| draft.len() > 1) {
            neighbours.extend(self.children(&draft.without(term), goal).into_iter().take(4));
            self.trades(&draft, term, &mut neighbours);
        }
        neighbours.retain(|other| goal.admits(other.tally) && other.order(&draft, goal).is_gt());
        neighbours.sort_by(|a, b| b.order(a, goal));
        neighbours.into_iter().take(12).find(|other| self.is_sound(other)).unwrap_or(draft)
    }

    /// Adds the drafts in which `term` is wider or narrower, and another condition is fitted to that.
    fn trades(&mut self, draft: &Draft<O::Sums>, term: usize, found: &mut Vec<Draft<O::Sums>>) {
        let goal = self.rules.goal;
        let rest = draft.without(term);
        let ladder = self.rules.ladder(draft.column(term), &self.rows(&rest), Grain::Coarse);
        let mut tried = vec![draft.tally, ladder.total()];
        for fit in O::variants(&ladder, draft.tally, self.rules.has_threshold) {
            if tried.contains(&fit.tally) {
                continue;
            }
            tried.push(fit.tally);
            let moved = rest.with(fit);
            for other in 0..rest.len() {
                let others = moved.without(other);
                let ladder =
                    self.rules.ladder(moved.column(other), &self.rows(&others), Grain::Coarse);
                found.extend(self.extend(&others, &ladder, goal, QUICK_CORE));
            }
        }
    }
}
