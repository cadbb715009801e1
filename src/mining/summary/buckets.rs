//! The value of the SQL type `bucket_counts`: one attribute's buckets, counted for one target.

use serde::{Deserialize, Serialize};

use crate::mining::bucket::MAX_CUTS;
use crate::mining::stats::{Bucket, Tally};
use crate::mining::value::{Key, Kind};

/// The version that is written. Every earlier one must stay readable.
pub const FORMAT_VERSION: u8 = 1;

/// Counted buckets.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Summary {
    /// The type of the values.
    pub kind: Kind,
    /// Whether some `numeric` value was rounded on its way to a key.
    pub rounded: bool,
    /// All rows whose target is known, with or without a value.
    pub population: Tally,
    /// Where buckets end, ascending.
    pub cuts: Vec<Key>,
    /// The buckets that have rows, ascending.
    pub buckets: Vec<Bucket>,
}

impl Summary {
    /// The position of a bucket among all that the cuts make, from zero.
    pub fn place(&self, bucket: &Bucket) -> usize {
        self.cuts.partition_point(|&cut| cut < bucket.bounds.low)
    }

    /// Checks all that the rest of the code relies on. Both formats end their reading here.
    pub(super) fn validated(self) -> Result<Summary, String> {
        check_sizes(self.cuts.len(), self.buckets.len())?;
        if self.rounded && self.kind != Kind::Numeric {
            return Err(format!("values of type {} cannot be rounded", self.kind.name()));
        }
        if !self.population.is_possible() {
            let Tally { weight: rows, total: hits } = self.population;
            return Err(format!("the population has {hits} hits in {rows} rows"));
        }
        if !self.cuts.iter().all(|&cut| self.kind.holds(cut)) {
            return Err(format!("a cut is not a value of type {}", self.kind.name()));
        }
        if let Some(index) = self.cuts.windows(2).position(|pair| pair[0] >= pair[1]) {
            return Err(format!("cut {} is not above the one before it", index + 2));
        }
        let (mut left, mut first_free) = (self.population, 0);
        for (index, bucket) in self.buckets.iter().enumerate() {
            let passed = self.cuts.iter().skip(first_free).take_while(|&&c| c < bucket.bounds.low);
            let place = first_free + passed.count();
            if let Some(fault) = self.fault(bucket, place, left) {
                return Err(format!("bucket {} {fault}", index + 1));
            }
            (left, first_free) = (left - bucket.tally, place + 1);
        }
        Ok(self)
    }

    /// What is wrong with a bucket that should be at `place`, with `left` of the population left.
    fn fault(&self, bucket: &Bucket, place: usize, left: Tally) -> Option<String> {
        let Bucket { bounds, tally } = *bucket;
        let above_floor = place == 0 || self.cuts.get(place - 1).is_some_and(|&c| c < bounds.low);
        Some(if !self.kind.holds(bounds.low) || !self.kind.holds(bounds.high) {
            format!("has a bound that is not a value of type {}", self.kind.name())
        } else if bounds.low > bounds.high {
            "has its low above its high".into()
        } else if tally.weight < 1 || !tally.is_possible() {
            format!("has {} hits in {} rows", tally.total, tally.weight)
        } else if tally.weight == 1 && !bucket.is_single_valued() {
            "has two values in one row".into()
        } else if !above_floor {
            "is not separated from the one before it by a cut".into()
        } else if self.cuts.get(place).is_some_and(|&cut| cut < bounds.high) {
            "straddles a cut".into()
        } else if !(left - tally).is_possible() {
            "has more hits or misses than the population has left".into()
        } else {
            return None;
        })
    }
}

pub(super) fn check_version(version: u64) -> Result<(), String> {
    if version == u64::from(FORMAT_VERSION) {
        return Ok(());
    }
    Err(format!("format version {version} is unknown; this release reads {FORMAT_VERSION}"))
}

pub(super) fn check_sizes(cuts: usize, buckets: usize) -> Result<(), String> {
    if cuts > MAX_CUTS {
        return Err(format!("there are {cuts} cuts, and at most {MAX_CUTS} are allowed"));
    }
    if buckets > cuts + 1 {
        return Err(format!("{cuts} cuts cannot make {buckets} buckets"));
    }
    Ok(())
}
