//! Cuts that come in long runs of equal steps, each step a power of two.
//!
//! Within a run, a key's bucket is a shift away. So only the ends of the runs are searched, and
//! those stay in the cache where tens of thousands of cuts would not.

use crate::mining::value::Key;

/// Shorter runs save less than the second step costs.
const CUTS_PER_RUN: usize = 4;

#[derive(Clone, Copy)]
struct Stride {
    /// The smallest key of its first bucket.
    start: Key,
    /// The place of that bucket.
    first: u32,
    /// How many buckets follow it.
    more: u16,
    shift: u8,
}

/// The runs of some cuts, with one before the first cut and one after the last.
pub struct Strides(Vec<Stride>);

impl Strides {
    /// The runs of `cuts`, which ascend, and the cut that ends each, unless they are too short.
    pub fn new(cuts: &[Key]) -> Option<(Strides, Vec<Key>)> {
        let alone = |first: usize| Stride { start: 0, first: first as u32, more: 0, shift: 0 };
        let (mut runs, mut ends, mut next) = (vec![alone(0)], vec![*cuts.first()?], 1);
        while next < cuts.len() {
            let gap = |at: usize| cuts.get(at).map(|cut| cut.abs_diff(cuts[at - 1]));
            let (step, mut more) = (gap(next)?, 0);
            // Only the last step of a run may be shorter.
            while step.is_power_of_two()
                && more < u16::MAX
                && gap(next + usize::from(more)) == Some(step)
                && gap(next + usize::from(more) + 1).is_some_and(|gap| (1..=step).contains(&gap))
            {
                more += 1;
            }
            let (start, shift) = (cuts[next - 1].wrapping_add(1), step.max(1).ilog2() as u8);
            runs.push(Stride { start, first: next as u32, more, shift });
            next += usize::from(more) + 1;
            ends.push(cuts[next - 1]);
            if runs.len() * CUTS_PER_RUN > cuts.len() {
                return None;
            }
        }
        runs.push(alone(cuts.len()));
        (runs.len() * CUTS_PER_RUN <= cuts.len()).then_some((Strides(runs), ends))
    }

    /// Turns the run of each key into its bucket.
    #[inline(always)]
    pub fn refine(&self, keys: &[Key], places: &mut [u32]) {
        for (place, key) in places.iter_mut().zip(keys) {
            let Stride { start, first, more, shift } = self.0[*place as usize];
            *place = first + (key.wrapping_sub(start) as u64 >> shift).min(more.into()) as u32;
        }
    }
}
