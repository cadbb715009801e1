//! The passes of `mine_rules`, in order.

use std::collections::BTreeMap;

use super::count::CountedPairs;
use super::roles::{NoPairs, Roles};
use super::search::PairRule;
use super::settings::Miner;
use super::{roles, search};
use crate::mining::runtime::Result;
use crate::mining::value::Census;

/// How a search of all pairs ended.
pub enum Mined {
    /// There was nothing to search.
    NoPairs(NoPairs),
    /// No pair has a rule. These are the best support and the best confidence that one could have.
    NoRules([f64; 2]),
    /// The rules, most significant first, and what the target at each position held.
    Rules(Vec<PairRule>, BTreeMap<usize, Census>),
}

impl Miner<'_> {
    /// Searches the pairs of `roles`, and revises these as the rows demand.
    pub fn mine(&self, roles: &mut Roles) -> Result<Mined> {
        let sampled = self.sample(roles)?;
        if roles.active_attributes().is_empty() {
            self.check_all_rows(roles)?;
        }
        // The sample can miss the one value that shows a column not to be yes/no.
        let CountedPairs { mut rules, censuses, attainable } = loop {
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
