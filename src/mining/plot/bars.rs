//! Groups buckets into few enough bars to see.

use crate::mining::tally::{Bounds, Bucket, total};

const MOST_BARS: usize = 60;
const FEWEST_BARS: i64 = 12;
/// With fewer rows than this in a bar, its height is mostly noise.
const ROWS_PER_BAR: i64 = 100;

/// Some consecutive buckets.
pub struct Bar {
    pub bucket: Bucket,
    /// Whether they overlap the rule's range.
    pub chosen: bool,
}

/// Bars of about equal rows. None straddles an end of `range`.
pub fn group(buckets: &[Bucket], range: Option<Bounds>) -> Vec<Bar> {
    let side = |bucket: &Bucket| {
        range.map(|range| (bucket.bounds.high >= range.low, bucket.bounds.low <= range.high))
    };
    let depth = if buckets.len() <= MOST_BARS { 1 } else { depth(buckets) };
    let mut bars = Vec::new();
    for stretch in buckets.chunk_by(|a, b| side(a) == side(b)) {
        let chosen = side(&stretch[0]) == Some((true, true));
        let (first, mut open) = (bars.len(), Bucket::EMPTY);
        for &bucket in stretch {
            // A bar ends where that leaves it nearest to the depth.
            if open.tally.rows > 0 && open.tally.rows + bucket.tally.rows / 2 >= depth {
                bars.push(Bar { bucket: std::mem::replace(&mut open, Bucket::EMPTY), chosen });
            }
            open.absorb(bucket);
        }
        match bars[first..].last_mut() {
            Some(last) if open.tally.rows < depth / 2 && !last.bucket.is_single_valued() => {
                last.bucket.absorb(open)
            }
            _ => bars.push(Bar { bucket: open, chosen }),
        }
    }
    bars
}

/// The rows for one bar. A bucket with more counts as one bar, so that a frequent value does not
/// crowd the other rows into a few.
fn depth(buckets: &[Bucket]) -> i64 {
    let rows = total(buckets).rows;
    let bars = (rows / ROWS_PER_BAR).clamp(FEWEST_BARS, MOST_BARS as i64);
    let mut depth = rows / bars;
    for _ in 0..20 {
        depth = buckets.iter().map(|bucket| bucket.tally.rows.min(depth)).sum::<i64>() / bars;
    }
    depth.max(1)
}
