//! Finds one segment after another in the held rows.

use super::bitmap::Bitmap;
use super::chance::Judge;
use super::condition::Condition;
use super::search::{Rules, detours};
use super::wording::{open_idle_ends, reword};
use super::{Request, Study};
use crate::mining::optimize::Goal;
use crate::mining::significance::LogP;
use crate::mining::tally::Tally;

/// Rewording one condition can let another be reworded. It seldom takes more than two sweeps.
const MAX_SWEEPS: usize = 4;

/// A segment of the held rows.
pub struct Found {
    pub conditions: Vec<Condition>,
    pub all: Tally,
    pub new: Tally,
    pub log_p: LogP,
    /// Whether its condition is known to be the optimum over all rows.
    pub is_pinned: bool,
}

impl Found {
    /// Conditions that a pass is yet to count.
    pub fn uncounted(conditions: Vec<Condition>) -> Found {
        let (all, new) = Default::default();
        Found { conditions, all, new, log_p: LogP::ONE, is_pinned: false }
    }
}

impl Study<'_> {
    /// What a search of the held rows is for.
    pub(super) fn rules<'a>(&'a self, request: Request, judge: &'a Judge) -> Rules<'a, Goal> {
        let (Request { ask, max_conditions, .. }, table) = (request, &self.held.table);
        let population = table.tallies.iter().copied().sum();
        let goal = ask.scaled_goal(&self.held.scale, population);
        let (sums, has_threshold) = (&table.tallies[..], goal.has_threshold(population));
        Rules { table, sums, goal, has_threshold, population, max_conditions, judge }
    }

    pub(super) fn cover(&self, request: Request, judge: &Judge) -> Vec<Found> {
        let rules = self.rules(request, judge);
        let Rules { table, goal, .. } = rules;
        let (mut free, mut list) = (table.all(), Vec::new());
        let next = |rules: Rules<Goal>, free: &Bitmap, is_first: bool| {
            detours::best(rules, free, is_first).iter().find_map(|draft| {
                let (found, rows) = self.finish(draft.conditions(), free, rules);
                let is_good = goal.is_met(found.all) && goal.is_met(found.new);
                (is_good && rules.judge.passes(found.log_p)).then_some((found, rows))
            })
        };
        while list.len() < request.max_segments
            && !table.columns.is_empty()
            && table.tally(&free).rows > 0
        {
            (self.progress)(format!("searching for segment {}", list.len() + 1));
            if let Some((found, rows)) = next(rules, &free, list.is_empty()) {
                free.remove(&rows);
                list.push(found);
                continue;
            }
            // What could be chance in a sample may be plain in all the rows. They get to judge one.
            if !self.held.is_whole && judge.is_strict() {
                let judge = &self.judge(Request { max_p_value: 1.0, ..request });
                let rules = Rules { max_conditions: 1, judge, ..rules };
                list.extend(next(rules, &free, false).map(|(found, _)| found));
            }
            break;
        }
        list
    }

    /// Rewords and counts a conjunction, and gives its rows too.
    pub(super) fn finish(
        &self,
        mut conditions: Vec<Condition>,
        free: &Bitmap,
        Rules { goal, population, judge, .. }: Rules<Goal>,
    ) -> (Found, Bitmap) {
        let (table, all) = (&self.held.table, self.held.table.all());
        let select = |condition: &Condition| table.columns[condition.column].select(condition);
        let mut rows: Vec<Bitmap> = conditions.iter().map(select).collect();
        let mut trials = Vec::new();
        for sweep in 0..MAX_SWEEPS {
            let before = conditions.clone();
            trials.clear();
            for (at, condition) in conditions.iter_mut().enumerate() {
                let others = all.within(rows[..at].iter().chain(&rows[at + 1..]));
                let mut profile = table.profile(condition, &others, free, &[]);
                if sweep == 0 && judge.is_strict() {
                    let opened = open_idle_ends(condition, &profile, goal, population);
                    if opened != *condition {
                        (rows[at], profile) =
                            (select(&opened), table.profile(&opened, &others, free, &[]));
                        *condition = opened;
                    }
                }
                let worded = reword(condition, &profile, &self.held.columns[condition.column]);
                trials.push(profile.trial(condition));
                if worded != *condition {
                    rows[at] = select(&worded);
                    *condition = worded;
                }
            }
            if conditions == before {
                break;
            }
        }
        let rows = all.within(&rows);
        let (all, new) = (table.tally(&rows), table.tally(&rows.within([free])));
        trials[0].inside = table.observations(&rows.within([free]));
        let log_p = judge.log_p(&trials, &table.observations(free));
        (Found { conditions, all, new, log_p, is_pinned: false }, rows)
    }
}
