//! Counts rows and hits in each bucket, for one attribute and one target (Algorithm 3.1, step 4).

use std::rc::Rc;

use super::Tree;
use super::entries::Entries;
use super::kernels::prefetch;
use super::tree::STRIDE;
use crate::mining::runtime::host;
use crate::mining::stats::{Bucket, Tally};
use crate::mining::value::{Key, Outcome};

/// With more buckets than this, each is asked of memory [`AHEAD`] rows before it is needed.
const CACHED_BUCKETS: usize = 4096;
const AHEAD: usize = 16;

/// Counts entries of `N` columns; see [`Entries`].
pub struct BucketCounter<const N: usize> {
    pending: Entries<N>,
    tree: Rc<Tree>,
    /// Allocated once many rows have come, so that small groups stay small.
    buckets: Vec<Bucket>,
}

impl<const N: usize> BucketCounter<N> {
    /// A counter with no rows.
    pub fn new(tree: Rc<Tree>) -> Self {
        BucketCounter { pending: Entries::new(4), tree, buckets: Vec::new() }
    }

    /// Counts `tally`, which has at least one row, at `key`.
    #[inline]
    pub fn add(&mut self, key: Key, tally: Tally) {
        self.pending.push(key, tally);
        if self.pending.is_full() {
            self.make_room();
        }
    }

    #[inline(never)]
    fn make_room(&mut self) {
        if self.pending.capacity() < STRIDE {
            self.pending.grow();
        } else {
            count_entries(&self.tree, &self.pending, &mut self.buckets);
            self.pending.set_len(0);
        }
    }

    /// Counts many entries.
    pub fn add_entries(&mut self, entries: &Entries<N>) {
        count_entries(&self.tree, entries, &mut self.buckets);
    }

    /// Counts rows that have a value and a known outcome.
    pub fn add_rows(&mut self, keys: &[Key], outcomes: &[Outcome]) {
        count(&self.tree, keys, |row| Tally::one(outcomes[row].is_hit()), &mut self.buckets);
    }

    /// Every bucket so far, in order, empty ones included.
    pub fn places(&self) -> Vec<Bucket> {
        let mut buckets = host::with_capacity(self.tree.buckets());
        buckets.extend_from_slice(&self.buckets);
        count_entries(&self.tree, &self.pending, &mut buckets);
        buckets
    }

    /// The buckets that have rows so far, in order.
    pub fn buckets(&self) -> Vec<Bucket> {
        let mut buckets = self.places();
        buckets.retain(|bucket| bucket.tally.weight > 0);
        buckets
    }

    /// The memory that this counter can come to hold.
    pub fn most_bytes(&self) -> usize {
        self.tree.buckets() * size_of::<Bucket>() + STRIDE * N * size_of::<i64>()
    }
}

fn count_entries<const N: usize>(tree: &Tree, entries: &Entries<N>, buckets: &mut Vec<Bucket>) {
    count(tree, entries.keys(), |entry| entries.tally(entry), buckets);
}

#[inline]
fn count(tree: &Tree, keys: &[Key], tally: impl Fn(usize) -> Tally, buckets: &mut Vec<Bucket>) {
    if buckets.is_empty() {
        host::reserve(buckets, tree.buckets());
        buckets.resize(tree.buckets(), Bucket::EMPTY);
    }
    let (buckets, mut places) = (buckets.as_mut_slice(), [0; STRIDE + AHEAD]);
    for (stride, keys) in keys.chunks(STRIDE).enumerate() {
        tree.locate(keys, &mut places);
        let ahead = if buckets.len() > CACHED_BUCKETS { &places[AHEAD..] } else { &[] };
        for (row, (&key, &place)) in keys.iter().zip(&places).enumerate() {
            ahead
                .get(row)
                .inspect(|&&later| prefetch(buckets.as_ptr().wrapping_add(later as usize)));
            buckets[place as usize].absorb(Bucket::at(key, tally(stride * STRIDE + row)));
        }
    }
}

/// Adds `more` to `buckets`. Both are in order, and no bucket of either straddles a cut.
pub fn add_buckets(cuts: &[Key], buckets: &[Bucket], more: &[Bucket]) -> Vec<Bucket> {
    let mut sum: Vec<Bucket> =
        host::with_capacity((buckets.len() + more.len()).min(cuts.len() + 1));
    let (mut left, mut right) = (buckets.iter().peekable(), more.iter().peekable());
    let mut place = 0;
    loop {
        let left_first = |l: &&Bucket| right.peek().is_none_or(|r| l.bounds.low <= r.bounds.low);
        let Some(&bucket) = left.next_if(left_first).or_else(|| right.next()) else { return sum };
        let previous_place = place;
        while cuts.get(place).is_some_and(|&cut| cut < bucket.bounds.low) {
            place += 1;
        }
        match sum.last_mut() {
            Some(last) if place == previous_place => last.absorb(bucket),
            _ => sum.push(bucket),
        }
    }
}
