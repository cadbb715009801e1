//! The ordered list that best tells the rows with a high outcome from the others.
//!
//! Each row has the average of the first segment that holds it, or that of the rest. A new segment
//! may come from the rest or from inside earlier ones, and is worth what it adds to the likelihood of
//! the whole list. Then each member is fitted again, given the others.

use super::explainer::{Explainer, Member, outside, price};
use crate::mining::condition::{Bitmap, Digest};
use crate::mining::objective::{Family, Lift, Sums, penalized};
use crate::mining::runtime::{Memo, Result, host};
use crate::mining::segment::dataset::cases::Cases;
use crate::mining::segment::dataset::histograms::Addends;
use crate::mining::segment::request::Found;
use crate::mining::segment::search::candidate::Candidate;
use crate::mining::segment::search::relaxed;
use crate::mining::segment::{Request, Segment, Study};
use crate::mining::significance::LogP;
use crate::mining::stats::{Totals, WeightRole};

/// The share of all that is explained that each segment must add.
const LEAST_SHARE: f64 = 0.005;
/// How many of a search's answers are tried in the list.
const TRIED: usize = 6;

/// The list for a target.
pub struct Explanation {
    /// Each segment, and whether it may be the outcome in disguise.
    pub segments: Vec<(Segment, bool)>,
    /// The rows in none.
    pub rest: Totals,
}

/// The making of a list.
struct ListSearch<'a> {
    explainer: Explainer<'a>,
    cases: Cases,
    family: Family,
    sign: f64,
    /// The weight and the total of all rows.
    whole: [f64; 2],
    /// Those of the parts that were tried last.
    summed: Memo<Digest, [f64; 2]>,
    /// The weight of one row, on average.
    one: f64,
    /// The weight and the total of each row.
    amounts: Vec<[f64; 2]>,
    /// The log-likelihood that is one nat.
    dispersion: f64,
    /// The nats that the list explains.
    explained: f64,
}

impl Study<'_> {
    /// The segments that explain the outcome. Of the request's thresholds only `min_support` counts.
    pub fn explain(&self, request: Request) -> Result<Explanation> {
        let (question, population) = (request.question, &self.held.seen.population);
        let search = ListSearch::new(self, request);
        let Some(mut search) = search.filter(|_| !self.held.columns.is_empty()) else {
            return Ok(Explanation { segments: Vec::new(), rest: population.clone() });
        };
        let mut list = search.run();
        loop {
            let found = Vec::from_iter(
                list.iter().map(|member| Found::uncounted(member.candidate.conditions())),
            );
            let counts = self.count(&found, true, |_, _| None)?;
            let rest = counts.iter().fold(population.clone(), |rest, counts| &rest - &counts.new);
            // A sample, or the outliers that were drawn in, can give other averages than all rows do.
            let log_p = Vec::from_iter((0..list.len()).map(|at| search.log_p(&list, at)));
            let fails = |&at: &usize| {
                let (new, next) =
                    (&counts[at].new, counts.get(at + 1).map_or(&rest, |next| &next.new));
                !(new.weight.is_positive()
                    && question.admits(&counts[at].all(), population)
                    && question.beats(new, &rest)
                    && !question.beats(next, new)
                    && search.explainer.passes(log_p[at]))
            };
            let Some(failed) = (0..list.len()).rfind(fails) else {
                let deciding = if list.is_empty() || search.cases.are_trials {
                    Vec::new()
                } else {
                    self.deciding_columns()
                };
                let segments = (found.into_iter().zip(counts).zip(log_p).zip(&list)).map(
                    |(((found, counts), log_p), member)| {
                        let is_leak = search.is_leak(member)
                            || found.conditions.iter().any(|c| deciding.contains(&c.column));
                        (
                            Segment {
                                conditions: found.conditions,
                                all: counts.all(),
                                new: counts.new,
                                log_p,
                            },
                            is_leak,
                        )
                    },
                );
                return Ok(Explanation { segments: segments.collect(), rest });
            };
            // Of two in the wrong order, the one that explains less goes.
            let is_passed = failed + 1 < list.len()
                && question.beats(&counts[failed + 1].new, &counts[failed].new);
            let next_is_less =
                is_passed && search.adds(&list, failed + 1) < search.adds(&list, failed);
            list.remove(failed + usize::from(next_is_less));
        }
    }
}

impl<'a> ListSearch<'a> {
    /// Unless the outcome is the same in every row.
    fn new(study: &'a Study<'a>, request: Request) -> Option<ListSearch<'a>> {
        let (explainer, mut cases) = (Explainer::new(study, request), study.held.cases.clone());
        if !cases.rows.iter().any(|case| case.weight > 0.0) {
            return None;
        }
        let family = cases.prepare(study.counts_hits(), true);
        let (whole, sign) = (cases.sums(&explainer.all), request.question.direction.sign());
        let amounts = cases.amounts();
        let one = if cases.are_trials { 1.0 } else { whole[0] / cases.sum(|_| 1.0) };
        let mut search = ListSearch {
            explainer,
            cases,
            family,
            sign,
            whole,
            summed: Memo::default(),
            one,
            amounts,
            dispersion: 0.0,
            explained: 0.0,
        };
        search.dispersion = search.pearson(&[]);
        let mean = whole[1] / whole[0];
        let varies = search.cases.are_trials && mean > 0.0 && mean < 1.0
            || search
                .cases
                .rows
                .iter()
                .any(|case| (case.total - mean * case.weight).abs() > 1e-12 * case.total.abs());
        (varies && search.dispersion > 0.0).then_some(search)
    }

    fn run(&mut self) -> Vec<Member> {
        let (mut list, mut latest, first_dispersion) = (Vec::new(), 0, self.dispersion);
        let most = self.explainer.request.max_segments;
        // A step may also push earlier segments out.
        for _ in 0..2 * most {
            if list.len() >= most {
                break;
            }
            (self.explainer.study.progress)(format!("searching for segment {}", list.len() + 1));
            // The likeliest places come first: in the rest, and in the segment found last.
            let (first, second): (Vec<usize>, _) = (0..=list.len()).partition(|&at| {
                at == list.len() || at == latest || at == 0 && self.explainer.is_small()
            });
            let (sums, lift) = self.sums(&list, &self.means(&list));
            let settings = self.explainer.settings(&sums, lift, price(self.explained));
            let best = [first, second].into_iter().find_map(|places| {
                let grown = places.into_iter().filter_map(|place| {
                    let uncovered = outside(&self.explainer.all, &list[..place]);
                    let is_thorough =
                        place == list.len() && (list.is_empty() || self.explainer.is_small());
                    self.best_with(&list, place, relaxed::best(settings, &uncovered, is_thorough))
                });
                grown.max_by(|a, b| a.0.total_cmp(&b.0))
            });
            drop(sums);
            let Some((_, grown, place)) = best else { break };
            (list, latest) = (grown, place);
            if self.family != Family::Bernoulli {
                self.dispersion = self.pearson(&list).max(0.01 * first_dispersion);
            }
            self.explained = self.nats(&list) - self.nats(&[]);
            self.refit(&mut list, latest);
            if self.explainer.is_small() {
                (0..list.len()).for_each(|at| self.refit(&mut list, at));
            }
        }
        (0..list.len()).rev().for_each(|at| self.refit(&mut list, at));
        for at in 0..list.len() {
            let (sums, lift, uncovered) = self.without(&list, at);
            let settings = self.explainer.settings(&sums, lift, price(self.explained));
            let mut rounded = list.clone();
            rounded[at] = self.explainer.rounded(settings, &uncovered, &list[at]);
            if self.first_out_of_order(&rounded).is_none()
                && self.explainer.passes(self.log_p(&rounded, at))
            {
                list = rounded;
            }
        }
        list
    }

    /// Replaces a member by the best segment near it, or drops it if none pays.
    fn refit(&self, list: &mut Vec<Member>, at: usize) {
        let Some(old) = list.get(at).map(|member| member.candidate.clone()) else { return };
        let (sums, lift, uncovered) = self.without(list, at);
        let settings = self.explainer.settings(&sums, lift, price(self.explained));
        let mut candidates = relaxed::near(settings, &uncovered, [old.clone()]);
        candidates.insert(candidates.len().min(TRIED - 1), old);
        list.remove(at);
        if let Some((_, better, _)) = self.best_with(list, at, candidates) {
            *list = better;
        } else {
            self.arrange(list, &mut 0);
        }
    }

    /// The best list with one of some candidates put in at `place`, if one pays and passes its test.
    /// It comes with the candidate's quality and its place in the end.
    fn best_with(
        &self,
        list: &[Member],
        place: usize,
        candidates: Vec<Candidate<Sums>>,
    ) -> Option<(f64, Vec<Member>, usize)> {
        let cost = |list: &[Member]| list.iter().map(Member::cost).sum::<f64>();
        let (before, price) = (self.nats(list), price(self.explained));
        let tried = candidates.into_iter().filter(|candidate| candidate.len() > 0).take(TRIED);
        let mut lists = Vec::from_iter(tried.filter_map(|candidate| {
            let (mut grown, mut place) = (list.to_vec(), place);
            grown.insert(place, self.explainer.member(candidate));
            self.arrange(&mut grown, &mut place);
            let (own, gain) = (grown.get(place)?.cost(), self.nats(&grown) - before);
            let quality =
                penalized::quality(gain, own, price) + price * (cost(list) + own - cost(&grown));
            (quality > 0.0 && gain >= LEAST_SHARE * self.explained)
                .then_some((quality, grown, place))
        }));
        lists.sort_by(|a, b| b.0.total_cmp(&a.0));
        lists.into_iter().find(|(_, list, place)| self.explainer.passes(self.log_p(list, *place)))
    }

    /// Makes the averages fall down the list, by swaps and else by dropping members. `place` follows
    /// its member, and is past the end if that goes.
    fn arrange(&self, list: &mut Vec<Member>, place: &mut usize) {
        let mut swaps = list.len() * list.len();
        while let Some((at, is_empty)) = self.first_out_of_order(list) {
            if !is_empty && at + 1 < list.len() && swaps > 0 {
                list.swap(at, at + 1);
                *place = if *place == at {
                    at + 1
                } else if *place == at + 1 {
                    at
                } else {
                    *place
                };
                swaps -= 1;
            } else {
                list.remove(at);
                *place = if *place == at { usize::MAX } else { *place - usize::from(*place > at) };
            }
        }
    }

    /// The first member that has no new rows, or else that is beaten by the part after it.
    fn first_out_of_order(&self, list: &[Member]) -> Option<(usize, bool)> {
        let parts = self.parts(list);
        let mean = |at: usize| self.sign * parts[at][1] / parts[at][0];
        // Members may tie, as two causes that never fail do.
        let is_passed =
            |at: usize| mean(at) < mean(at + 1) || at + 1 == list.len() && mean(at) == mean(at + 1);
        let empty = (0..list.len())
            .find(|&at| parts[at][0] <= 0.0 || at + 1 == list.len() && parts[at + 1][0] <= 0.0);
        empty
            .map(|at| (at, true))
            .or_else(|| (0..list.len()).find(|&at| is_passed(at)).map(|at| (at, false)))
    }

    /// The new rows of each member, and then the rest.
    fn rows<'b>(&self, list: &'b [Member]) -> impl Iterator<Item = Bitmap> + use<'b> {
        let mut left = self.explainer.all.within([]);
        (0..=list.len()).map(move |at| {
            let new = left.within(list.get(at).map(|member| &member.rows));
            left.remove(&new);
            new
        })
    }

    /// Their weights and totals.
    fn parts(&self, list: &[Member]) -> Vec<[f64; 2]> {
        host::tick();
        self.rows(list)
            .map(|rows| self.summed.get_or(rows.digest(), 0, || rows.sum_pairs(&self.amounts)))
            .collect()
    }

    /// Their averages, as if each had one more row with the overall average, so that none is certain.
    fn means(&self, list: &[Member]) -> Vec<f64> {
        let one = self.one;
        let mean = |[weight, total]: [f64; 2]| {
            (total + one * self.whole[1] / self.whole[0]) / (weight + one)
        };
        self.parts(list).into_iter().map(mean).collect()
    }

    fn nats(&self, list: &[Member]) -> f64 {
        let parts = self.parts(list).into_iter();
        parts.map(|[weight, total]| self.family.likelihood(weight, total)).sum::<f64>()
            / self.dispersion
    }

    /// What a member adds to the others.
    fn adds(&self, list: &[Member], at: usize) -> f64 {
        self.nats(list) - self.nats(&[&list[..at], &list[at + 1..]].concat())
    }

    /// The part of each row.
    fn part_of_each(&self, list: &[Member]) -> Vec<u8> {
        let mut parts = host::filled(list.len() as u8, self.cases.rows.len());
        (0..list.len() as u8)
            .zip(self.rows(list))
            .for_each(|(at, rows)| rows.for_each(|row| parts[row] = at));
        parts
    }

    /// Pearson's estimate of the dispersion, which weights, a sample and units all raise.
    fn pearson(&self, list: &[Member]) -> f64 {
        let factors =
            |mean: f64| [1.0, -mean].map(|factor| factor / self.family.variance(mean).sqrt());
        let (factors, parts) =
            (Vec::from_iter(self.means(list).into_iter().map(factors)), self.part_of_each(list));
        let variance = |by_unit| {
            self.cases
                .variance(&self.explainer.all, by_unit, |row| factors[usize::from(parts[row])])
        };
        (if self.cases.units > 0 { variance(true).max(variance(false)) } else { variance(false) })
            / self.whole[0]
    }

    /// What each row adds to a search for a further segment, where the parts have these means.
    fn sums(&self, list: &[Member], means: &[f64]) -> (Addends<'a, Sums>, Lift) {
        let factors = Vec::from_iter(means.iter().map(|&mean| {
            let [per_weight, per_total] = self.family.factors(mean);
            [[1.0, 0.0, mean, per_weight], [0.0, 1.0, 0.0, per_total]]
        }));
        let (sums, step) = Sums::of_rows(&self.amounts, &self.part_of_each(list), &factors);
        (
            Addends::new(&self.explainer.study.held.table, sums),
            Lift {
                family: self.family,
                sign: self.sign,
                per_step: step / self.dispersion,
                rows_per_step: step,
            },
        )
    }

    /// The same for a search in place of one member, with the rows that it may take.
    fn without(&self, list: &[Member], at: usize) -> (Addends<'a, Sums>, Lift, Bitmap) {
        let mut means = self.means(list);
        means.remove(at);
        let (sums, lift) = self.sums(&[&list[..at], &list[at + 1..]].concat(), &means);
        (sums, lift, outside(&self.explainer.all, &list[..at]))
    }

    /// The p-value of a member's new rows, against the other rows that are in no earlier segment.
    fn log_p(&self, list: &[Member], at: usize) -> LogP {
        let uncovered = outside(&self.explainer.all, &list[..at]);
        let inside = uncovered.within([&list[at].rows]);
        let study = self.explainer.study;
        let mut log_p = study
            .held
            .table
            .observations(&inside)
            .log_p(&study.held.table.observations(&uncovered));
        let is_weighted = study.loader.layout.weight.is_some() && !self.cases.are_trials;
        if self.cases.units > 0 || is_weighted && study.held.table.strata.is_none() {
            log_p.0 = log_p.0.max(LogP::of_normal(self.sign * self.cases.z(&inside, &uncovered)).0);
        }
        self.explainer.allow_for_search(&list[at], log_p)
    }

    /// Whether a segment is the hits but for a twentieth, or is one flag that only hits have.
    fn is_leak(&self, member: &Member) -> bool {
        const MANY: i64 = 30;
        let table = &self.explainer.study.held.table;
        if self.family != Family::Bernoulli {
            return self.explainer.study.is_decided_by(&member.rows);
        }
        let sides = |[weight, total]: [f64; 2]| {
            if self.sign > 0.0 { [total, weight - total] } else { [weight - total, total] }
        };
        let ([hits, misses], [own, wrong]) =
            (sides(self.whole), sides(self.cases.sums(&member.rows)));
        let extent = table.columns[member.candidate.column(0)].extent;
        let is_flag =
            member.candidate.len() == 1 && extent.values.saturating_add(extent.groups as i64) <= 2;
        let is_pure =
            wrong <= 1e-9 * own && hits < misses && member.rows.sum(&table.evidence).rows >= MANY;
        wrong + hits - own <= hits.min(misses) / 20.0 || is_flag && is_pure
    }
}

impl Study<'_> {
    /// Whether totals count hits among their weights.
    pub fn counts_hits(&self) -> bool {
        let role = self.loader.layout.role;
        role == WeightRole::Trials || role == WeightRole::Weight && self.held.seen.is_yes_no()
    }
}
