//! Chooses where buckets end (Algorithm 3.1, steps 2 and 3).

use super::Sample;
use crate::mining::runtime::host;
use crate::mining::value::{Bounds, Key, Kind};

/// Sorts cuts and drops repeats.
pub fn normalize(mut cuts: Vec<Key>) -> Vec<Key> {
    host::sort(&mut cuts);
    cuts.dedup();
    cuts
}

/// At most `2 * buckets` cuts that split the sampled rows evenly. A frequent value gets a cut on
/// both sides, and so a bucket to itself.
pub fn equal_depth(mut sample: Sample, buckets: usize, kind: Kind) -> Vec<Key> {
    host::sort(&mut sample.keys);
    let size = sample.keys.len();
    let runs = || sample.keys.chunk_by(|a, b| a == b);
    let few_values = runs().nth(buckets).is_none();
    let mut cuts = Vec::new();
    // The rows so far, and those that fill the current bucket.
    let (mut passed, mut full) = (0, size.div_ceil(buckets));
    for (step, run) in runs().enumerate() {
        host::tick_at(step);
        passed += run.len();
        if !few_values && passed < full {
            continue;
        }
        full = ((passed * buckets / size + 1) * size).div_ceil(buckets);
        // Half a bucket's share of the sample is enough: the true share may well be a whole one.
        let frequent = run.len() > 1 && 2 * run.len() * buckets >= size;
        if frequent && !(few_values && sample.is_whole()) {
            cuts.extend(kind.previous(run[0]).filter(|below| cuts.last() != Some(below)));
        }
        if frequent || few_values || passed < size {
            cuts.push(run[0]);
        }
    }
    cuts
}

/// Cuts that split `bounds` into at most `parts` stretches of keys, ending with its high bound. All
/// but the last have one width, a power of two. They need not be values of any type.
pub fn equal_width(bounds: Bounds, parts: usize) -> impl Iterator<Item = Key> {
    let width = u128::from(bounds.high.abs_diff(bounds.low)) + 1;
    let step = width.div_ceil(parts as u128).next_power_of_two();
    let end =
        move |part: u128| (i128::from(bounds.low) - 1 + width.min(part * step) as i128) as Key;
    (1..=width.div_ceil(step)).map(end)
}

/// Many cuts from a small sample: `coarse` buckets of equal depth, each split into up to `parts` of
/// equal width. The exact search needs narrow buckets, but not even ones.
pub fn fine(sample: Sample, coarse: usize, parts: usize, kind: Kind) -> Vec<Key> {
    let (Some(&first), Some(&last)) = (sample.keys.iter().min(), sample.keys.iter().max()) else {
        return Vec::new();
    };
    if sample.is_whole() {
        return normalize(sample.keys);
    }
    let mut knots = equal_depth(sample, coarse, kind);
    knots.extend([first, last]);
    let knots = normalize(knots);
    let between = |pair: &[Key]| equal_width(Bounds { low: pair[0] + 1, high: pair[1] }, parts);
    knots.iter().take(1).copied().chain(knots.windows(2).flat_map(between)).collect()
}
