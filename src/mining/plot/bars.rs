//! Groups buckets into few enough bars to see.

use crate::mining::stats::Bucket;
use crate::mining::stats::tally::total;
use crate::mining::value::Bounds;

const MOST_BARS: i64 = 60;
const FEWEST_BARS: i64 = 12;
/// With fewer rows than this in a bar, its height is mostly noise.
const ROWS_PER_BAR: i64 = 100;
/// Where buckets are few, each is a bar unless it has less than this part of the rows.
const SLIVER: i64 = 200;

/// Bars of about equal rows, and whether each overlaps `range`. None straddles an end of it.
pub fn group(buckets: &[Bucket], range: Option<Bounds>) -> Vec<(Bucket, bool)> {
    let side = |bucket: &Bucket| {
        range.map(|range| (bucket.bounds.high >= range.low, bucket.bounds.low <= range.high))
    };
    let rows = total(buckets).weight;
    let depth = match buckets.len() as i64 {
        ..=MOST_BARS => rows / SLIVER,
        _ => rows / (rows / ROWS_PER_BAR).clamp(FEWEST_BARS, MOST_BARS),
    };
    let mut bars: Vec<(Bucket, bool)> = Vec::new();
    for stretch in buckets.chunk_by(|a, b| side(a) == side(b)) {
        let chosen = side(&stretch[0]) == Some((true, true));
        let (first, mut open) = (bars.len(), Bucket::EMPTY);
        for &bucket in stretch {
            // A bar ends where that leaves it nearest to the depth.
            if open.tally.weight > 0 && open.tally.weight + bucket.tally.weight / 2 >= depth {
                bars.push((std::mem::replace(&mut open, Bucket::EMPTY), chosen));
            }
            open.absorb(bucket);
        }
        match bars[first..].last_mut() {
            Some((last, _)) if open.tally.weight < depth / 2 && last.tally.weight / 2 < depth => {
                last.absorb(open)
            }
            _ => bars.push((open, chosen)),
        }
    }
    bars
}
