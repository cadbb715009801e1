//! Finds one segment after another in the held rows.

use super::dataset::histograms::Addends;
use super::request::Found;
use super::search::detours;
use super::search::state::Settings;
use super::wording::{open_idle_ends, reword};
use super::{Request, Study};
use crate::mining::condition::{Bitmap, Subset};
use crate::mining::objective::SegmentTest;
use crate::mining::optimize::Goal;
use crate::mining::stats::Tally;

/// Rewording one condition can let another be reworded. It seldom takes more than two sweeps.
const MAX_SWEEPS: usize = 4;

impl Study<'_> {
    /// What a search of the held rows is for.
    pub(super) fn settings<'a>(
        &'a self,
        request: Request,
        test: &'a SegmentTest,
        sums: &'a Addends<'a, Tally>,
    ) -> Settings<'a, Goal> {
        let (Request { question, max_conditions, .. }, table) = (request, &self.held.table);
        let population = table.tallies.iter().copied().sum();
        let goal = question.scaled_goal(&self.held.scale, population);
        let has_threshold = goal.has_threshold(population);
        Settings {
            table,
            sums,
            goal,
            has_threshold,
            population: Some(population),
            max_conditions,
            test,
        }
    }

    pub(super) fn cover(&self, request: Request, test: &SegmentTest) -> Vec<Found> {
        let sums = Addends::new(&self.held.table, &self.held.table.tallies);
        let settings = self.settings(request, test, &sums);
        let Settings { table, goal, .. } = settings;
        let (mut uncovered, mut list) = (table.all(), Vec::new());
        let next = |settings: Settings<Goal>, uncovered: &Bitmap, is_first: bool| {
            detours::best(settings, uncovered, is_first).iter().find_map(|candidate| {
                let (found, rows) = self.finish(candidate.conditions(), uncovered, settings);
                let is_good = goal.is_met(found.all) && goal.is_met(found.new);
                (is_good && settings.test.passes(found.log_p)).then_some((found, rows))
            })
        };
        while list.len() < request.max_segments
            && !table.columns.is_empty()
            && table.tally(&uncovered).weight > 0
        {
            (self.progress)(format!("searching for segment {}", list.len() + 1));
            if let Some((found, rows)) = next(settings, &uncovered, list.is_empty()) {
                uncovered.remove(&rows);
                list.push(found);
                continue;
            }
            // What could be chance in a sample may be plain in all the rows. They get to judge one.
            if !self.held.is_whole && test.is_strict() {
                let test = &self.test(Request { max_p_value: 1.0, ..request });
                let settings = Settings { max_conditions: 1, test, ..settings };
                list.extend(next(settings, &uncovered, false).map(|(found, _)| found));
            }
            break;
        }
        list
    }

    /// Rewords and counts a conjunction, and gives its rows too.
    pub(super) fn finish(
        &self,
        mut conditions: Vec<Subset>,
        uncovered: &Bitmap,
        Settings { goal, population, test, .. }: Settings<Goal>,
    ) -> (Found, Bitmap) {
        let population = population.unwrap_or_default();
        let (table, all) = (&self.held.table, self.held.table.all());
        let select = |condition: &Subset| table.select(condition);
        let mut rows: Vec<Bitmap> = conditions.iter().map(select).collect();
        let mut trials = Vec::new();
        for sweep in 0..MAX_SWEEPS {
            let before = conditions.clone();
            trials.clear();
            for (at, condition) in conditions.iter_mut().enumerate() {
                let others = all.within(rows[..at].iter().chain(&rows[at + 1..]));
                let mut profile = table.profile(condition, &others, uncovered, &[]);
                if sweep == 0 && test.is_strict() {
                    let opened = open_idle_ends(condition, &profile, goal, population);
                    if opened != *condition {
                        (rows[at], profile) =
                            (select(&opened), table.profile(&opened, &others, uncovered, &[]));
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
        let (all, new) = (table.tally(&rows), table.tally(&rows.within([uncovered])));
        trials[0].inside = table.observations(&rows.within([uncovered]));
        let log_p = test.log_p(&trials, &table.observations(uncovered));
        (Found { conditions, all, new, log_p, is_optimal: false }, rows)
    }
}
