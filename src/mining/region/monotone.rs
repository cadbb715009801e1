//! The monotone region with the highest score, in O(w h²) for `w` strips of `h` cells.
//!
//! A run continues any region that ends in the strip before and has a cell beside it. So it is
//! enough to know, for each cell, the best region that ends in its strip and holds it.

use super::scores::{Score, running_totals};
use super::{Region, Run};
use crate::mining::runtime::host;

/// The score of the best region that ends in a cell's strip and holds the cell, and its last run.
type BestEnding = (Score, Run);

pub fn highest(scores: &[Score], height: usize) -> Region {
    let mut endings: Vec<BestEnding> = host::filled((Score::MIN, Run::default()), scores.len());
    let (mut before, mut ending_at) = (vec![0; height], vec![0; height]);
    for (strip, endings) in scores.chunks(height).zip(endings.chunks_mut(height)) {
        host::tick();
        let totals = running_totals(strip);
        for low in 0..height {
            let mut continued = 0;
            for high in low..height {
                continued = continued.max(before[high]);
                ending_at[high] = continued + totals[high + 1] - totals[low];
            }
            let mut best = (Score::MIN, Run::default());
            for high in (low..height).rev() {
                if ending_at[high] >= best.0 {
                    best = (ending_at[high], Run { low, high });
                }
                if best.0 > endings[high].0 {
                    endings[high] = best;
                }
            }
        }
        before.iter_mut().zip(endings).for_each(|(score, ending)| *score = ending.0);
    }

    // Of equal scores the first is taken.
    let best_of = |cells: std::ops::Range<usize>| cells.rev().max_by_key(|&cell| endings[cell].0);
    let mut next = best_of(0..endings.len());
    let (last, mut runs) = (next.unwrap_or(0) / height, Vec::new());
    while let Some(cell) = next {
        let run = endings[cell].1;
        runs.push(run);
        next = (cell / height)
            .checked_sub(1)
            .and_then(|x| best_of(x * height + run.low..x * height + run.high + 1))
            .filter(|&cell| endings[cell].0 > 0);
    }
    Region::ending_at(last, runs)
}
