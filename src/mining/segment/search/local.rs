//! Takes conditions that could be chance out of the best answers, and improves what is left.

use super::candidate::Candidate;
use super::state::Search;
use crate::mining::objective::{ConditionalTest, Objective, QUICK_CORE};
use crate::mining::segment::dataset::histograms::Grain;

const MAX_ROUNDS: usize = 6;

impl<O: Objective> Search<'_, O> {
    fn trials(
        &self,
        candidate: &Candidate<O::Sums>,
        terms: std::ops::Range<usize>,
    ) -> Vec<ConditionalTest> {
        let observations = |candidate: &Candidate<O::Sums>| match candidate.len() {
            0 => self.observations.clone(),
            _ => self.settings.table.observations(&self.rows(candidate)),
        };
        let inside = observations(candidate);
        terms
            .map(|term| {
                candidate.trial(term, inside.clone(), observations(&candidate.without(term)))
            })
            .collect()
    }

    pub(super) fn last_condition_passes(&self, candidate: &Candidate<O::Sums>) -> bool {
        let test = self.settings.test;
        !test.is_strict()
            || test.weakest(&self.trials(candidate, candidate.len() - 1..candidate.len())).is_none()
    }

    /// `Ok` if a candidate passes every test, and otherwise the condition to blame, if one is.
    fn verdict(&self, candidate: &Candidate<O::Sums>) -> Result<(), Option<usize>> {
        let test = self.settings.test;
        if !test.is_strict() {
            return Ok(());
        }
        let trials = self.trials(candidate, 0..candidate.len());
        match test.weakest(&trials) {
            None if test.passes(test.log_p(&trials, &self.observations)) => Ok(()),
            weakest => Err(weakest),
        }
    }

    fn is_significant(&self, candidate: &Candidate<O::Sums>) -> bool {
        self.is_answer(candidate) && self.verdict(candidate).is_ok()
    }

    pub(super) fn keep_if_significant(&mut self, candidate: &Candidate<O::Sums>) {
        if self.significant.has_room_for(candidate) && self.is_significant(candidate) {
            self.significant.offer(candidate.clone());
        }
    }

    /// Moves the answers seen to the significant ones, less the conditions that fail their tests.
    pub fn prune_seen(&mut self) {
        for mut candidate in self.seen.take() {
            while candidate.len() > 0
                && self.is_answer(&candidate)
                && self.significant.has_room_for(&candidate)
            {
                match self.verdict(&candidate) {
                    Ok(()) => {
                        self.significant.offer(candidate);
                        break;
                    }
                    Err(None) => break,
                    Err(Some(weakest)) => {
                        let mut rest = candidate.without(weakest);
                        rest.tally = self.settings.sum(&self.rows(&rest));
                        candidate = self.refit(rest, self.settings.goal, Grain::Coarse, 0);
                    }
                }
            }
        }
    }

    /// The significant answers, best first, after a local search from the best of so many `parts` of them.
    pub fn local_search(mut self, parts: usize) -> Vec<Candidate<O::Sums>> {
        let (goal, count) = (self.settings.goal, self.width.div_ceil(parts));
        let mut candidates = self.significant.take();
        let mut visited: Vec<Candidate<O::Sums>> = Vec::new();
        for mut candidate in candidates.iter().take(count).cloned().collect::<Vec<_>>() {
            for _ in 0..MAX_ROUNDS {
                if self.settings.max_conditions == 1
                    || visited.iter().any(|d| d.is_like(&candidate))
                {
                    break;
                }
                visited.push(candidate.clone());
                candidate = self.step(candidate);
            }
            candidates.push(candidate);
        }
        candidates.sort_by(|a, b| b.order(a, goal));
        candidates.dedup_by(|a, b| a.is_like(b));
        for candidate in candidates.iter().take(count).cloned().collect::<Vec<_>>() {
            let finer = self.refit(candidate, goal, Grain::Fine, 0);
            if self.is_significant(&finer) {
                candidates.insert(0, finer);
            }
        }
        candidates.sort_by(|a, b| b.order(a, goal));
        candidates
    }

    /// The best significant neighbour of a candidate, or else the candidate.
    fn step(&mut self, candidate: Candidate<O::Sums>) -> Candidate<O::Sums> {
        let goal = self.settings.goal;
        let mut neighbours = vec![self.refit(candidate.clone(), goal, Grain::Coarse, 0)];
        if candidate.len() < self.settings.max_conditions {
            neighbours.extend(self.children(&candidate, goal).into_iter().take(4));
        }
        for term in (0..candidate.len()).filter(|_| candidate.len() > 1) {
            neighbours.extend(self.children(&candidate.without(term), goal).into_iter().take(4));
            self.trades(&candidate, term, &mut neighbours);
        }
        neighbours
            .retain(|other| goal.admits(other.tally) && other.order(&candidate, goal).is_gt());
        neighbours.sort_by(|a, b| b.order(a, goal));
        neighbours
            .into_iter()
            .take(12)
            .find(|other| self.is_significant(other))
            .unwrap_or(candidate)
    }

    /// Adds the candidates in which `term` is wider or narrower, and another condition is fitted to that.
    fn trades(
        &mut self,
        candidate: &Candidate<O::Sums>,
        term: usize,
        found: &mut Vec<Candidate<O::Sums>>,
    ) {
        let goal = self.settings.goal;
        let rest = candidate.without(term);
        let histogram = self.histogram(candidate.column(term), &rest, Grain::Coarse);
        let mut tried = vec![candidate.tally, histogram.total()];
        for fit in goal.variants(&histogram, candidate.tally, self.settings.has_threshold) {
            if tried.contains(&fit.tally) {
                continue;
            }
            tried.push(fit.tally);
            let moved = rest.with(fit);
            for other in 0..rest.len() {
                let others = moved.without(other);
                let histogram = self.histogram(moved.column(other), &others, Grain::Coarse);
                found.extend(self.extend(&others, &histogram, goal, QUICK_CORE));
            }
        }
    }
}
