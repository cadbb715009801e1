//! Evidence less the cost of its words, as an objective: minimum description length, as in Proença,
//! Grünwald, Bäck and van Leeuwen, *Robust subgroup discovery* (2022).
//!
//! ```text
//! quality = nats * exp(-DISCOUNT * cost) - price * cost
//! ```
//!
//! The price keeps chance out of a small table. The discount keeps trifles out of a large one.
//!
//! A likelihood ratio is convex in the sums, so its best range or set is a corner of their hull. The
//! most excess beyond a level is such a corner, and takes linear time. A ladder of levels is tried.

use std::cmp::Ordering;

use super::cost::MAX_LISTED;
use super::{Costs, Described, Objective, Sums, THOROUGH_CORE};
use crate::mining::condition::{Fit, Histogram, MISSING, Shape, UNNAMED};
use crate::mining::optimize::Span;
use crate::mining::runtime::host;
use crate::mining::stats::Total;
use crate::mining::value::key::float_key;

/// The share of its evidence that a segment gives up for each nat of its words.
const DISCOUNT: f64 = 0.004;
/// The most levels, and the ratio of each to the one before.
const LADDER: (usize, f64) = (12, 1.6);
/// So few ordered values may be codes.
const FEW_VALUES: usize = 40;
/// How many values an end moves at most, when each place is tried.
const REACH: usize = 2000;

/// How strongly some rows differ from what is expected of them.
pub trait Contrast: Copy + PartialEq {
    /// The logarithm of a likelihood ratio, or zero if they do not differ in a way that is wanted.
    fn nats(self, sums: Sums) -> f64;

    /// The factors of the sums in a mass and in an excess, whose ratio grows with the difference.
    fn linear(self) -> [[f64; 4]; 2];

    /// The signs of an excess that are wanted.
    fn signs(self) -> &'static [f64];
}

/// The quality of evidence that has a cost.
pub fn quality(nats: f64, cost: f64, price: f64) -> f64 {
    nats * (-DISCOUNT * cost).exp() - price * cost
}

/// A contrast as an objective.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct Penalized<'a, C> {
    pub contrast: C,
    /// Those of each column.
    pub costs: &'a [Costs],
    /// The evidence that pays for a nat of words.
    pub price: f64,
    pub min_weight: i64,
}

impl<C: Contrast> PartialEq for Penalized<'_, C> {
    fn eq(&self, other: &Self) -> bool {
        (self.contrast, self.price) == (other.contrast, other.price)
    }
}

impl<'a, C: Contrast> Penalized<'a, C> {
    fn probe(self, histogram: &'a Histogram<Sums>) -> HullProbe<'a, C> {
        let (costs, all) = (&self.costs[histogram.column], histogram.total());
        HullProbe { goal: self, histogram, costs, all, best: None }
    }

    /// The quality of some rows.
    #[inline]
    pub fn quality(self, Described { sums, cost }: Described<Sums>) -> f64 {
        quality(self.contrast.nats(sums), cost, self.price)
    }
}

impl<C: Contrast> Objective for Penalized<'_, C> {
    type Sums = Sums;

    #[inline]
    fn admits(self, sums: Sums) -> bool {
        sums.weight() >= self.min_weight
    }

    fn cmp_quality(self, a: Described<Sums>, b: Described<Sums>) -> Ordering {
        self.quality(a).total_cmp(&self.quality(b))
    }

    fn best(self, histogram: &Histogram<Sums>, core: usize) -> Option<Fit<Sums>> {
        let mut probe = self.probe(histogram);
        let steps = histogram.points.len() - 1;
        for group in 0..histogram.groups.len() {
            probe.offer_set(&[group], false);
            probe.offer_set(&[group], true);
        }
        probe.offer_range(&[], Span { start: 0, end: steps });
        for &sign in
            self.contrast.signs().iter().filter(|_| steps > 0 || histogram.groups.len() > 3)
        {
            let [mass, excess] = self.contrast.linear();
            let linear = |sums: Sums| {
                let [a, b, c, d] = sums.floats();
                let dot = |factors: [f64; 4]| {
                    a * factors[0] + b * factors[1] + c * factors[2] + d * factors[3]
                };
                [dot(mass), sign * dot(excess)]
            };
            let mut points = host::with_capacity(steps + 1);
            points.extend(histogram.points.iter().map(|&point| linear(point)));
            let groups = Vec::from_iter(histogram.groups.iter().map(|group| linear(group.1)));
            let (mut level, mut offered) = (0.0, Tried::default());
            for _ in 0..LADDER.0 {
                let Some(ratio) = probe.at_level(&points, &groups, level, &mut offered) else {
                    break;
                };
                level = (ratio / 2.0).max(level * LADDER.1);
            }
        }
        if core == THOROUGH_CORE {
            probe.move_ends();
        }
        probe.fit()
    }

    /// The best single values. Sets on several columns can hold two causes, and much that is neither.
    fn variants(self, histogram: &Histogram<Sums>, _: Sums, _: bool) -> Vec<Fit<Sums>> {
        let (groups, steps) = (histogram.groups.len(), histogram.bounds.len());
        let mut singles = Vec::from_iter(
            (0..groups + if steps <= FEW_VALUES { steps } else { 0 }).filter_map(|at| {
                let mut probe = self.probe(histogram);
                match at.checked_sub(groups) {
                    None => probe.offer_set(&[at], false),
                    Some(start) => probe.offer_range(&[], Span { start, end: start + 1 }),
                }
                Some((probe.best.as_ref()?.quality, probe))
            }),
        );
        singles.sort_by(|a, b| b.0.total_cmp(&a.0));
        singles.into_iter().take(2).filter_map(|single| single.1.fit()).collect()
    }

    fn halves(self, histogram: &Histogram<Sums>) -> Vec<Fit<Sums>> {
        let costs = &self.costs[histogram.column];
        let cost = |fit: &Fit<Sums>| match fit.condition.range {
            Some(_) => costs.of_range(1, 0.5, 0),
            None => costs.of_set(fit.condition.groups.iter().copied(), false),
        };
        histogram.halves().into_iter().map(|fit| Fit { cost: cost(&fit), ..fit }).collect()
    }
}

/// A condition by its places in a histogram.
#[derive(Clone)]
struct Placed {
    groups: Vec<usize>,
    is_negated: bool,
    span: Option<Span>,
    described: Described<Sums>,
    quality: f64,
}

/// What the last level offered. The next often has much of the same, which cannot win twice.
#[derive(Default)]
struct Tried {
    listed: Vec<usize>,
    excluded: Vec<usize>,
    spans: Vec<Span>,
}

/// The search of one histogram.
struct HullProbe<'a, C> {
    goal: Penalized<'a, C>,
    histogram: &'a Histogram<Sums>,
    costs: &'a Costs,
    all: Sums,
    best: Option<Placed>,
}

impl<C: Contrast> HullProbe<'_, C> {
    fn sum(&self, groups: &[usize]) -> Sums {
        groups.iter().fold(Sums::default(), |sum, &at| sum + self.histogram.groups[at].1)
    }

    fn offer(
        &mut self,
        groups: &[usize],
        is_negated: bool,
        span: Option<Span>,
        sums: Sums,
        cost: impl FnOnce() -> f64,
    ) {
        if !self.goal.admits(sums) || sums == self.all {
            return;
        }
        // Most fail without their cost, which takes logarithms.
        let nats = self.goal.contrast.nats(sums);
        if self.best.as_ref().is_none_or(|best| nats > best.quality) {
            let described = Described { sums, cost: cost() };
            let quality = quality(nats, described.cost, self.goal.price);
            if self.best.as_ref().is_none_or(|best| quality > best.quality) {
                self.best =
                    Some(Placed { groups: groups.into(), is_negated, span, described, quality });
            }
        }
    }

    fn offer_set(&mut self, groups: &[usize], is_negated: bool) {
        let (is_category, all) = (self.costs.letters.is_some(), &self.histogram.groups);
        let names = || groups.iter().map(|&at| all[at].0);
        if is_category && names().any(|group| group == UNNAMED) || is_negated && !is_category {
            return;
        }
        let costs = self.costs;
        let cost = || {
            // In SQL, NULL is outside a NOT IN unless it is named.
            let names_null = is_negated
                && all.iter().any(|group| group.0 == MISSING)
                && names().all(|group| group != MISSING);
            costs.of_set(names(), is_negated) + f64::from(u8::from(names_null))
        };
        let sums = if is_negated { self.all - self.sum(groups) } else { self.sum(groups) };
        self.offer(groups, is_negated, None, sums, cost);
    }

    fn offer_range(&mut self, groups: &[usize], span: Span) {
        let (Span { start, end }, points) = (span, &self.histogram.points);
        let (last, wraps) = (points.len() - 1, start > end);
        let ends = usize::from(start > 0) + usize::from(end < last);
        if start == end || wraps && ends < 2 || wraps && end == 0 || wraps && start == last {
            return;
        }
        let own = points[end] - points[start] + if wraps { points[last] } else { Sums::default() };
        let (costs, all) = (self.costs, self.all.weight() as f64);
        let cost = || costs.of_range(ends, own.weight() as f64 / all, groups.len());
        self.offer(groups, false, Some(span), own + self.sum(groups), cost);
    }

    /// Tried the conditions with the most excess beyond `level`. Gives the ratio of excess to mass in
    /// the richest, if any has some.
    fn at_level(
        &mut self,
        points: &[[f64; 2]],
        groups: &[[f64; 2]],
        level: f64,
        last: &mut Tried,
    ) -> Option<f64> {
        host::tick();
        let height = |[mass, excess]: [f64; 2]| excess - level * mass;
        let mut order = Vec::from_iter(
            groups.iter().enumerate().map(|(at, &group)| (-float_key(height(group)), at)),
        );
        order.sort_unstable();
        let rich = order.partition_point(|&(depth, _)| depth < 0);
        let order = Vec::from_iter(order.into_iter().map(|(_, at)| at));
        let (rich, poor) = order.split_at(rich);
        let listed = &rich[..rich.len().min(MAX_LISTED)];
        let excluded = &poor[poor.len().saturating_sub(MAX_LISTED)..];
        let shared = listed.iter().zip(&last.listed).take_while(|(a, b)| a == b).count();
        (shared.max(1) + 1..=listed.len())
            .for_each(|count| self.offer_set(&listed[..count], false));
        let poorest = excluded.iter().rev().zip(last.excluded.iter().rev());
        (poorest.take_while(|(a, b)| a == b).count().max(1) + 1..=excluded.len())
            .for_each(|count| self.offer_set(&poor[poor.len() - count..], true));

        // Kadane's algorithm, for the largest rise and the largest fall.
        let (mut lowest, mut highest) = ((0.0, 0), (0.0, 0));
        let [mut rise, mut fall] = [(0.0, Span { start: 0, end: 0 }); 2];
        for (end, here) in points.iter().map(|&point| height(point)).enumerate() {
            if here - lowest.0 > rise.0 {
                rise = (here - lowest.0, Span { start: lowest.1, end });
            }
            if highest.0 - here > fall.0 {
                fall = (highest.0 - here, Span { start: end, end: highest.1 });
            }
            lowest = if here <= lowest.0 { (here, end) } else { lowest };
            highest = if here > highest.0 { (here, end) } else { highest };
        }
        let open =
            [Span { start: 0, end: highest.1 }, Span { start: lowest.1, end: points.len() - 1 }];
        let wrapped = (self.histogram.shape == Shape::Cyclic).then_some(fall.1);
        let spans = Vec::from_iter(open.into_iter().chain([rise.1]).chain(wrapped));
        for &span in &spans {
            let first = if last.spans.contains(&span) { shared + 1 } else { 0 };
            (first..=listed.len()).for_each(|count| self.offer_range(&listed[..count], span));
        }
        *last = Tried { listed: listed.into(), excluded: excluded.into(), spans };
        let spanned = [0, 1].map(|at| points[rise.1.end][at] - points[rise.1.start][at]);
        let [mass, excess] =
            [0, 1].map(|at| rich.iter().map(|&group| groups[group][at]).sum::<f64>() + spanned[at]);
        (mass > 0.0 && excess > level * mass).then_some(excess / mass)
    }

    /// Tries each place for either end of the best range.
    fn move_ends(&mut self) {
        let (last, may_wrap) =
            (self.histogram.points.len() - 1, self.histogram.shape == Shape::Cyclic);
        for moves_start in [true, false] {
            let Some(Placed { groups, span: Some(span), .. }) = self.best.clone() else { return };
            let here = if moves_start { span.start } else { span.end };
            for place in (here.saturating_sub(REACH)..last.min(here + REACH)).chain([0, last]) {
                let moved = if moves_start {
                    Span { start: place, ..span }
                } else {
                    Span { end: place, ..span }
                };
                if may_wrap || moved.start < moved.end {
                    self.offer_range(&groups, moved);
                }
            }
        }
    }

    fn fit(self) -> Option<Fit<Sums>> {
        let Placed { groups, is_negated, span, described, .. } = self.best?;
        let mut fit =
            Fit { cost: described.cost, ..self.histogram.fit(groups, span, described.sums) };
        if let Some(letters) = self.costs.letters.as_ref().filter(|_| is_negated) {
            let has_null = self.histogram.groups.iter().any(|group| group.0 == MISSING);
            let all = u32::from(!has_null)..letters.len() as u32;
            fit.condition.groups = all.filter(|&group| !fit.condition.has_group(group)).collect();
        }
        Some(fit)
    }
}
