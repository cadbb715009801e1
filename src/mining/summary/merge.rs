//! Adds summaries of different rows (section 3.3, step 4).
//!
//! A summary with several values in some bucket is *coarse*: it fixes the cuts of the result. One
//! with a single value in each bucket lists its values, and so fits under any cuts.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Summary;
use crate::mining::bucket::MAX_CUTS;
use crate::mining::bucket::count::add_buckets;
use crate::mining::runtime::{Cause, Error, Result, host};
use crate::mining::stats::{Bucket, Tally};
use crate::mining::value::{Key, Kind};

/// A running sum whose result does not depend on the order or grouping of its parts.
#[derive(Serialize, Deserialize)]
pub struct Merger {
    kind: Kind,
    rounded: bool,
    population: Tally,
    /// The cuts of the coarse parts; with none of those, the cuts of all parts if they agree.
    cuts: Option<Vec<Key>>,
    coarse: Vec<Bucket>,
    /// The rows of the other parts, until a coarse part fixes the cuts.
    values: BTreeMap<Key, Tally>,
}

impl From<Summary> for Merger {
    fn from(summary: Summary) -> Merger {
        let Summary { kind, rounded, population, cuts, buckets } = summary;
        let (coarse, values) = if buckets.iter().all(Bucket::is_single_valued) {
            (Vec::new(), buckets.iter().map(|bucket| (bucket.bounds.low, bucket.tally)).collect())
        } else {
            (buckets, BTreeMap::new())
        };
        Merger { kind, rounded, population, cuts: Some(cuts), coarse, values }
    }
}

impl Merger {
    /// Adds the rows of `other`.
    pub fn merge(&mut self, other: Merger) -> Result<()> {
        if self.kind != other.kind {
            let (ours, theirs) = (self.kind.name(), other.kind.name());
            return Err(Cause::InvalidArgument
                .error(format!(
                    "cannot merge a summary of {ours} values with one of {theirs} values"
                ))
                .with_hint("Cast the values to one type when you call bucketize."));
        }
        if self.cuts != other.cuts {
            match (self.coarse.is_empty(), other.coarse.is_empty()) {
                (true, true) => self.cuts = None,
                (true, false) => self.cuts = other.cuts,
                (false, true) => {}
                (false, false) => return Err(unshared("that were made with different cuts")),
            }
        }
        self.population = self.population.checked_add(other.population)?;
        self.rounded |= other.rounded;
        for (step, (key, tally)) in other.values.into_iter().enumerate() {
            host::tick_at(step);
            *self.values.entry(key).or_default() += tally;
        }
        let crowded = self.values.len() > MAX_CUTS;
        match &self.cuts {
            Some(cuts) if crowded || !self.coarse.is_empty() || !other.coarse.is_empty() => {
                self.coarse = add_buckets(cuts, &self.coarse, &other.coarse);
                if !self.values.is_empty() {
                    self.coarse = add_buckets(cuts, &self.coarse, &self.listed());
                    self.values.clear();
                }
            }
            None if crowded => {
                return Err(unshared(&format!("of over {MAX_CUTS} distinct values")));
            }
            _ => {}
        }
        Ok(())
    }

    fn listed(&self) -> Vec<Bucket> {
        self.values.iter().map(|(&key, &tally)| Bucket::at(key, tally)).collect()
    }

    /// The sum so far.
    pub fn summary(&self) -> Summary {
        let cuts = self.cuts.clone().unwrap_or_else(|| self.values.keys().copied().collect());
        let buckets = add_buckets(&cuts, &self.coarse, &self.listed());
        Summary {
            kind: self.kind,
            rounded: self.rounded,
            population: self.population,
            cuts,
            buckets,
        }
    }

    /// About the memory held, or that it will hold once every bucket has rows.
    pub fn bytes(&self) -> usize {
        let cuts = self.cuts.as_ref().map_or(0, Vec::len);
        cuts * size_of::<Key>() + (cuts + 1).max(self.values.len()) * 2 * size_of::<(Key, Tally)>()
    }
}

fn unshared(which: &str) -> Error {
    Cause::InvalidArgument.error(format!("cannot merge summaries {which}")).with_hint(
        "Share the cuts: store them with CREATE TABLE shared AS SELECT sample_cuts(x) AS cuts FROM t, \
         then make every summary with bucketize(x, y, (SELECT cuts FROM shared)).",
    )
}
