//! The rules in the counts of one pass, and their order.

use serde::{Deserialize, Serialize};

use crate::mining::bucket::matrix::Counts;
use crate::mining::crew::Crew;
use crate::mining::error::Result;
use crate::mining::host;
use crate::mining::optimize::{self, RangeGoal, Shape, bound};
use crate::mining::scan::wire;
use crate::mining::significance::{LogP, Ranges};
use crate::mining::tally::{Bucket, Tally, ratio, total};
use crate::mining::total::Ask;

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
        [Ask::of_hits(None, Some(self.min_confidence)), Ask::of_hits(Some(self.min_support), None)]
            .map(|question| question.goal(population).over(Shape::Between))
    }
}

/// A rule.
#[derive(Serialize, Deserialize)]
pub struct Found {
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

/// One target of a [`Search`].
#[derive(Serialize, Deserialize)]
pub struct Lane {
    /// Its place in the counts.
    pub lane: usize,
    pub target: usize,
    pub population: Tally,
}

/// The search of one attribute's counts.
#[derive(Serialize, Deserialize)]
pub struct Search {
    pub thresholds: Thresholds,
    /// The pairs of the whole call.
    pub pairs: usize,
    pub attribute: usize,
    pub rounded: bool,
    pub lanes: Vec<Lane>,
    pub counts: Counts,
}

/// What a search found.
#[derive(Default, Serialize, Deserialize)]
pub struct Searched {
    /// One best range for each pair and question, where there is one.
    pub rules: Vec<Found>,
    /// The targets with rows but no rule, each with its best support and its best confidence.
    pub attainable: Vec<(usize, [f64; 2])>,
}

/// What targets that are known in the same rows share, as most are: the rows of each bucket and of
/// the population, the goals, and the ranges once they are needed.
type Shared = (Vec<i64>, i64, [RangeGoal; 2], Option<Ranges>);

impl Search {
    fn run(&self) -> Searched {
        let (&Search { attribute, rounded, .. }, mut searched) = (self, Searched::default());
        let mut shared: Option<Shared> = None;
        for &Lane { lane, target, population } in &self.lanes {
            host::tick();
            let (buckets, before) = (self.counts.buckets(lane), searched.rules.len());
            let rows = || buckets.iter().map(|bucket| bucket.tally.rows);
            shared.take_if(|(same, all, ..)| {
                *all != population.rows || !rows().eq(same.iter().copied())
            });
            let (_, _, goals, ranges) = shared.get_or_insert_with(|| {
                (rows().collect(), population.rows, self.thresholds.goals(population), None)
            });
            let (points, valued) = (optimize::points(&buckets), total(&buckets));
            for (question, goal) in goals.iter().enumerate() {
                let Some(range) = goal.first_range(&points, &buckets) else { continue };
                // Most rules are noise, which its own tail already shows.
                let log_p = match LogP::of_fixed(range.tally, valued).among(self.pairs) {
                    LogP::ONE => LogP::ONE,
                    _ => ranges
                        .get_or_insert_with(|| {
                            Ranges::new(buckets.iter().map(|b| b.tally.rows), Shape::Between)
                        })
                        .log_p(range.tally, valued),
                };
                let optimal = bound::is_proved(*goal, &buckets, range.tally);
                searched.rules.push(Found {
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
                    .push((target, [ratio(valued.rows, population.rows), confidence]));
            }
        }
        searched
    }
}

/// The [`crate::mining::crew::Craft`] of helpers: an encoded search to what it found.
pub fn craft(job: &[u8]) -> Result<Vec<u8>> {
    Ok(wire::encode(&wire::decode::<Search>(job)?.run()))
}

/// Runs searches, with a crew if they are worth it, and calls `take` with each result.
pub fn run_all(
    mut searches: Vec<Search>,
    crew: &dyn Crew,
    take: &mut dyn FnMut(Searched),
) -> Result<()> {
    let work = |searches: &[Search]| -> usize {
        searches.iter().map(|s| s.lanes.len() * s.counts.places()).sum()
    };
    while crew.helpers() > 0 && work(&searches) >= SHARED_FROM {
        let largest = searches.iter().map(|search| search.counts.bytes()).fold(1, usize::max);
        let fair = searches.len() * crew.helpers() / (crew.helpers() + 1);
        let theirs = searches.split_off(searches.len() - fair.min(MOST_SHARED_BYTES / largest));
        let Some(most_lanes) = theirs.iter().map(|search| search.lanes.len()).max() else { break };
        let ours = searches
            .split_off(searches.len().saturating_sub(theirs.len().div_ceil(crew.helpers())));
        let jobs = theirs.into_iter().map(|search| wire::encode(&search)).collect();
        let meanwhile = &mut || ours.iter().for_each(|search| take(search.run()));
        for result in crew.share(jobs, (most_lanes + 1) * BYTES_PER_PAIR, meanwhile)? {
            take(wire::decode(&result)?);
        }
    }
    searches.into_iter().for_each(|search| take(search.run()));
    Ok(())
}

/// Puts the most significant rules first, and makes each p-value allow for all `pairs`.
pub fn rank(rules: &mut [Found], pairs: usize) {
    let order = |rule: &Found| (rule.attribute, rule.target, rule.question);
    rules.sort_unstable_by(|a, b| a.log_p.0.total_cmp(&b.log_p.0).then(order(a).cmp(&order(b))));
    rules.iter_mut().for_each(|rule| rule.log_p = rule.log_p.among(pairs));
}
