//! The rows that are searched, as columns of small codes.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::mining::accumulate::Profile;
use crate::mining::accumulate::sample::hash::mix;
use crate::mining::bucket::{Tree, cuts};
use crate::mining::condition::{Bitmap, Digest, RowValue, Shape, Subset};
use crate::mining::objective::{Choices, ConditionalTest, Evidence, Observations, Stratum};
use crate::mining::runtime::{Memo, host};
use crate::mining::stats::Tally;
use crate::mining::value::{Bounds, Key};

/// A column with more values than this also has coarse codes, for about [`COARSE_STEPS`] stretches.
const FEW_VALUES: usize = 400;
const COARSE_STEPS: usize = 200;

/// One column. The codes of the groups come first, then those of the values in order.
pub struct BinnedColumn {
    /// How many groups there are, with rows or without.
    pub groups: usize,
    /// The distinct values, ascending.
    pub values: Vec<Key>,
    /// How many conditions there are to choose from.
    pub extent: Choices,
    pub(super) stretches: Vec<Bounds>,
    pub(super) coarse: Vec<u16>,
    /// Empty if the coarse codes tell every value apart.
    pub(super) fine: Vec<u32>,
}

impl BinnedColumn {
    /// Codes a column, which holds every row of the population if `is_whole`. Stretches have equally
    /// many entries, or with `sizes`, equally many observations.
    pub fn new(
        groups: usize,
        shape: Shape,
        entries: &[RowValue],
        sizes: Option<&[Evidence]>,
        is_whole: bool,
    ) -> BinnedColumn {
        let (values, mut counts) = few_values(entries).unwrap_or_else(|| many_values(entries));
        let is_fine = values.len() <= FEW_VALUES;
        let fine = if is_fine { Vec::new() } else { codes(entries, groups, &values, |c| c as u32) };
        if let Some(sizes) = sizes.filter(|_| !is_fine) {
            counts.fill(0);
            for (&code, size) in fine.iter().zip(sizes).filter(|row| *row.0 as usize >= groups) {
                counts[code as usize - groups] += size.rows as u64;
            }
        }
        let depth = if is_fine {
            1
        } else {
            counts.iter().sum::<u64>().div_ceil(COARSE_STEPS as u64).max(1)
        };
        let (mut stretches, mut filled): (Vec<Bounds>, _) = (Vec::new(), depth);
        for (&value, count) in values.iter().zip(counts) {
            match stretches.last_mut() {
                Some(last) if filled < depth && count < depth => last.high = value,
                _ => {
                    stretches.push(Bounds::at(value));
                    filled = 0;
                }
            }
            filled += count;
        }

        let highs: Vec<Key> = stretches.iter().map(|stretch| stretch.high).collect();
        let coarse = codes(entries, groups, &highs, |code| code as u16);
        let mut has_rows = vec![false; groups];
        entries.iter().filter_map(|entry| entry.err()).for_each(|g| has_rows[g as usize] = true);
        let extent = Choices {
            shape,
            groups: has_rows.iter().filter(|&&has_rows| has_rows).count(),
            values: match values.len() as i64 {
                count if is_whole || is_fine => count,
                _ => i64::MAX,
            },
        };
        BinnedColumn { groups, values, extent, stretches, coarse, fine }
    }

    /// Where its coarse stretches end.
    pub fn cuts(&self) -> Vec<Key> {
        self.stretches.iter().map(|stretch| stretch.high).collect()
    }

    #[inline(always)]
    fn code(&self, row: usize) -> usize {
        self.fine.get(row).map_or_else(|| self.coarse[row].into(), |&code| code) as usize
    }

    #[inline]
    fn entry(&self, row: usize) -> RowValue {
        let code = self.code(row);
        code.checked_sub(self.groups).map(|rank| self.values[rank]).ok_or(code as u32)
    }

    /// The rows that meet a condition.
    fn select(&self, condition: &Subset) -> Bitmap {
        let is_aligned = |s: &Bounds| condition.cuts().all(|cut| cut < s.low || cut >= s.high);
        let mut meets = vec![false; self.groups];
        condition.groups.iter().for_each(|&group| meets[group as usize] = true);
        if self.stretches.iter().all(is_aligned) {
            meets.extend(self.stretches.iter().map(|stretch| condition.has_value(stretch.low)));
            let first = meets.iter().position(|&meets| meets).unwrap_or(0);
            let len = meets[first..].iter().take_while(|&&meets| meets).count();
            if meets[first + len..].contains(&true) {
                return Bitmap::of(&self.coarse, |code| meets[usize::from(code)]);
            }
            return Bitmap::of(&self.coarse, |code| code.wrapping_sub(first as u16) < len as u16);
        }
        host::reserve(&mut meets, self.values.len());
        meets.extend(self.values.iter().map(|&value| condition.has_value(value)));
        Bitmap::of(&self.fine, |code| meets[code as usize])
    }
}

/// The distinct values in order and the rows of each, if they are few. That needs no sort of all rows.
fn few_values(entries: &[RowValue]) -> Option<(Vec<Key>, Vec<u64>)> {
    const MOST: usize = 4096;
    let mut counts = FxHashMap::default();
    for (row, &value) in entries.iter().flatten().enumerate() {
        host::tick_at(row);
        *counts.entry(value).or_insert(0) += 1;
        (counts.len() <= MOST).then_some(())?;
    }
    Some(BTreeMap::from_iter(counts).into_iter().unzip())
}

/// The same for any number of them.
fn many_values(entries: &[RowValue]) -> (Vec<Key>, Vec<u64>) {
    let mut values: Vec<Key> = host::with_capacity(entries.len());
    values.extend(entries.iter().flatten());
    host::sort(&mut values);
    let mut counts = host::with_capacity(values.chunk_by(|a, b| a == b).count());
    counts.extend(values.chunk_by(|a, b| a == b).map(|run| run.len() as u64));
    values.dedup();
    values.shrink_to_fit();
    (values, counts)
}

/// The code of each entry, for values that are told apart by `cuts`.
fn codes<T>(
    entries: &[RowValue],
    groups: usize,
    cuts: &[Key],
    code: impl Fn(usize) -> T,
) -> Vec<T> {
    let (tree, mut codes) = (Tree::new(cuts), host::with_capacity(entries.len()));
    for entries in entries.chunks(4096) {
        host::tick();
        let keys: Vec<Key> = entries.iter().map(|entry| entry.unwrap_or_default()).collect();
        tree.for_each(&keys, |row, place| {
            codes.push(code(entries[row].map_or_else(|group| group as usize, |_| groups + place)));
        });
    }
    codes
}

/// A population, or a sample of it. One held row may stand for many.
pub struct BinnedDataset {
    /// The columns that are searched.
    pub columns: Vec<BinnedColumn>,
    /// The weight and total that each row stands for.
    pub tallies: Vec<Tally>,
    /// The observations that each row is.
    pub evidence: Vec<Evidence>,
    /// For a measure of over two values: the number of its strata, and the stratum of each row.
    pub strata: Option<(usize, Vec<u8>)>,
    selections: Memo<Subset, Bitmap>,
    observed: Memo<Digest, Observations>,
}

impl BinnedDataset {
    /// Rows that have no columns yet.
    pub fn new(
        tallies: Vec<Tally>,
        evidence: Vec<Evidence>,
        strata: Option<(usize, Vec<u8>)>,
    ) -> BinnedDataset {
        let ((columns, observed), selections) = (Default::default(), Memo::new(32 * tallies.len()));
        BinnedDataset { columns, tallies, evidence, strata, selections, observed }
    }

    /// The rows that meet a condition. No column may be removed after this.
    pub fn select(&self, condition: &Subset) -> Bitmap {
        let bytes = self.tallies.len() / 8 + 4 * condition.groups.len();
        let select = || self.columns[condition.column].select(condition);
        self.selections.get_or(condition.clone(), bytes, select)
    }

    /// Every row.
    pub fn all(&self) -> Bitmap {
        Bitmap::of(&self.tallies, |_| true)
    }

    /// The weight and total of some rows.
    pub fn tally(&self, rows: &Bitmap) -> Tally {
        rows.sum(&self.tallies)
    }

    /// A hash of what a row holds in all columns.
    pub fn hash(&self, row: usize) -> u64 {
        self.columns.iter().fold(0, |hash, column| {
            mix(hash, column.entry(row).unwrap_or_else(|group| Key::MIN + Key::from(group)) as u64)
        })
    }

    /// The observations in some rows.
    pub fn observations(&self, rows: &Bitmap) -> Observations {
        let bytes = self.strata.as_ref().map_or(0, |strata| strata.0 * size_of::<Stratum>());
        self.observed.get_or(rows.digest(), bytes, || self.observe(rows))
    }

    fn observe(&self, rows: &Bitmap) -> Observations {
        let mut sum = Observations { evidence: rows.sum(&self.evidence), ..Default::default() };
        if let Some((count, strata)) = &self.strata {
            sum.strata = vec![Stratum::default(); *count];
            rows.for_each(|row| {
                sum.strata[usize::from(strata[row])]
                    .take(self.evidence[row].rows, self.tallies[row])
            });
        }
        sum
    }

    /// Gives the trials of some conditions the strata of their rows in `uncovered`. Returns the rows
    /// that meet all the conditions.
    pub fn stratify(
        &self,
        conditions: &[Subset],
        uncovered: &Bitmap,
        trials: &mut [ConditionalTest],
    ) -> Bitmap {
        let rows = Vec::from_iter(conditions.iter().map(|c| self.select(c)));
        let inside = uncovered.within(&rows);
        for (at, trial) in trials.iter_mut().enumerate() {
            let others = uncovered.within(rows[..at].iter().chain(&rows[at + 1..]));
            trial.inside.strata = self.observations(&inside).strata;
            trial.others.strata = self.observations(&others).strata;
        }
        inside
    }

    /// The profile of a condition's column over `rows`, of which those in `uncovered` are new. Its cells
    /// end at `more` cuts, where the condition ends, and where its new rows end.
    pub fn profile(
        &self,
        condition: &Subset,
        rows: &Bitmap,
        uncovered: &Bitmap,
        more: &[Key],
    ) -> Profile {
        let column = &self.columns[condition.column];
        let (groups, values) = (column.groups, &column.values);
        let mut tight = Bounds::EMPTY;
        if let Some(range) = condition.range {
            let mut is_new = host::filled(false, groups + values.len());
            rows.within([uncovered])
                .for_each(|row| is_new[column.code(row)] |= self.tallies[row].weight > 0);
            let new = || {
                values.iter().zip(&is_new[groups..]).filter(|value| *value.1).map(|value| *value.0)
            };
            tight.low = new().find(|&key| key >= range.low).unwrap_or(tight.low);
            tight.high = new().rfind(|&key| key <= range.high).unwrap_or(tight.high);
        }
        let ends = condition.cuts().chain([tight.low.saturating_sub(1), tight.high]);
        let cuts = cuts::normalize(ends.chain(more.iter().copied()).collect());
        // One list has the groups and then the steps, so that a row finds its cell without a branch.
        let mut cells = Profile::new(groups + cuts.len() + 1, 0).groups;
        let mut places: Vec<(u32, Key)> = host::with_capacity(groups + values.len());
        places.extend((0..groups as u32).map(|group| (group, 0)));
        let mut step = 0;
        for &key in values {
            step += cuts[step..].iter().take_while(|&&cut| cut < key).count();
            places.push(((groups + step) as u32, key));
        }
        let mut add = |row: usize, tally: Tally, evidence: Evidence| {
            let (cell, key) = places[column.code(row)];
            cells[cell as usize].add(key, tally, evidence);
        };
        let (new, mut old) = (rows.within([uncovered]), rows.within([]));
        old.remove(uncovered);
        new.for_each(|row| add(row, self.tallies[row], self.evidence[row]));
        old.for_each(|row| add(row, Tally::default(), Evidence::default()));
        Profile { steps: cells.split_off(groups), groups: cells }
    }
}
