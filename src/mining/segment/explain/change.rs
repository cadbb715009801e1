//! The segments that changed otherwise than the other rows, in their rate or in their size.
//!
//! Each is sought in the rows that the earlier ones left, and then fitted again given all others.

use super::effects::Effects;
use super::explainer::{Explainer, Member, outside, price};
use super::summary;
use crate::mining::accumulate::SegmentCounts;
use crate::mining::condition::{Bitmap, Subset};
use crate::mining::objective::Penalized;
use crate::mining::objective::{Aspect, Contrast, Family, Shift, Side, Statistic, Sums, penalized};
use crate::mining::runtime::Result;
use crate::mining::segment::dataset::cases::Cases;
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
    pub sums: Vec<Sums>,
    pub step: f64,
}

impl Study<'_> {
    /// The segments that explain the change between the two sides of the rows.
    pub fn explain_change(&self, request: Request, statistic: Statistic) -> Result<ChangeList> {
        let mut list = ChangeSearch::new(self, request, statistic)
            .map_or_else(Vec::new, |search| search.run());
        // A new order can move rows between segments that overlap, and so ask for another.
        let mut rounds = 3;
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
            let size = |segment: &ChangedSegment| {
                Effects::of(statistic, &segment.new, &counted.whole).contribution().abs()
            };
            let mut order = Vec::from_iter(counted.segments.iter().map(size).zip(list));
            if rounds == 0 || order.is_sorted_by(|a, b| a.0 >= b.0) {
                counted.segments.truncate(if counted.shared > 0 { 0 } else { usize::MAX });
                return Ok(counted);
            }
            order.sort_by(|a, b| b.0.total_cmp(&a.0));
            (list, rounds) = (order.into_iter().map(|entry| entry.1).collect(), rounds - 1);
        }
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
        let (sums, step) = Sums::of_rows(cases.rows.len(), |row| {
            let case = &cases.rows[row];
            let [weight, total] = [case.weight, case.total].map(|sum| sum * case.rows());
            let after = f64::from(u8::from(case.is_after));
            let weights =
                if is_balanced { [2.0 * weight, weight] } else { [weight, after * weight] };
            [weights[0], weights[1], (1.0 - after) * total, after * total]
        });
        let explainer = Explainer::new(study, request);
        Some(ChangeSearch {
            explainer,
            statistic,
            cases,
            family,
            has_units,
            is_summary,
            is_balanced,
            sums,
            step,
        })
    }

    fn run(&self) -> Vec<Changed> {
        let (mut list, most) = (Vec::<Changed>::new(), self.explainer.request.max_segments);
        let aspects = &[Aspect::Rate, Aspect::Mix][..if self.is_balanced { 1 } else { 2 }];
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
            // The oldest goes last, and so on round the list.
            for _ in 0..if list.len() > 1 { list.len() } else { 0 } {
                let old = list.remove(0);
                list.extend(self.best(&list, old.aspect, Some(old.member.candidate), false));
            }
        }
        // Rows that two segments share go to the plainer one.
        list.sort_by(|a, b| b.quality.total_cmp(&a.quality));
        list
    }

    /// Whether a change of rate is mostly gone once the rows of a change of mix are taken apart, as in
    /// Simpson's paradox.
    fn is_made_by(&self, others: &[Changed], rate: &Changed, mix: &Changed) -> bool {
        let uncovered = outside(&self.explainer.all, others.iter().map(|changed| &changed.member));
        let apart = outside(&uncovered, [&mix.member]);
        let own = |rows: &Bitmap| rows.within([&rate.member.rows]).sum(&self.sums);
        let (shared, rest) = (own(&uncovered) - own(&apart), apart.sum(&self.sums));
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
            let nats = shift.nats(inside.sum(&self.sums));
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
            .min(SHORTENING.1 * goal.contrast.nats(inside.sum(&self.sums)) / member.cost());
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
        let (all, population) = (rows.sum(&self.sums), self.explainer.all.sum(&self.sums));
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
