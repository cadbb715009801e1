//! The rules in the counts of one pass, and their order.

use super::count::Counted;
use crate::mining::bucket::matrix::Counts;
use crate::mining::host;
use crate::mining::optimize::{self, Goal, Question, Shape, bound};
use crate::mining::significance::LogP;
use crate::mining::tally::{Bucket, Tally, ratio, total};
use crate::mining::value::outcome::Census;

/// A rule.
pub struct Found {
    /// The position of its attribute.
    pub attribute: usize,
    /// The position of its target.
    pub target: usize,
    /// The position of the question that it answers.
    pub question: usize,
    /// Its values and rows.
    pub range: Bucket,
    /// The rows whose target is known.
    pub population: Tally,
    /// Whether some `numeric` value was rounded on its way to a key.
    pub rounded: bool,
    /// Whether the counts prove it optimal.
    pub optimal: bool,
    /// Its p-value.
    pub log_p: LogP,
}

/// What to look for, for each target of a pass.
pub struct Search {
    lanes: Vec<(Tally, [Goal; 2])>,
    first_target: usize,
}

impl Search {
    /// For the targets from `first_target` on, given what they held.
    pub fn new(questions: [Question; 2], censuses: &[Census], first_target: usize) -> Search {
        let populations = censuses.iter().map(Census::population);
        let lanes = populations.map(|all| (all, questions.map(|question| question.goal(all.rows))));
        Search { lanes: lanes.collect(), first_target }
    }

    /// Adds one best range for each question and each target that `is_pair` with an attribute.
    pub fn attribute(
        &self,
        attribute: usize,
        rounded: bool,
        counts: &Counts,
        is_pair: impl Fn(usize) -> bool,
        counted: &mut Counted,
    ) {
        for (lane, &(population, goals)) in self.lanes.iter().enumerate() {
            let target = self.first_target + lane;
            if !is_pair(target) {
                continue;
            }
            host::tick();
            let (buckets, before) = (counts.buckets(lane), counted.rules.len());
            let (points, valued) = (optimize::points(&buckets), total(&buckets));
            for (question, goal) in goals.into_iter().enumerate() {
                let Some(range) = goal.first_range(&points, &buckets) else { continue };
                let log_p = LogP::of_range(range.tally, valued, Shape::Between);
                let optimal = bound::is_proved(goal, &buckets, range.tally);
                let rule = Found {
                    attribute,
                    target,
                    question,
                    range,
                    population,
                    rounded,
                    optimal,
                    log_p,
                };
                host::push(&mut counted.rules, rule);
            }
            if counted.rules.len() == before && !buckets.is_empty() {
                let [support, confidence] = &mut counted.attainable[target];
                *support = support.max(ratio(valued.rows, population.rows));
                *confidence =
                    buckets.iter().map(|b| b.tally.confidence()).fold(*confidence, f64::max);
            }
        }
    }
}

/// Puts the most significant rules first, and makes each p-value allow for all `pairs`.
pub fn rank(rules: &mut [Found], pairs: usize) {
    let order = |rule: &Found| (rule.attribute, rule.target, rule.question);
    rules.sort_unstable_by(|a, b| a.log_p.0.total_cmp(&b.log_p.0).then(order(a).cmp(&order(b))));
    rules.iter_mut().for_each(|rule| rule.log_p = rule.log_p.among(pairs));
}
