//! The two sides of a comparison.

use super::binned::BinnedDataset;
use super::cases::Cases;
use super::histograms::{Addends, Grain};
use crate::mining::condition::{BinMapper, UNNAMED};
use crate::mining::runtime::host;
use crate::mining::stats::Tally;

/// What the column of sides says of a row.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub enum Marker {
    Before,
    After,
    Both,
}

impl Marker {
    /// The word in the column.
    pub fn word(self) -> &'static str {
        ["0", "1", "2"][self as usize]
    }

    /// Its group in [`Marker::mapper`].
    pub(crate) fn group(self) -> u32 {
        UNNAMED + 1 + self as u32
    }

    pub(crate) fn mapper() -> BinMapper {
        let words = [Marker::Before, Marker::After, Marker::Both]
            .map(|marker| vec![marker.word().as_bytes()]);
        BinMapper::Category(Vec::from(words).into())
    }
}

/// The columns that only tell the sides apart: a date beside a month, or an id that grows.
pub fn telling_columns(table: &BinnedDataset, cases: &Cases) -> Vec<usize> {
    /// With fewer rows to a value, each may be on one side by chance.
    const FEW_ROWS: i64 = 5;
    let mut sums = host::with_capacity(cases.rows.len());
    sums.extend(cases.rows.iter().zip(&table.evidence).map(|(case, seen)| Tally {
        weight: seen.rows,
        total: seen.rows * i64::from(case.is_after),
    }));
    let (mut telling, columns) = (Vec::new(), Vec::from_iter(0..table.columns.len()));
    Addends::new(table, sums).histograms(&columns, [&table.all(); 2], Grain::Fine, |histogram| {
        let steps = || histogram.points.windows(2).map(|pair| pair[1] - pair[0]);
        let bins = || histogram.groups.iter().map(|group| group.1).chain(steps());
        let all = histogram.total();
        let smaller = all.total.min(all.weight - all.total);
        // The share of either side that a value cannot be told by.
        let overlap = |bin: Tally| {
            (bin.total as f64 / all.total as f64)
                .min((bin.weight - bin.total) as f64 / (all.weight - all.total) as f64)
        };
        let turns = steps()
            .zip(steps().skip(1))
            .filter(|(a, b)| (2 * a.total > a.weight) != (2 * b.total > b.weight))
            .count();
        let is_ordered = histogram.groups.len() <= 1 && turns <= 2 && smaller >= FEW_ROWS;
        let is_plain = is_ordered || smaller >= FEW_ROWS * bins().count() as i64 / 2;
        if smaller > 0 && is_plain && bins().map(overlap).sum::<f64>() <= 0.1 {
            telling.push(histogram.column);
        }
    });

    telling
}
