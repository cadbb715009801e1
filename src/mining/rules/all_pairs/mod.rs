//! The best rules of every attribute against every target (section 5.1).

mod count;
pub mod roles;
mod sample;
mod search;

use std::collections::BTreeMap;

pub use search::{Found, Thresholds, craft};

use self::count::Counted;
use self::roles::{NoPairs, Roles};
use crate::mining::bucket::Bucketing;
use crate::mining::crew::Crew;
use crate::mining::error::Result;
use crate::mining::source::Source;
use crate::mining::value::outcome::Census;

/// Adds to the source one target for each value of the target at a position, and returns theirs.
pub type Split<'a> = &'a dyn Fn(usize) -> Result<Vec<usize>>;

/// What the sampling and the counting of one call share.
pub struct Miner<'a> {
    /// The rows, which must bear more than one pass.
    pub source: &'a dyn Source,
    /// What each pair is asked.
    pub thresholds: Thresholds,
    /// How attributes are cut.
    pub bucketing: Bucketing,
    /// The memory for the samples or the counters of one pass.
    pub bytes: usize,
    /// Helps to search the counts.
    pub crew: &'a dyn Crew,
    /// See [`Split`].
    pub split: Split<'a>,
    /// Is told what is being done now.
    pub progress: &'a dyn Fn(String),
}

/// How a search of all pairs ended.
pub enum Mined {
    /// There was nothing to search.
    NoPairs(NoPairs),
    /// No pair has a rule. These are the best support and the best confidence that one could have.
    NoRules([f64; 2]),
    /// The rules, most significant first, and what the target at each position held.
    Rules(Vec<Found>, BTreeMap<usize, Census>),
}

impl Miner<'_> {
    /// Searches the pairs of `roles`, and revises these as the rows demand.
    pub fn mine(&self, roles: &mut Roles) -> Result<Mined> {
        let sampled = self.sample(roles)?;
        if roles.active_attributes().is_empty() {
            self.check_all_rows(roles)?;
        }
        // The sample can miss the one value that shows a column not to be yes/no.
        let Counted { mut rules, censuses, attainable } = loop {
            roles.forget_rejected();
            if let Some(reason) = roles.no_pairs(true) {
                return Ok(Mined::NoPairs(reason));
            }
            let counted = self.count(roles, &sampled)?;
            if !roles.revise(&counted.censuses, self.split)? {
                break counted;
            }
        };
        let stands = |target: usize| roles.stands(roles.targets[target]);
        rules.retain(|rule| stands(rule.target));
        if let Some(reason) = roles.no_pairs(true) {
            return Ok(Mined::NoPairs(reason));
        }
        if rules.is_empty() {
            let standing = || (0..attainable.len()).filter(|&target| stands(target));
            let best =
                |figure: usize| standing().map(|t| attainable[t][figure]).fold(0.0, f64::max);
            return Ok(Mined::NoRules([0, 1].map(best)));
        }

        search::rank(&mut rules, roles.pairs());
        rules.iter_mut().for_each(|rule| rule.target = roles.targets[rule.target].position);
        let censuses = roles::positions(&roles.targets).into_iter().zip(censuses);
        Ok(Mined::Rules(rules, censuses.collect()))
    }
}
