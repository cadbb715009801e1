//! What the explanations share: the settings of their searches, and the wording of their segments.

use std::f64::consts::LN_2;

use crate::mining::condition::{Bitmap, OPEN, Subset};
use crate::mining::objective::{Contrast, Costs, Described, Penalized, SegmentTest, Sums};
use crate::mining::segment::dataset::histograms::{Addends, Grain};
use crate::mining::segment::search::candidate::Candidate;
use crate::mining::segment::search::state::Settings;
use crate::mining::segment::{Request, Study};
use crate::mining::significance::LogP;

use crate::mining::stats::Total;
use crate::mining::value::{Bounds, Key, digits};

/// The least evidence that pays for a nat of words.
const PRICE: f64 = 0.8;
/// The share of all that is explained that pays for one, if that is more.
const SHARE_PER_NAT: f64 = 0.0005;
/// What a rounder bound may lose: some nats, and a share of the evidence.
const LEEWAY: (f64, f64) = (0.5, 0.002);
/// Up to so many cells, a table gets the widest searches.
const SMALL: usize = 1_000_000;

/// A segment of a list that is being made.
#[derive(Clone)]
pub struct Member {
    pub candidate: Candidate<Sums>,
    /// All held rows that meet it.
    pub rows: Bitmap,
}

impl Member {
    pub fn cost(&self) -> f64 {
        self.candidate.described().cost
    }
}

/// The rows of `all` that are in none of some segments.
pub fn outside<'a>(all: &Bitmap, members: impl IntoIterator<Item = &'a Member>) -> Bitmap {
    let mut rows = all.within([]);
    members.into_iter().for_each(|member| rows.remove(&member.rows));
    rows
}

/// The evidence that pays for a nat of words, once a list explains so many nats.
pub fn price(explained: f64) -> f64 {
    PRICE.max(SHARE_PER_NAT * explained)
}

/// A study, and what it is asked.
pub struct Explainer<'a> {
    pub study: &'a Study<'a>,
    pub request: Request,
    /// Every held row.
    pub all: Bitmap,
    costs: Vec<Costs>,
    /// The search tests nothing, since a list is tested as a whole.
    untested: SegmentTest,
    test: SegmentTest,
}

impl<'a> Explainer<'a> {
    pub fn new(study: &'a Study<'a>, request: Request) -> Explainer<'a> {
        let (table, columns) = (&study.held.table, &study.held.columns);
        let costs = (table.columns.iter().zip(columns))
            .map(|(binned, column)| Costs::new(binned.extent, &column.mapper, columns.len()));
        let untested = study.test(Request { max_p_value: 1.0, ..request });
        Explainer {
            study,
            request,
            all: table.all(),
            costs: costs.collect(),
            untested,
            test: study.test(request),
        }
    }

    pub fn is_small(&self) -> bool {
        self.study.held.table.tallies.len() * self.costs.len() <= SMALL
    }

    /// For a search in which each row adds its `sums`.
    pub fn settings<'b, C: Contrast>(
        &'b self,
        sums: &'b Addends<'b, Sums>,
        contrast: C,
        price: f64,
    ) -> Settings<'b, Penalized<'b, C>> {
        let least = self
            .request
            .question
            .min_support
            .map_or(0.0, |share| share * (1.0 - 1e-9) * sums.total(&self.all).weight() as f64);
        Settings {
            table: &self.study.held.table,
            sums,
            goal: Penalized {
                contrast,
                costs: &self.costs,
                price,
                min_weight: (least as i64).max(1),
            },
            has_threshold: false,
            population: None,
            max_conditions: self.request.max_conditions,
            test: &self.untested,
        }
    }

    pub fn member(&self, candidate: Candidate<Sums>) -> Member {
        Member { rows: candidate.rows(&self.study.held.table, &self.all), candidate }
    }

    /// The p-value of a segment, from what it would be had it been named in advance. Each length has
    /// half the share of the one before, and the order of the conditions does not count.
    pub fn allow_for_search(&self, member: &Member, log_p: LogP) -> LogP {
        let length = member.candidate.len();
        let ln_orders = ((1..=length).product::<usize>() as f64).ln();
        log_p.among_ln(member.cost() - ln_orders + LN_2 * length as f64)
    }

    pub fn passes(&self, log_p: LogP) -> bool {
        self.test.passes(log_p)
    }

    /// The segment with the roundest bounds that select nearly the same of the rows `uncovered`.
    pub fn rounded<C: Contrast>(
        &self,
        settings: Settings<Penalized<C>>,
        uncovered: &Bitmap,
        member: &Member,
    ) -> Member {
        let mut candidate = member.candidate.clone();
        for _ in 0..candidate.len() {
            let (mut fit, others) = (candidate.fit(0).clone(), candidate.without(0));
            if fit.condition.range.is_some() {
                self.round(settings, &others.rows(settings.table, uncovered), &mut fit.condition);
            }
            candidate = others.with(fit);
        }
        self.member(candidate)
    }

    fn round<C: Contrast>(
        &self,
        settings: Settings<Penalized<C>>,
        rows: &Bitmap,
        condition: &mut Subset,
    ) {
        let (held, goal) = (&self.study.held, settings.goal);
        let (column, all_values) =
            (&held.columns[condition.column], &held.table.columns[condition.column].values);
        let (Some(kind), Some(range)) = (column.mapper.kind(), condition.range) else { return };
        let histogram = settings.histogram(condition.column, rows, rows, Grain::Fine);
        let values = &histogram.bounds;
        let places = |[low, high]: [Key; 2]| {
            [values.partition_point(|v| v.low < low), values.partition_point(|v| v.low <= high)]
        };
        let joined = histogram.groups.iter().filter(|group| condition.has_group(group.0));
        let round =
            if range.low > range.high { histogram.points[values.len()] } else { Sums::default() };
        let beside = joined.fold(round, |sum, group| sum + group.1);
        let nats = |ends: [Key; 2]| {
            let sums = places(ends).map(|place| histogram.points[place]);
            let sums = sums[1] - sums[0] + beside;
            let is_alike =
                (ends[0] > ends[1]) == (range.low > range.high) && sums.weight() >= goal.min_weight;
            if is_alike { goal.quality(Described { sums, cost: 0.0 }) } else { f64::MIN }
        };
        let mut ends = [range.low, range.high];
        let least = nats(ends) * (1.0 - LEEWAY.1) - LEEWAY.0 * goal.price;
        for side in (0..2).filter(|&side| [range.low != OPEN.low, range.high != OPEN.high][side]) {
            let gap = places(ends)[side];
            let reaches = [0].into_iter().chain((0..).map(|power| 1 << power));
            for reach in reaches.take_while(|&reach| reach <= values.len() / 16) {
                let (Some(below), Some(above)) =
                    (gap.checked_sub(reach + 1), values.get(gap + reach))
                else {
                    break;
                };
                let around = [above.low, values[below].low];
                let (mut moved, now) = (ends, ends[side]);
                moved[side] =
                    digits::bound(kind, column.is_rounded, around[side], around[1 - side]);
                let beyond = moved[side].saturating_add(moved[side].cmp(&now) as Key);
                let is_rounder =
                    reach == 0 || beyond != now && digits::roundest(kind, now, beyond) != now;
                if is_rounder && nats(moved) >= least {
                    ends = moved;
                }
            }
        }
        let rounded = Bounds { low: ends[0], high: ends[1] };
        let inside = &all_values[all_values.partition_point(|&value| value < ends[0])..];
        let is_one = ends[0] <= ends[1] && inside.partition_point(|&value| value <= ends[1]) == 1;
        condition.range = Some(if is_one && !column.is_rounded && rounded != OPEN {
            Bounds::at(inside[0])
        } else {
            rounded
        });
        condition.in_gap = ends.map(|end| {
            held.is_whole && column.is_rounded && all_values.binary_search(&end).is_err()
        });
    }
}
