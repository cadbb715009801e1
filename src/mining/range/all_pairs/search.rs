//! The rules in the counts of one pass, and their order.

use serde::{Deserialize, Serialize};

use crate::mining::bucket::AttributeCounts;
use crate::mining::objective::Question;
use crate::mining::optimize::{RangeGoal, RangeShape, bound};
use crate::mining::runtime::{Result, WorkerPool, codec, host};
use crate::mining::significance::{LogP, Ranges};
use crate::mining::stats::tally::{ratio, total};
use crate::mining::stats::{Bucket, Tally};

/// Fewer buckets than this, over all pairs, are searched before helpers could start.
const SHARED_FROM: usize = 1 << 19;
/// The most counters that are with helpers at a time. Containers often have little shared memory.
const MOST_SHARED_BYTES: usize = 20 << 20;
/// More than the encoded rules of one pair can take.
const BYTES_PER_PAIR: usize = 256;

/// What each pair is asked: its largest range at a confidence, and its most confident at a support.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Thresholds {
    pub min_confidence: f64,
    pub min_support: f64,
}

impl Thresholds {
    /// The goals of the two questions.
    pub fn goals(self, population: Tally) -> [RangeGoal; 2] {
        [
            Question::of_hits(None, Some(self.min_confidence)),
            Question::of_hits(Some(self.min_support), None),
        ]
        .map(|question| question.goal(population).over(RangeShape::Between))
    }
}

/// A rule.
#[derive(Serialize, Deserialize)]
pub struct PairRule {
    /// The position of its attribute.
    pub attribute: usize,
    /// The position of its target.
    pub target: usize,
    /// The position of the question that it answers.
    pub question: usize,
    /// Its values and rows.
    pub range: Bucket,
    /// The rows that could be in a range.
    pub valued: Tally,
    /// The rows whose target is known.
    pub population: Tally,
    /// Whether some `numeric` value was rounded on its way to a key.
    pub rounded: bool,
    /// Whether the counts prove it optimal.
    pub optimal: bool,
    /// Its p-value.
    #[serde(with = "Logarithm")]
    pub log_p: LogP,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "LogP")]
struct Logarithm(f64);

/// One target of a [`PairSearch`].
#[derive(Serialize, Deserialize)]
pub struct Lane {
    /// Its place in the counts.
    pub lane: usize,
    pub(crate) target: usize,
    pub(crate) population: Tally,
}

/// The search of one attribute's counts.
#[derive(Serialize, Deserialize)]
pub struct PairSearch {
    pub(crate) thresholds: Thresholds,
    /// The pairs of the whole call.
    pub pairs: usize,
    pub(crate) attribute: usize,
    pub(crate) rounded: bool,
    pub(crate) lanes: Vec<Lane>,
    pub(crate) counts: AttributeCounts,
}

/// What a search found.
#[derive(Default, Serialize, Deserialize)]
pub struct PairRules {
    /// One best range for each pair and question, where there is one.
    pub rules: Vec<PairRule>,
    /// The targets with rows but no rule, each with its best support and its best confidence.
    pub attainable: Vec<(usize, [f64; 2])>,
}

/// What targets that are known in the same rows share, as most are: the rows of each bucket and of
/// the population, the goals, and the ranges once they are needed.
type Shared = (Vec<i64>, i64, [RangeGoal; 2], Option<Ranges>);

impl PairSearch {
    fn run(&self) -> PairRules {
        let (&PairSearch { attribute, rounded, .. }, mut searched) = (self, PairRules::default());
        let mut shared: Option<Shared> = None;
        for &Lane { lane, target, population } in &self.lanes {
            host::tick();
            let (buckets, before) = (self.counts.buckets(lane), searched.rules.len());
            let rows = || buckets.iter().map(|bucket| bucket.tally.weight);
            shared.take_if(|(same, all, ..)| {
                *all != population.weight || !rows().eq(same.iter().copied())
            });
            let (_, _, goals, ranges) = shared.get_or_insert_with(|| {
                (rows().collect(), population.weight, self.thresholds.goals(population), None)
            });
            let (points, valued) = (bound::points(&buckets), total(&buckets));
            for (question, goal) in goals.iter().enumerate() {
                let Some(range) = goal.first_range(&points, &buckets) else { continue };
                // Most rules are noise, which its own tail already shows.
                let log_p = match LogP::of_fixed(range.tally, valued).among(self.pairs) {
                    LogP::ONE => LogP::ONE,
                    _ => ranges
                        .get_or_insert_with(|| {
                            Ranges::new(buckets.iter().map(|b| b.tally.weight), RangeShape::Between)
                        })
                        .log_p(range.tally, valued),
                };
                let optimal = bound::is_proved(*goal, &buckets, range.tally);
                searched.rules.push(PairRule {
                    attribute,
                    target,
                    question,
                    range,
                    valued,
                    population,
                    rounded,
                    optimal,
                    log_p,
                });
            }
            if searched.rules.len() == before && !buckets.is_empty() {
                let confidence = buckets.iter().map(|b| b.tally.confidence()).fold(0.0, f64::max);
                searched
                    .attainable
                    .push((target, [ratio(valued.weight, population.weight), confidence]));
            }
        }
        searched
    }
}

/// The [`crate::mining::pool::Craft`] of helpers: an encoded search to what it found.
pub fn run_job(job: &[u8]) -> Result<Vec<u8>> {
    Ok(codec::encode(&codec::decode::<PairSearch>(job)?.run()))
}

/// Runs searches, with a pool if they are worth it, and calls `take` with each result.
pub fn run_all(
    mut searches: Vec<PairSearch>,
    pool: &dyn WorkerPool,
    take: &mut dyn FnMut(PairRules),
) -> Result<()> {
    let work = |searches: &[PairSearch]| -> usize {
        searches.iter().map(|s| s.lanes.len() * s.counts.places()).sum()
    };
    while pool.helpers() > 0 && work(&searches) >= SHARED_FROM {
        let largest = searches.iter().map(|search| search.counts.bytes()).fold(1, usize::max);
        let fair = searches.len() * pool.helpers() / (pool.helpers() + 1);
        let theirs = searches.split_off(searches.len() - fair.min(MOST_SHARED_BYTES / largest));
        let Some(most_lanes) = theirs.iter().map(|search| search.lanes.len()).max() else { break };
        let ours = searches
            .split_off(searches.len().saturating_sub(theirs.len().div_ceil(pool.helpers())));
        let jobs = theirs.into_iter().map(|search| codec::encode(&search)).collect();
        let meanwhile = &mut || ours.iter().for_each(|search| take(search.run()));
        for result in pool.share(jobs, (most_lanes + 1) * BYTES_PER_PAIR, meanwhile)? {
            take(codec::decode(&result)?);
        }
    }
    searches.into_iter().for_each(|search| take(search.run()));
    Ok(())
}

/// Puts the most significant rules first, and makes each p-value allow for all `pairs`.
pub fn rank(rules: &mut [PairRule], pairs: usize) {
    let order = |rule: &PairRule| (rule.attribute, rule.target, rule.question);
    rules.sort_unstable_by(|a, b| a.log_p.0.total_cmp(&b.log_p.0).then(order(a).cmp(&order(b))));
    rules.iter_mut().for_each(|rule| rule.log_p = rule.log_p.among(pairs));
}
