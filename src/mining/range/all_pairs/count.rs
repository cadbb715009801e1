//! The counting passes: as few as the memory allows.

use std::ops::Range;

use super::roles::{Roles, positions};
use super::sample::AttributeCuts;
use super::search;
use super::search::{Lane, PairRule, PairRules, PairSearch};
use super::settings::Miner;
use crate::mining::bucket::{Matrix, matrix};
use crate::mining::runtime::{Result, host};
use crate::mining::scan::{MAX_TARGETS, Pass, Reach};
use crate::mining::value::Census;

/// What the counting passes found. Targets go by their places in [`Roles`].
pub struct CountedPairs {
    pub rules: Vec<PairRule>,
    /// What each target held.
    pub censuses: Vec<Census>,
    /// For each target, the best support and the best confidence of the pairs that have no rule.
    pub attainable: Vec<[f64; 2]>,
}

impl CountedPairs {
    fn add(&mut self, PairRules { rules, attainable }: PairRules) {
        rules.into_iter().for_each(|rule| host::push(&mut self.rules, rule));
        for (target, more) in attainable {
            self.attainable[target]
                .iter_mut()
                .zip(more)
                .for_each(|(best, more)| *best = best.max(more));
        }
    }
}

impl Miner<'_> {
    /// Counts and searches all pairs.
    pub(super) fn count(&self, roles: &Roles, sampled: &[AttributeCuts]) -> Result<CountedPairs> {
        let scans = self.plan_scans(&roles.active_attributes(), sampled, roles.targets.len());
        let mut counted = CountedPairs {
            rules: Vec::new(),
            censuses: vec![Census::default(); roles.targets.len()],
            attainable: vec![[0.0; 2]; roles.targets.len()],
        };
        let all_pairs = roles.pairs();
        for (number, (columns, targets)) in scans.iter().enumerate() {
            let scan = format!("scan {} of {}", number + 1, scans.len());
            (self.progress)(format!("counting, {scan}"));
            let read = positions(&roles.targets[targets.clone()]);
            let pass = Pass { columns, targets: &read, reach: Reach::All };
            let report = self.source.run_split::<Matrix>(pass, |stretch| {
                columns[stretch].iter().map(|&at| sampled[at].cuts.clone()).collect()
            })?;

            (self.progress)(format!("searching the counts of {scan}"));
            let search = |((&attribute, counts), rounded)| {
                let lanes = targets.clone().zip(&report.censuses).enumerate();
                let pairs = lanes
                    .filter(|(_, (target, _))| roles.is_pair(attribute, roles.targets[*target]));
                let lanes = pairs.map(|(lane, (target, held))| Lane {
                    lane,
                    target,
                    population: held.population(),
                });
                PairSearch {
                    thresholds: self.thresholds,
                    pairs: all_pairs,
                    attribute,
                    rounded,
                    lanes: lanes.collect(),
                    counts,
                }
            };
            let searches =
                columns.iter().zip(report.findings).zip(report.rounded).map(search).collect();
            search::run_all(searches, self.pool, &mut |searched| counted.add(searched))?;
            counted.censuses[targets.clone()].clone_from_slice(&report.censuses);
        }
        Ok(counted)
    }

    /// The attributes and the stretch of targets of each scan.
    fn plan_scans(
        &self,
        attributes: &[usize],
        sampled: &[AttributeCuts],
        targets: usize,
    ) -> Vec<(Vec<usize>, Range<usize>)> {
        let bytes = |a: usize, width| {
            matrix::attribute_bytes(sampled[a].cuts.len() + 1, width, sampled[a].rows)
        };
        let mut width = targets.min(MAX_TARGETS);
        while width > matrix::FEWEST_LANES
            && attributes.iter().any(|&a| bytes(a, width) > self.bytes)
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
                    room = self.bytes;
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
