//! The segments that changed otherwise than the other rows, in their rate or in their size.
//!
//! Each is sought in the rows that the earlier ones left, and then fitted again given all others.

use super::effects::Effects;
use super::explainer::{Explainer, Member, outside, price};
use super::summary;
use crate::mining::accumulate::SegmentCounts;
use crate::mining::condition::{Bitmap, Digest, Subset};
use crate::mining::exact::Amount;
use crate::mining::objective::Penalized;
use crate::mining::objective::{Aspect, Contrast, Family, Shift, Side, Statistic, Sums, penalized};
use crate::mining::runtime::{Memo, Result};
use crate::mining::segment::dataset::cases::Cases;
use crate::mining::segment::dataset::histograms::Addends;
use crate::mining::segment::request::Found;
use crate::mining::segment::search::candidate::Candidate;
use crate::mining::segment::search::relaxed;
use crate::mining::segment::search::state::Settings;
use crate::mining::segment::{Marker, Request, Study};
use crate::mining::significance::LogP;
use crate::mining::stats::Totals;

/// The share of the evidence of its kind so far that each segment must add: for a rate, and for a mix.
const LEAST_SHARE: [f64; 2] = [0.02, 0.1];
/// A word costs this many times a segment's scatter, but all its words at most this share of its evidence.
const SHORTENING: (f64, f64) = (3.0, 0.7);
/// How often a list is put in order, in the held rows and then in all.
const ORDERINGS: usize = 3;
/// How many of a search's answers are tested.
const TRIED: usize = 6;

/// A segment of a change. Each pair is before and after.
pub struct ChangedSegment {
    /// In the order of their columns.
    pub conditions: Vec<Subset>,
    /// The rows that meet them.
    pub all: [Totals; 2],
    /// Those that are in no earlier segment.
    pub new: [Totals; 2],
    /// How likely it is in noise.
    pub log_p: LogP,
}

/// Why a figure changed. Each pair is before and after.
pub struct ChangeList {
    /// Those that explain most come first.
    pub segments: Vec<ChangedSegment>,
    /// The rows in none.
    pub rest: [Totals; 2],
    /// All rows.
    pub whole: [Totals; 2],
    /// The rows that are on both sides. If there are any, nothing was searched.
    pub shared: i64,
}

/// A segment, and what changed in it.
#[derive(Clone)]
struct Changed {
    member: Member,
    aspect: Aspect,
    /// Its log-likelihood ratio.
    steps: f64,
    quality: f64,
    log_p: LogP,
}

/// The making of a list.
pub(super) struct ChangeSearch<'a> {
    pub explainer: Explainer<'a>,
    pub statistic: Statistic,
    pub cases: Cases,
    pub family: Family,
    /// Whether the units are the user's. If not, and all rows are held, they are the cells.
    pub has_units: bool,
    pub is_summary: bool,
    /// Whether each row has its weight on both sides.
    pub is_balanced: bool,
    pub sums: Addends<'a, Sums>,
    /// The latest dispersions: of some rows in an aspect, by rows or by units, or else by chance.
    pub dispersions: Memo<(Digest, usize, Option<bool>), f64>,
    pub step: f64,
}

/// The list with the largest contributions first, and whether it was so. `totals` has the new rows of
/// each segment, and then all rows.
fn by_contribution(
    statistic: Statistic,
    totals: &[[Totals; 2]],
    list: Vec<Changed>,
) -> (Vec<Changed>, bool) {
    let size = |new| Effects::of(statistic, new, &totals[totals.len() - 1]).contribution.abs();
    let mut order = Vec::from_iter(totals.iter().map(size).zip(list));
    let was_sorted = order.is_sorted_by(|a, b| a.0 >= b.0);
    order.sort_by(|a, b| b.0.total_cmp(&a.0));
    (order.into_iter().map(|entry| entry.1).collect(), was_sorted)
}

impl Study<'_> {
    /// The segments that explain the change between the two sides of the rows.
    pub fn explain_change(&self, request: Request, statistic: Statistic) -> Result<ChangeList> {
        let mut list = ChangeSearch::new(self, request, statistic)
            .map_or_else(Vec::new, |search| search.run());
        // A new order can move rows between segments that overlap, and so ask for another.
        for _ in 0..ORDERINGS {
            list = by_contribution(statistic, &self.estimate_sides(&list), list).0;
        }
        let mut rounds = ORDERINGS;
        loop {
            let mut counted = self.count_sides(&list)?;
            let population = &self.held.seen.population;
            let is_ample = |segment: &ChangedSegment| {
                request.question.admits(&segment.all.iter().sum(), population)
                    && segment.new.iter().any(|side| side.rows > 0)
            };
            if let Some(at) = counted.segments.iter().position(|segment| !is_ample(segment)) {
                list.remove(at);
                continue;
            }
            let new = Vec::from_iter(
                counted
                    .segments
                    .iter()
                    .map(|segment| &segment.new)
                    .chain([&counted.whole])
                    .cloned(),
            );
            let (sorted, was_sorted) = by_contribution(statistic, &new, list);
            if rounds == 0 || was_sorted {
                counted.segments.truncate(if counted.shared > 0 { 0 } else { usize::MAX });
                return Ok(counted);
            }
            (list, rounds) = (sorted, rounds - 1);
        }
    }

    /// The new rows of each segment on either side and then all rows, as the held rows have them.
    fn estimate_sides(&self, list: &[Changed]) -> Vec<[Totals; 2]> {
        let (cases, all) = (&self.held.cases, self.held.table.all());
        let sides = [false, true].map(|side| Bitmap::of(&cases.rows, |case| case.is_after == side));
        let estimate = |rows: &Bitmap| {
            sides.each_ref().map(|side| {
                let [weight, total] = cases
                    .sums(&rows.within([side]))
                    .map(|sum| Amount::of_float(if sum.is_finite() { sum } else { 0.0 }));
                Totals { weight, total, ..Totals::default() }
            })
        };
        let new = |at: usize| {
            outside(&list[at].member.rows, list[..at].iter().map(|earlier| &earlier.member))
        };
        (0..list.len()).map(|at| estimate(&new(at))).chain([estimate(&all)]).collect()
    }

    /// One pass, which counts each segment and the rest on either side.
    fn count_sides(&self, list: &[Changed]) -> Result<ChangeList> {
        let on = |marker: Marker| Subset::new(self.held.columns.len(), vec![marker.group()], None);
        let mut found = vec![Found::uncounted(vec![on(Marker::Both)])];
        for conditions in
            list.iter().map(|changed| changed.member.candidate.conditions()).chain([Vec::new()])
        {
            found.extend(
                [Marker::Before, Marker::After]
                    .map(|side| Found::uncounted([&conditions[..], &[on(side)]].concat())),
            );
        }
        let counts = self.count(&found, true, |_, _| None)?;
        let (pairs, _) = counts[1..].as_chunks::<2>();
        let [all, new] = [
            |pair: &[_; 2]| pair.each_ref().map(SegmentCounts::all),
            |pair: &[SegmentCounts; 2]| pair.each_ref().map(|side| side.new.clone()),
        ];
        let segments = list.iter().zip(pairs).map(|(changed, pair)| ChangedSegment {
            conditions: changed.member.candidate.conditions(),
            all: all(pair),
            new: new(pair),
            log_p: changed.log_p,
        });
        let last = &pairs[list.len()];
        Ok(ChangeList {
            segments: segments.collect(),
            rest: new(last),
            whole: all(last),
            shared: counts[0].new.rows,
        })
    }
}

impl<'a> ChangeSearch<'a> {
    /// Unless there is no column, or a side has no weight.
    fn new(
        study: &'a Study<'a>,
        request: Request,
        statistic: Statistic,
    ) -> Option<ChangeSearch<'a>> {
        let (held, mut cases) = (&study.held, study.held.cases.clone());
        let has_weight =
            |side| cases.rows.iter().any(|case| case.is_after == side && case.weight > 0.0);
        if held.columns.is_empty() || !has_weight(false) || !has_weight(true) {
            return None;
        }
        let has_units = cases.units > 0;
        let is_summary = held.is_whole
            && !has_units
            && summary::pair(&held.table, &mut cases)
            && !study.counts_hits();
        let is_balanced = is_summary && statistic == Statistic::Total;
        let family = if is_balanced {
            summary::prepare_totals(&mut cases)
        } else {
            cases.prepare(study.counts_hits(), false)
        };
        let factors = [0.0, 1.0].map(|after| {
            let weights = if is_balanced { [2.0, 1.0] } else { [1.0, after] };
            [[weights[0], weights[1], 0.0, 0.0], [0.0, 0.0, 1.0 - after, after]]
        });
        let sides = Vec::from_iter(cases.rows.iter().map(|case| u8::from(case.is_after)));
        let (sums, step) = Sums::of_rows(&cases.amounts(), &sides, &factors);
        let explainer = Explainer::new(study, request);
        Some(ChangeSearch {
            explainer,
            statistic,
            cases,
            family,
            has_units,
            is_summary,
            is_balanced,
            sums: Addends::new(&held.table, sums),
            dispersions: Memo::default(),
            step,
        })
    }

    fn run(&self) -> Vec<Changed> {
        let (mut list, most) = (Vec::<Changed>::new(), self.explainer.request.max_segments);
        let aspects = &[Aspect::Rate, Aspect::Mix][..if self.is_balanced { 1 } else { 2 }];
        let mut is_fitted = true;
        for _ in 0..2 * most {
            if list.len() >= most {
                break;
            }
            (self.explainer.study.progress)(format!("searching for segment {}", list.len() + 1));
            let is_thorough = list.is_empty() || self.explainer.is_small();
            let mut found = Vec::from_iter(
                aspects.iter().filter_map(|&aspect| self.best(&list, aspect, None, is_thorough)),
            );
            if matches!(&found[..], [rate, mix] if self.is_made_by(&list, rate, mix)) {
                found.remove(0);
            }
            let Some(best) = found.into_iter().max_by(|a, b| a.quality.total_cmp(&b.quality))
            else {
                break;
            };
            list.push(best);
            // In a large table that is left until the list is complete.
            is_fitted = self.explainer.is_small() || list.len() == most;
            if is_fitted {
                self.refit(&mut list);
            }
        }
        if !is_fitted {
            self.refit(&mut list);
        }
        // Rows that two segments share go to the plainer one.
        list.sort_by(|a, b| b.quality.total_cmp(&a.quality));
        list
    }

    /// Fits each segment again, given the others. The oldest goes last, and so on round the list.
    fn refit(&self, list: &mut Vec<Changed>) {
        for _ in 0..if list.len() > 1 { list.len() } else { 0 } {
            let old = list.remove(0);
            list.extend(self.best(list, old.aspect, Some(old.member.candidate), false));
        }
    }

    /// Whether a change of rate is mostly gone once the rows of a change of mix are taken apart, as in
    /// Simpson's paradox.
    fn is_made_by(&self, others: &[Changed], rate: &Changed, mix: &Changed) -> bool {
        let uncovered = outside(&self.explainer.all, others.iter().map(|changed| &changed.member));
        let apart = outside(&uncovered, [&mix.member]);
        let own = |rows: &Bitmap| rows.within([&rate.member.rows]).sum(&self.sums);
        let (shared, rest) = (own(&uncovered) - own(&apart), self.sums.total(&apart));
        self.shift(Aspect::Rate, &apart).is_some_and(|shift| {
            shift.steps(own(&apart))
                + Shift { all: rest - own(&apart) + shared, ..shift }.steps(shared)
                < rate.steps / 2.0
        })
    }

    /// The best segment beside some others that pays and passes its test: of all, or near a `start`.
    fn best(
        &self,
        others: &[Changed],
        aspect: Aspect,
        start: Option<Candidate<Sums>>,
        is_thorough: bool,
    ) -> Option<Changed> {
        let uncovered = outside(&self.explainer.all, others.iter().map(|changed| &changed.member));
        let shift = self.shift(aspect, &uncovered)?;
        // Counts scatter more than chance has them, so in many rows every trifle would pass its test.
        let earlier = others.iter().filter(|changed| changed.aspect == aspect && !self.is_summary);
        let explained = earlier.map(|changed| changed.steps).sum::<f64>() * shift.per_step;
        let price = price(explained);
        let settings = self.explainer.settings(&self.sums, shift, price);
        let candidates = match start {
            Some(start) => relaxed::near(settings, &uncovered, [start]),
            None => relaxed::best(settings, &uncovered, is_thorough),
        };
        let mut tried = candidates.into_iter().filter(|candidate| candidate.len() > 0).take(TRIED);
        tried.find_map(|candidate| {
            let member = self.shortened(settings, &uncovered, self.explainer.member(candidate));
            let member = self.explainer.rounded(settings, &uncovered, &member);
            let inside = uncovered.within([&member.rows]);
            let nats = shift.nats(self.sums.total(&inside));
            let quality = penalized::quality(nats, member.cost(), price);
            let log_p =
                self.explainer.allow_for_search(&member, self.log_p(shift, &inside, &uncovered));
            let pays = quality > 0.0
                && nats >= LEAST_SHARE[aspect as usize] * explained
                && self.explainer.passes(log_p);
            pays.then_some(Changed { member, aspect, steps: nats / shift.per_step, quality, log_p })
        })
    }

    /// Real cells change by more unlike amounts than chance would have them, and then some part of any
    /// segment changed most. So a word must pay in units of the segment's own scatter.
    fn shortened(
        &self,
        settings: Settings<Penalized<Shift>>,
        uncovered: &Bitmap,
        member: Member,
    ) -> Member {
        let (goal, inside) = (settings.goal, uncovered.within([&member.rows]));
        let scatter =
            self.scatter(goal.contrast.aspect, &inside, true) * goal.contrast.per_step / self.step;
        let price = (SHORTENING.0 * scatter)
            .min(SHORTENING.1 * goal.contrast.nats(self.sums.total(&inside)) / member.cost());
        if price <= 2.0 * goal.price {
            return member;
        }
        let settings = Settings { goal: Penalized { price, ..goal }, ..settings };
        let shorter =
            relaxed::near(settings, uncovered, [member.candidate.clone()]).into_iter().next();
        shorter
            .filter(|candidate| candidate.len() > 0)
            .map_or(member, |candidate| self.explainer.member(candidate))
    }

    /// The contrast among some rows, unless they lack a side or have nothing that could change.
    fn shift(&self, aspect: Aspect, rows: &Bitmap) -> Option<Shift> {
        let (all, population) = (self.sums.total(rows), self.sums.total(&self.explainer.all));
        let [before, after] = Side::both(all);
        let level = self.spread(Aspect::Rate, rows);
        // In a summary table the segments that are still to be found are most of the scatter.
        let dispersion = self.scatter(aspect, rows, self.has_units || self.is_summary)
            * if self.is_summary { 0.1 } else { 1.0 };
        let dispersion = dispersion.max(self.least_dispersion(aspect, rows));
        let (statistic, family) = (self.statistic, self.family);
        let [per_step, level_per_step] =
            [dispersion, level.max(1e-12)].map(|dispersion| self.step / dispersion);
        let shift = Shift { aspect, statistic, family, all, population, per_step, level_per_step };
        (before.weight > 0.0 && after.weight > 0.0 && dispersion > 1e-15).then_some(shift)
    }
}
