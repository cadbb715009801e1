//! A table from a key's high bits to the few cuts near it, which is faster than a search.
//!
//! The keys from the first cut to the last are split into equal *zones*, and each zone into equal
//! *slots*: about two for each of its cuts. A slot knows how many cuts lie before it.

use super::kernels::{Isa, WINDOW};
use crate::mining::value::Key;

/// With fewer cuts the root of the tree is enough. With more, a slot's number would not fit.
const CUTS: std::ops::RangeInclusive<usize> = 16..=u16::MAX as usize;
/// A zone for each power of two that a double can have.
const MOST_ZONES: usize = 4096;
/// Of this many cuts, at most one may lie past the window of its slot.
const CUTS_PER_STRAY: usize = 50;

/// The most memory that a guide takes for each cut, besides the cut.
pub const BYTES_PER_CUT: usize = 2 * size_of::<Zone>() + 6 * size_of::<u16>();

#[derive(Clone, Copy)]
struct Zone {
    /// What to add to a shifted key to get its slot.
    offset: u32,
    shift: u32,
}

/// Finds buckets as [`super::search::Tree`] does.
pub struct Guide {
    /// The cuts, and then a window of the largest key.
    cuts: Vec<Key>,
    first: Key,
    last: Key,
    zone_shift: u32,
    zones: Vec<Zone>,
    slots: Vec<u16>,
}

impl Guide {
    /// A guide to `cuts`, which ascend, unless they are too few, too many or too bunched.
    pub fn new(cuts: &[Key]) -> Option<Guide> {
        if !CUTS.contains(&cuts.len()) {
            return None;
        }
        let (first, last) = (cuts[0], cuts[cuts.len() - 1]);
        let zone_bits = (cuts.len() * 2).min(MOST_ZONES).ilog2();
        let zone_shift =
            (u64::BITS - last.abs_diff(first).leading_zeros()).saturating_sub(zone_bits);
        let (mut zones, mut slots, mut passed, mut strays) = (Vec::new(), Vec::new(), 0, 0);
        let within = |from: usize, shift: u32, number: u64| {
            cuts[from..].iter().take_while(|cut| cut.abs_diff(first) >> shift == number).count()
        };
        for zone in 0..=last.abs_diff(first) >> zone_shift {
            let bits =
                (2 * within(passed, zone_shift, zone)).next_power_of_two().ilog2().min(zone_shift);
            let (shift, first_slot) = (zone_shift - bits, zone << bits);
            zones
                .push(Zone { offset: (slots.len() as u32).wrapping_sub(first_slot as u32), shift });
            for slot in first_slot..first_slot + (1 << bits) {
                slots.push(passed as u16);
                let own = within(passed, shift, slot);
                (passed, strays) = (passed + own, strays + own.saturating_sub(WINDOW - 1));
            }
        }
        (strays * CUTS_PER_STRAY <= cuts.len()).then(|| Guide {
            cuts: [cuts, &[Key::MAX; WINDOW]].concat(),
            first,
            last,
            zone_shift,
            zones,
            slots,
        })
    }

    /// Writes the bucket of each key to `places`.
    pub fn locate(&self, keys: &[Key], places: &mut [u32], isa: Isa) {
        let (zones, slots) = (&self.zones[..], &self.slots[..]);
        let &Guide { first, last, zone_shift, .. } = self;
        isa.settle(
            &self.cuts,
            keys,
            places,
            #[inline(always)]
            move |key| {
                let distance = key.max(first).min(last).wrapping_sub(first) as u64;
                let Zone { offset, shift } = zones[(distance >> zone_shift) as usize];
                slots[offset.wrapping_add((distance >> shift) as u32) as usize].into()
            },
        );
    }
}
