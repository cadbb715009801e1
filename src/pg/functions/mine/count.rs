//! The counting scans, and the search of each pair's counts.

use std::ops::Range;

use super::Miner;
use super::roles::Roles;
use super::sample::Sampled;
use crate::mining::bucket::matrix;
use crate::mining::error::Result;
use crate::mining::host;
use crate::mining::optimize::{self, Goal, Shape, bound};
use crate::mining::scan::{Findings, MAX_TARGETS, Task, wire};
use crate::mining::significance::LogP;
use crate::mining::tally::{Bounds, Bucket, Tally, ratio, total};
use crate::mining::value::outcome::Census;
use crate::pg::functions::rule::Figures;
use crate::pg::source::{Attribute, Request};

/// A rule, by positions in [`Roles`] and in [`super::KINDS`].
pub struct Found {
    pub attribute: usize,
    pub target: usize,
    pub kind: usize,
    pub bounds: Bounds,
    pub rounded: bool,
    pub figures: Figures,
}

/// What the counting scans found.
pub struct Mined {
    pub rules: Vec<Found>,
    /// What each target held.
    pub censuses: Vec<Census>,
    /// For each target, the best support and the best confidence of the pairs that have no rule.
    pub attainable: Vec<[f64; 2]>,
}

impl Miner<'_> {
    /// Counts and searches all pairs, in as few scans as the memory allows.
    pub fn count(&self, roles: &Roles, sampled: &[Sampled]) -> Result<Mined> {
        let scans = self.plan_scans(&roles.active_attributes(), sampled, roles.targets.len());
        let (mut rules, mut censuses) = (Vec::new(), vec![Census::default(); roles.targets.len()]);
        let mut attainable = vec![[0.0f64; 2]; roles.targets.len()];
        for (number, (members, targets)) in scans.iter().enumerate() {
            let scan = format!("scan {} of {}", number + 1, scans.len());
            self.progress.step(format!("mine_rules: counting, {scan}"));
            let attributes: Vec<Attribute> =
                members.iter().map(|&a| roles.attributes[a].clone()).collect();
            let request = Request {
                attributes: &attributes,
                targets: &roles.targets[targets.clone()],
                conditions: self.conditions,
            };
            let report = self.source.scan(request, |stretch| Task::Matrix {
                cuts: members[stretch].iter().map(|&a| sampled[a].cuts.clone()).collect(),
            })?;
            let Findings::Matrix(matrix) = report.findings else { return Err(wire::unexpected()) };

            self.progress.step(format!("mine_rules: searching the counts of {scan}"));
            let populations: Vec<Tally> = report.censuses.iter().map(Census::population).collect();
            let goals: Vec<[Goal; 2]> =
                populations.iter().map(|p| self.questions.map(|q| q.goal(p.rows))).collect();
            for ((&attribute, counts), rounded) in members.iter().zip(matrix).zip(report.rounded) {
                for (lane, target) in
                    targets.clone().enumerate().filter(|&(_, t)| roles.is_pair(attribute, t))
                {
                    host::tick();
                    let (buckets, population) = (counts.buckets(lane), populations[lane]);
                    let found = best_rules(goals[lane], &buckets, population);
                    if found.is_empty() && !buckets.is_empty() {
                        let [support, confidence] = &mut attainable[target];
                        *support = support.max(ratio(total(&buckets).rows, population.rows));
                        *confidence = buckets
                            .iter()
                            .map(|b| b.tally.confidence())
                            .fold(*confidence, f64::max);
                    }
                    for (kind, bounds, figures) in found {
                        host::push(
                            &mut rules,
                            Found { attribute, target, kind, bounds, rounded, figures },
                        );
                    }
                }
            }
            censuses[targets.clone()].clone_from_slice(&report.censuses);
        }
        Ok(Mined { rules, censuses, attainable })
    }

    /// The attributes and the stretch of targets of each scan.
    fn plan_scans(
        &self,
        attributes: &[usize],
        sampled: &[Sampled],
        targets: usize,
    ) -> Vec<(Vec<usize>, Range<usize>)> {
        let bytes = |a: usize, width| {
            matrix::attribute_bytes(sampled[a].cuts.len() + 1, width, sampled[a].rows)
        };
        let mut width = targets.min(MAX_TARGETS);
        while width > matrix::FEWEST_LANES
            && attributes.iter().any(|&a| bytes(a, width) > self.budget)
        {
            width = width.div_ceil(2);
        }
        let mut groups: Vec<Vec<usize>> = Vec::new();
        let mut room = 0;
        for &attribute in attributes {
            match groups.last_mut() {
                Some(group) if bytes(attribute, width) <= room => group.push(attribute),
                _ => {
                    groups.push(vec![attribute]);
                    room = self.budget;
                }
            }
            room = room.saturating_sub(bytes(attribute, width));
        }
        let stretches = (0..targets).step_by(width).map(|start| start..targets.min(start + width));
        stretches
            .flat_map(|targets| groups.iter().map(move |group| (group.clone(), targets.clone())))
            .collect()
    }
}

/// One best range of each kind, where there is one.
fn best_rules(
    goals: [Goal; 2],
    buckets: &[Bucket],
    population: Tally,
) -> Vec<(usize, Bounds, Figures)> {
    let (points, valued) = (optimize::points(buckets), total(buckets));
    let best = |(kind, goal): (usize, Goal)| {
        let Bucket { bounds, tally } = goal.first_range(&points, buckets)?;
        let log_p = LogP::of_range(tally, valued, Shape::Between);
        Some((
            kind,
            bounds,
            Figures { tally, population, log_p, optimal: bound::is_proved(goal, buckets, tally) },
        ))
    };
    goals.into_iter().enumerate().filter_map(best).collect()
}
