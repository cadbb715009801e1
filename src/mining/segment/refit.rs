//! Counts segments in all the rows, until their thresholds and tests hold on the exact counts.
//!
//! A pass over a sampled source also counts a profile of each condition. The first passes move
//! conditions to the optimum in those. Moving one segment changes the new rows of the next, so later
//! passes mend only what fails, with a growing margin.

use super::request::Found;
use super::wording::{open_idle_ends, reword};
use super::{Marker, Request, Segment, Study};
use crate::mining::accumulate::{
    MAX_CELLS, Probe, Profile, SegmentCounter, SegmentCounts, SegmentTask,
};
use crate::mining::bucket::cuts;
use crate::mining::condition::{Bitmap, Fit, Subset};
use crate::mining::objective::{
    ConditionalTest, Objective, Observations, SegmentTest, THOROUGH_CORE,
};
use crate::mining::optimize::Goal;
use crate::mining::runtime::{Cause, Result, codec};
use crate::mining::scan::{Pass, Reach};
use crate::mining::significance::LogP;
use crate::mining::stats::Tally;
use crate::mining::value::{Bounds, Key};

/// The passes in which the first segment may improve. Any other gets one.
const IMPROVING_PASSES: usize = 3;
/// The share by which a step must improve it to be worth a further pass.
const WORTHWHILE: f64 = 0.001;
/// The passes after which a failure ends the list.
const MENDING_PASSES: usize = 8;
/// The memory for one cell of a profile, with its copies on the way here.
pub(super) const BYTES_PER_CELL: usize = 256;
const CUTS_PER_PROFILE: (usize, usize) = (64, 4096);
/// The cuts of a profile from which a second, finer one gains next to nothing.
const FINE_PROFILE: usize = 1024;

/// What a pass says of one segment.
enum Verdict {
    Stands,
    Moves(Vec<Subset>),
    Falls,
}

/// One pass's view of the list.
struct Review<'a> {
    study: &'a Study<'a>,
    request: Request,
    test: &'a SegmentTest,
    goal: Goal,
    population: Tally,
    pass: usize,
}

impl Study<'_> {
    /// The segments with their exact totals, and the last profiles if any were counted.
    pub(super) fn refit(
        &self,
        request: Request,
        test: &SegmentTest,
        mut list: Vec<Found>,
        covers: bool,
    ) -> Result<Vec<(Segment, Vec<Profile>)>> {
        if let Some(segments) = self.settle_whole(request, &list, covers)? {
            return Ok(segments.into_iter().map(|segment| (segment, Vec::new())).collect());
        }
        let (goal, population) = self.exact_goal(request);
        let pass = if self.held.is_whole { IMPROVING_PASSES } else { 0 };
        let mut review = Review { study: self, request, test, goal, population, pass };
        loop {
            let conditions = list.iter().map(|found| found.conditions.len()).sum::<usize>().max(1);
            let room = (self.loader.memory / BYTES_PER_CELL).min(MAX_CELLS / 4) / conditions;
            let room = room.clamp(CUTS_PER_PROFILE.0, CUTS_PER_PROFILE.1);
            // Of a condition that is not likely to move, it is enough to know where it ends.
            let is_checking = covers && review.pass > 0 && !goal.has_threshold(population);
            let cuts = |segment: usize, condition: &Subset| match is_checking && segment > 0 {
                true => Some(cuts::normalize(condition.cuts().collect())),
                false => Some(self.cuts(condition, room)),
            };
            let counted = self.count(&list, covers, cuts)?;
            let (mut next, mut settled, mut is_stale) = (Vec::new(), Vec::new(), false);
            let last = list.len().saturating_sub(1);
            let mut uncovered = (self.held.table.all(), population);
            for (at, (mut found, mut counts)) in list.into_iter().zip(counted).enumerate() {
                if !covers && self.is_plain() && room >= FINE_PROFILE {
                    review.move_alone(&mut found, &mut counts);
                }
                let (trials, log_p) = review.test(&found, &counts, &mut uncovered, covers);
                match review.verdict(&found, &counts, (&trials, log_p), at == 0, covers && is_stale)
                {
                    Verdict::Stands => {
                        settled.push(review.segment(&found, counts, log_p));
                        next.push(found);
                    }
                    Verdict::Moves(conditions) => {
                        next.push(Found { conditions, ..found });
                        is_stale = true;
                    }
                    Verdict::Falls if covers && review.pass >= MENDING_PASSES => break,
                    Verdict::Falls => is_stale |= covers && at < last,
                }
            }
            if !is_stale {
                return Ok(settled);
            }
            (list, review.pass) = (next, review.pass + 1);
        }
    }

    /// The list as it was found, if that was in all the rows and the rounding of sums did no harm.
    fn settle_whole(
        &self,
        request: Request,
        list: &[Found],
        covers: bool,
    ) -> Result<Option<Vec<Segment>>> {
        let segment = |found: &Found, all, new| Segment {
            conditions: found.conditions.clone(),
            all,
            new,
            log_p: found.log_p,
        };
        if !self.held.is_whole {
            return Ok(None);
        }
        if self.is_plain() {
            return Ok(Some(list.iter().map(|f| segment(f, f.all.into(), f.new.into())).collect()));
        }
        let counted = self.count(list, covers, |_, _| None)?;
        let holding = list.iter().zip(counted).map(|(found, counts)| {
            self.holds(request, &counts).then(|| segment(found, counts.all(), counts.new))
        });
        Ok(holding.collect())
    }

    /// Whether the thresholds hold on the exact counts.
    fn holds(&self, request: Request, counts: &SegmentCounts) -> bool {
        let (question, population) = (request.question, &self.held.seen.population);
        question.admits(&counts.new, population)
            && question.admits(&counts.all(), population)
            && question.beats(&counts.new, population)
    }

    /// One pass. `cuts` gives those of a condition's profile, given its segment's position too.
    pub(super) fn count(
        &self,
        list: &[Found],
        covers: bool,
        cuts: impl Fn(usize, &Subset) -> Option<Vec<Key>>,
    ) -> Result<Vec<SegmentCounts>> {
        if list.is_empty() {
            return Ok(Vec::new());
        }
        (self.progress)("counting in all rows".into());
        let mut used: Vec<usize> =
            list.iter().flat_map(|f| &f.conditions).map(|c| c.column).collect();
        used.sort_unstable();
        used.dedup();
        let probe = |segment: usize, condition: &Subset| -> Probe {
            let column = used.partition_point(|&other| other < condition.column);
            (Subset { column, ..condition.clone() }, cuts(segment, condition))
        };
        // The column of sides comes after those that are searched.
        let read = |&at: &usize| match self.held.columns.get(at) {
            Some(column) => (column.column, column.mapper.clone()),
            None => (
                self.loader.design.and_then(|design| design.side).unwrap_or_default(),
                Marker::mapper(),
            ),
        };
        let (columns, mappers): (Vec<usize>, _) = used.iter().map(read).unzip();
        let (columns, layout) = self.loader.layout.after(&columns);
        let task = SegmentTask {
            layout,
            scores: self.held.scores.clone(),
            mappers,
            segments: (list.iter().enumerate())
                .map(|(at, found)| found.conditions.iter().map(|c| probe(at, c)).collect())
                .collect(),
            covers,
        };
        let pass = Pass { columns: &columns, targets: layout.targets(), reach: Reach::All };
        let counted = self.loader.source.run::<SegmentCounter>(pass, task)?.findings;
        if counted.seen.population != self.held.seen.population {
            return Err(Cause::UnstableSource.error("two scans of the source returned different rows").with_hint(
                "If it is a Citus table that is being written, pass it in query, which is read once.",
            ));
        }
        Some(counted.segments).filter(|all| all.len() == list.len()).ok_or_else(codec::unexpected)
    }

    /// About `room` cuts: even ones over the whole column, and close ones near the condition's ends.
    fn cuts(&self, condition: &Subset, room: usize) -> Vec<Key> {
        let values = &self.held.table.columns[condition.column].values;
        let even = values.iter().step_by(values.len().div_ceil(room / 2).max(1));
        let mut all: Vec<Key> = even.copied().chain(condition.cuts()).collect();
        for end in condition.cuts() {
            let place = values.partition_point(|&value| value < end);
            let near = |reach: usize| {
                &values[place.saturating_sub(reach)..values.len().min(place + reach)]
            };
            all.extend(near(room / 16));
            for pair in near(2).windows(2) {
                all.extend(cuts::equal_width(Bounds { low: pair[0], high: pair[1] }, room / 32));
            }
        }
        cuts::normalize(all)
    }
}

impl Review<'_> {
    /// The trials of a segment's conditions, and its p-value. `uncovered` is the held rows in no earlier
    /// segment, with the sums of all such rows. If the segment `covers` its rows, they leave it.
    fn test(
        &self,
        found: &Found,
        counts: &SegmentCounts,
        uncovered: &mut (Bitmap, Tally),
        covers: bool,
    ) -> (Vec<ConditionalTest>, LogP) {
        let (table, pairs) =
            (&self.study.held.table, found.conditions.iter().zip(&counts.profiles));
        let mut trials = Vec::from_iter(pairs.map(|(condition, profile)| profile.trial(condition)));
        let mut all = Observations {
            evidence: counts.uncovered,
            strata: Vec::new(),
            exact: Some(uncovered.1),
        };
        if table.strata.is_some() {
            all.strata = table.observations(&uncovered.0).strata;
            let inside = table.stratify(&found.conditions, &uncovered.0, &mut trials);
            if covers {
                uncovered.0.remove(&inside);
                uncovered.1 = uncovered.1 - self.study.held.scale.tally(&counts.new);
            }
        }
        let log_p = self.test.log_p(&trials, &all);
        (trials, log_p)
    }

    /// Moves a segment of one condition in rows that are only counted. Its profile has all the counts,
    /// so it needs no further pass.
    fn move_alone(&self, found: &mut Found, counts: &mut SegmentCounts) {
        let [condition] = &found.conditions[..] else { return };
        let worth = self.goal.quality(counts.profiles[0].inside(condition), self.population);
        let to_beat = self.study.holds(self.request, counts).then_some(worth);
        if let Some(conditions) = self.better(found, counts, self.goal, to_beat) {
            counts.new = counts.profiles[0].inside(&conditions[0]).into();
            (found.conditions, found.is_optimal) = (conditions, true);
        }
    }

    fn reword(&self, condition: &Subset, profile: &Profile) -> Subset {
        reword(condition, profile, &self.study.held.columns[condition.column])
    }

    /// `is_unsure` says that an earlier segment has moved since the pass.
    fn verdict(
        &self,
        found: &Found,
        counts: &SegmentCounts,
        (trials, log_p): (&[ConditionalTest], LogP),
        is_first: bool,
        is_unsure: bool,
    ) -> Verdict {
        let idle = trials.iter().position(|trial| trial.inside.evidence == trial.others.evidence);
        let weakest = idle.or_else(|| self.test.weakest(trials));
        let holds = self.study.holds(self.request, counts);
        let passes = weakest.is_none() && self.test.passes(log_p);
        if self.pass >= MENDING_PASSES {
            return if holds && passes { Verdict::Stands } else { Verdict::Falls };
        }
        if let Some(weakest) = weakest.filter(|_| trials.len() > 1) {
            let mut rest = found.conditions.clone();
            rest.remove(weakest);
            return Verdict::Moves(rest);
        }
        let may_improve = self.pass == 0 || is_first && self.pass < IMPROVING_PASSES;
        if !found.is_optimal && (!holds || may_improve) {
            // An aim that looks met where the exact counts fail needs a margin too.
            let now = counts.profiles[0].inside(&found.conditions[0]);
            let aim = match is_unsure || !holds && self.goal.is_met(now) {
                true => self.goal.stricter(0.0005 * f64::from(1 << self.pass), self.population),
                false => self.goal,
            };
            let least = if self.pass == 0 { 0.0 } else { WORTHWHILE };
            let to_beat = holds.then(|| self.goal.quality(now, self.population) * (1.0 + least));
            if let Some(conditions) = self.better(found, counts, aim, to_beat) {
                return Verdict::Moves(conditions);
            }
        }
        if holds && passes { Verdict::Stands } else { Verdict::Falls }
    }

    /// The conditions after the best step, if one is worth more than `to_beat`.
    fn better(
        &self,
        found: &Found,
        counts: &SegmentCounts,
        aim: Goal,
        to_beat: Option<f64>,
    ) -> Option<Vec<Subset>> {
        let pairs = || found.conditions.iter().zip(&counts.profiles);
        let fit = |(condition, profile): (&Subset, &Profile)| {
            let shape = self.study.held.columns[condition.column].shape;
            let mut fit = aim.best(&profile.histogram(condition.column, shape), THOROUGH_CORE)?;
            if self.test.is_strict() {
                fit.condition = open_idle_ends(&fit.condition, profile, aim, self.population);
                fit.tally = profile.inside(&fit.condition);
            }
            let is_better =
                to_beat.is_none_or(|worth| self.goal.quality(fit.tally, self.population) > worth);
            let is_new = fit.tally != profile.inside(condition);
            (is_better && is_new && fit.tally.cmp_confidence(self.population).is_gt())
                .then_some(fit)
        };
        let fits: Vec<Option<Fit>> = pairs().map(fit).collect();
        let best =
            fits.iter().flatten().max_by(|a, b| aim.order(a.tally, b.tally))?.condition.column;
        // Without a threshold to spend twice, small steps add up.
        let all_at_once = self.pass == 0 && !self.goal.has_threshold(self.population);
        let moved = pairs().zip(&fits).map(|((condition, profile), fit)| match fit {
            Some(fit) if all_at_once || condition.column == best => {
                self.reword(&fit.condition, profile)
            }
            _ => condition.clone(),
        });
        Some(moved.collect())
    }

    /// A segment that stands. One condition can be reworded without another pass, since its profile
    /// shows whether the rows stay the same.
    fn segment(
        &self,
        found: &Found,
        counts: SegmentCounts,
        log_p: LogP,
    ) -> (Segment, Vec<Profile>) {
        let mut conditions = found.conditions.clone();
        let changes =
            conditions.iter_mut().zip(&counts.profiles).filter_map(|(condition, profile)| {
                let worded = self.reword(condition, profile);
                let opens = condition.closed_ends().saturating_sub(worded.closed_ends());
                (worded != *condition && profile.agree(condition, &worded))
                    .then_some((opens, condition, worded))
            });
        if let Some((_, condition, worded)) = changes.max_by_key(|change| change.0) {
            *condition = worded;
        }
        (Segment { conditions, all: counts.all(), new: counts.new, log_p }, counts.profiles)
    }
}
