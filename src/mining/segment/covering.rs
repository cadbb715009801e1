//! Finds one segment after another in the held rows.

use std::collections::BTreeSet;

use super::dataset::histograms::Addends;
use super::request::Found;
use super::search::candidate::Candidate;
use super::search::detours;
use super::search::state::Settings;
use super::wording::{open_idle_ends, reword};
use super::{Request, Segment, Study};
use crate::mining::condition::{Bitmap, Subset};
use crate::mining::objective::SegmentTest;
use crate::mining::optimize::Goal;
use crate::mining::runtime::Result;
use crate::mining::stats::Tally;

/// Rewording one condition can let another be reworded. It seldom takes more than two sweeps.
const MAX_SWEEPS: usize = 4;
/// The most rivals for the first place, and the share of the best one's quality that each has.
const RIVALS: (usize, f64) = (4, 0.9);
/// With so many rows for each one that is held, a pass costs no more than a search does.
const CHEAP_PASS: i64 = 4;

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

    pub(super) fn cover(&self, request: Request, test: &SegmentTest) -> Result<Vec<Found>> {
        let sums = Addends::new(&self.held.table, &self.held.table.tallies);
        let settings = self.settings(request, test, &sums);
        let table = settings.table;
        let (mut uncovered, mut list) = (table.all(), Vec::new());
        let first_good = |settings, uncovered: &Bitmap, candidates: &[Candidate]| {
            candidates.iter().find_map(|candidate| self.if_good(candidate, uncovered, settings))
        };
        while list.len() < request.max_segments
            && !table.columns.is_empty()
            && table.tally(&uncovered).weight > 0
        {
            (self.progress)(format!("searching for segment {}", list.len() + 1));
            let candidates = detours::best(settings, &uncovered, list.is_empty());
            let winner = list.is_empty().then(|| self.run_off(request, settings, &candidates));
            let best = winner.transpose()?.flatten();
            if let Some((found, rows)) =
                best.or_else(|| first_good(settings, &uncovered, &candidates))
            {
                uncovered.remove(&rows);
                list.push(found);
                continue;
            }
            // What could be chance in a sample may be plain in all the rows. They get to judge one.
            if !self.held.is_whole && test.is_strict() {
                let test = &self.test(Request { max_p_value: 1.0, ..request });
                let settings = Settings { max_conditions: 1, test, ..settings };
                let candidates = detours::best(settings, &uncovered, false);
                list.extend(first_good(settings, &uncovered, &candidates).map(|(found, _)| found));
            }
            break;
        }
        Ok(list)
    }

    /// A candidate with its rows, if it meets the goal and passes its test.
    fn if_good(
        &self,
        candidate: &Candidate,
        uncovered: &Bitmap,
        settings: Settings<Goal>,
    ) -> Option<(Found, Bitmap)> {
        let (found, rows) = self.finish(candidate.conditions(), uncovered, settings);
        let is_met = settings.goal.is_met(found.all) && settings.goal.is_met(found.new);
        (is_met && settings.test.passes(found.log_p)).then_some((found, rows))
    }

    /// A sample cannot tell near ties apart. If passes are cheap, all rows choose among the best
    /// `candidates` on different columns.
    fn run_off(
        &self,
        request: Request,
        settings: Settings<Goal>,
        candidates: &[Candidate],
    ) -> Result<Option<(Found, Bitmap)>> {
        let (population, all) = (&self.held.seen.population, settings.table.all());
        if self.held.is_whole || population.rows > CHEAP_PASS * all.count() as i64 {
            return Ok(None);
        }
        let quality = |candidate: &Candidate| {
            settings.goal.quality(candidate.tally, settings.population.unwrap_or_default())
        };
        let mut columns = BTreeSet::new();
        let close = candidates.iter().filter(|candidate| {
            quality(candidate) >= RIVALS.1 * quality(&candidates[0])
                && columns.insert(candidate.columns())
        });
        let good = close.filter_map(|candidate| self.if_good(candidate, &all, settings));
        let rivals = Vec::from_iter(good.map(|rival| rival.0).take(RIVALS.0));
        if rivals.len() < 2 {
            return Ok(None);
        }
        let counted = self.refit(request, settings.test, rivals, false)?.into_iter().rev();
        let best = counted.max_by(|a, b| request.question.compare(&a.0.all, &b.0.all, population));
        Ok(best.map(|(Segment { conditions, .. }, _)| {
            let rows =
                all.within(&Vec::from_iter(conditions.iter().map(|c| settings.table.select(c))));
            (Found::uncounted(conditions), rows)
        }))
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
