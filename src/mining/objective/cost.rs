//! What it costs to name a condition, in nats: the logarithm of the number of conditions like it.
//!
//! That is both its description length and its Bonferroni factor. Ranges that share nearly all
//! their rows are nearly one test (Miller and Siegmund, 1982), so only so many of them count.

use std::f64::consts::LN_2;

use super::Choices;
use crate::mining::condition::{BinMapper, Shape};
use crate::mining::significance::chance::ln_choose;

/// The most values that a condition lists.
pub const MAX_LISTED: usize = 12;
/// The cuts of a column that count as different.
const DISTINCT_CUTS: f64 = 100.0;
/// The closed ranges of one length that count as different, for each time that it fits in a column.
const DISTINCT_SHIFTS: f64 = 600.0;
/// Of equal conditions, the shorter wins.
const PER_LETTER: f64 = 0.001;

/// The costs of the conditions on one column.
pub struct Costs {
    choices: Choices,
    /// That of choosing this column.
    column: f64,
    /// For a category, the length of each group's name.
    pub(super) letters: Option<Vec<u8>>,
}

impl Costs {
    /// For one of so many columns.
    pub fn new(choices: Choices, mapper: &BinMapper, columns: usize) -> Costs {
        let length = |group| mapper.word(group).map_or(0, |word| word.len().min(100) as u8);
        let letters =
            mapper.kind().is_none().then(|| (0..mapper.groups() as u32).map(length).collect());
        // The parts of a time wrap round, and have longer names than the time.
        let longer = if choices.shape == Shape::Cyclic { PER_LETTER } else { 0.0 };
        Costs { choices, column: (columns as f64).ln() + longer, letters }
    }

    /// Of naming some groups, as those that are in or, if `is_negated`, those that are out.
    pub(super) fn of_set(
        &self,
        groups: impl ExactSizeIterator<Item = u32>,
        is_negated: bool,
    ) -> f64 {
        let (count, all) =
            (groups.len(), self.choices.groups + usize::from(self.choices.values > 0));
        let letters = |group: u32| self.letters.as_ref().map_or(0, |all| all[group as usize]);
        self.column
            + ln_choose(all, count.min(all / 2))
            + LN_2 * (count + usize::from(is_negated)).saturating_sub(1) as f64
            + PER_LETTER * groups.map(|group| f64::from(letters(group))).sum::<f64>()
    }

    /// Of a range with so many closed ends and this share of the rows, and of groups beside it.
    #[inline]
    pub(super) fn of_range(&self, ends: usize, share: f64, groups: usize) -> f64 {
        let cuts = (self.choices.values - 1) as f64;
        let turns = if self.choices.shape == Shape::Cyclic { 2.0 } else { 1.0 };
        let open = 2.0 * cuts.min(DISTINCT_CUTS);
        let ranges = match ends {
            0 => 2.0,
            1 => open,
            _ => {
                (cuts * (cuts - 1.0) / 2.0).min(DISTINCT_SHIFTS / share.min(0.1)) * turns
                    + 2.0 * open
            }
        };
        let each_group = 1.5 + self.choices.groups as f64 / 2.0;
        self.column + ranges.max(2.0).ln() + groups as f64 * each_group.min(6.0)
    }
}
