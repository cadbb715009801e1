//! How many buckets there may be, and how many samples each takes.

/// The most buckets that a user may ask for.
pub const MAX_BUCKETS: usize = 1_000_000;

/// How to cut an attribute into buckets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Bucketing {
    /// How many.
    pub buckets: usize,
    /// The seed of the sample.
    pub seed: i64,
}

/// The most cuts in a summary: a frequent value takes two.
pub const MAX_CUTS: usize = 2 * MAX_BUCKETS;

/// Sampled values for each bucket. Section 3.2 shows that more buys little.
pub const SAMPLES_PER_BUCKET: usize = 40;
