//! Takes conditions that could be chance out of the best answers, and improves what is left.

use super::{Draft, QUICK_CORE, Rules, Search};
use crate::mining::segment::aim::Aim;
use crate::mining::segment::chance::Trial;
use crate::mining::segment::table::Grain;

const MAX_ROUNDS: usize = 6;
/// A trade lets one condition select this many times the rows, and makes another one pay for it.
const TRADES: [f64; 10] = [0.5, 0.8, 0.92, 0.97, 1.02, 1.05, 1.12, 1.25, 1.5, 2.2];

impl Search<'_> {
    fn trials(&self, draft: &Draft, terms: std::ops::Range<usize>) -> Vec<Trial> {
        let observations = |draft: &Draft| match draft.len() {
            0 => self.observations.clone(),
            _ => self.rules.table.observations(&self.rows(draft)),
        };
        let inside = observations(draft);
        terms
            .map(|term| draft.trial(term, inside.clone(), observations(&draft.without(term))))
            .collect()
    }

    pub(super) fn last_condition_passes(&self, draft: &Draft) -> bool {
        let judge = self.rules.judge;
        !judge.is_strict()
            || judge.weakest(&self.trials(draft, draft.len() - 1..draft.len())).is_none()
    }

    /// `Ok` if a draft passes every test, and otherwise the condition to blame, if one is.
    fn verdict(&self, draft: &Draft) -> Result<(), Option<usize>> {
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

    fn is_sound(&self, draft: &Draft) -> bool {
        self.is_answer(draft.tally) && self.verdict(draft).is_ok()
    }

    pub(super) fn keep_if_sound(&mut self, draft: &Draft) {
        if self.sound.has_room_for(draft) && self.is_sound(draft) {
            self.sound.offer(draft.clone());
        }
    }

    /// Moves the answers seen to the sound ones, less the conditions that fail their tests.
    pub(super) fn prune_seen(&mut self) {
        for mut draft in self.seen.take() {
            while draft.len() > 0 && self.is_answer(draft.tally) && self.sound.has_room_for(&draft)
            {
                match self.verdict(&draft) {
                    Ok(()) => {
                        self.sound.offer(draft);
                        break;
                    }
                    Err(None) => break,
                    Err(Some(weakest)) => {
                        let mut rest = draft.without(weakest);
                        rest.tally = self.rules.table.tally(&self.rows(&rest));
                        draft = self.refit(rest, self.rules.goal, Grain::Coarse, 0);
                    }
                }
            }
        }
    }

    /// The sound answers, best first, after polishing the best `count`.
    pub(super) fn polished(mut self, count: usize) -> Vec<Draft> {
        let goal = self.rules.goal;
        let mut drafts = self.sound.take();
        let mut visited: Vec<Draft> = Vec::new();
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
    fn step(&mut self, draft: Draft) -> Draft {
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
    fn trades(&mut self, draft: &Draft, term: usize, found: &mut Vec<Draft>) {
        let Rules { table, goal, shape, .. } = self.rules;
        let rest = draft.without(term);
        let ladder = table.ladder(draft.column(term), &self.rows(&rest), Grain::Coarse);
        let mut tried = vec![draft.tally, ladder.total()];
        // Without a threshold there is nothing to trade, and only a long step leaves a summit.
        let stride = if self.has_threshold() { 1 } else { TRADES.len() - 1 };
        for factor in TRADES.iter().step_by(stride) {
            let min_rows = ((draft.tally.rows as f64 * factor) as i64).max(1);
            let fit = ladder.best(Aim::Confidence { min_rows }, shape, QUICK_CORE);
            let Some(fit) = fit.filter(|fit| !tried.contains(&fit.tally)) else { continue };
            tried.push(fit.tally);
            let moved = rest.with(fit);
            for other in 0..rest.len() {
                let others = moved.without(other);
                let ladder = table.ladder(moved.column(other), &self.rows(&others), Grain::Coarse);
                found.extend(self.extend(&others, &ladder, goal, QUICK_CORE));
            }
        }
    }
}
