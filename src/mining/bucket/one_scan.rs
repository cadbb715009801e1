//! All of Algorithm 3.1 over spooled rows, for a source that can be read only once.

use std::rc::Rc;

use super::{BucketCounter, EntrySpool, ROWS, Sampler, Tree};
use crate::mining::stats::Bucket;
use crate::mining::value::{Key, Kind};

/// Samples, cuts and counts. Returns the cuts and the buckets that have rows.
///
/// The sample is drawn here and not as the rows arrive, so only one group at a time holds one.
pub fn bucketize<const N: usize>(
    spool: &EntrySpool<N>,
    kind: Kind,
    buckets: usize,
    seed: i64,
) -> (Vec<Key>, Vec<Bucket>) {
    let mut sampler = Sampler::new(buckets, seed);
    spool.replay(|entries| {
        if N == ROWS {
            return sampler.offer_each(entries.keys());
        }
        for (entry, &key) in entries.keys().iter().enumerate() {
            sampler.offer(key, entries.tally(entry).weight as u64);
        }
    });
    let cuts = sampler.finish().into_cuts(kind);
    let mut counter = BucketCounter::new(Rc::new(Tree::new(&cuts)));
    spool.replay(|entries| counter.add_entries(entries));
    (cuts, counter.buckets())
}
