//! The rows that are searched, as columns of small codes.

use crate::mining::accumulate::Profile;
use crate::mining::accumulate::sample::hash::mix;
use crate::mining::bucket::{Tree, cuts};
use crate::mining::condition::{Bitmap, Histogram, RowValue, Shape, Subset};
use crate::mining::objective::{Choices, ConditionalTest, Evidence, Observations, Stratum};
use crate::mining::runtime::host;
use crate::mining::stats::{Tally, Total};
use crate::mining::value::{Bounds, Key};

/// A column with more values than this also has coarse codes, for about [`COARSE_STEPS`] stretches.
const FEW_VALUES: usize = 400;
const COARSE_STEPS: usize = 200;

/// How finely a histogram tells values apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Grain {
    /// In some hundreds of stretches.
    Coarse,
    /// Each from the next.
    Fine,
}

/// One column. The codes of the groups come first, then those of the values in order.
pub struct BinnedColumn {
    /// How many groups there are, with rows or without.
    pub groups: usize,
    /// The distinct values, ascending.
    pub values: Vec<Key>,
    /// How many conditions there are to choose from.
    pub extent: Choices,
    stretches: Vec<Bounds>,
    coarse: Vec<u16>,
    /// Empty if the coarse codes tell every value apart.
    fine: Vec<u32>,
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
        let mut values: Vec<Key> = host::with_capacity(entries.len());
        values.extend(entries.iter().flatten());
        host::sort(&mut values);
        let mut counts = host::with_capacity(values.chunk_by(|a, b| a == b).count());
        counts.extend(values.chunk_by(|a, b| a == b).map(|run| run.len() as u64));
        values.dedup();
        values.shrink_to_fit();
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

    #[inline]
    fn entry(&self, row: usize) -> RowValue {
        let code = self.fine.get(row).map_or(self.coarse[row].into(), |&code| code) as usize;
        code.checked_sub(self.groups).map(|rank| self.values[rank]).ok_or(code as u32)
    }

    /// The rows that meet a condition.
    pub fn select(&self, condition: &Subset) -> Bitmap {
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
}

impl BinnedDataset {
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
        let rows = Vec::from_iter(conditions.iter().map(|c| self.columns[c.column].select(c)));
        let inside = uncovered.within(&rows);
        for (at, trial) in trials.iter_mut().enumerate() {
            let others = uncovered.within(rows[..at].iter().chain(&rows[at + 1..]));
            trial.inside.strata = self.observations(&inside).strata;
            trial.others.strata = self.observations(&others).strata;
        }
        inside
    }

    /// Calls `visit` with the histogram of each of `columns` over `rows`, each of which adds its `sums`.
    pub fn histograms<S: Total<Weight = i64>>(
        &self,
        sums: &[S],
        columns: &[usize],
        rows: &Bitmap,
        grain: Grain,
        mut visit: impl FnMut(Histogram<S>),
    ) {
        let is_fine = |&at: &usize| grain == Grain::Fine && !self.columns[at].fine.is_empty();
        let (fine, coarse): (Vec<usize>, Vec<usize>) = columns.iter().copied().partition(is_fine);
        // Counting several columns in one loop hides the wait for a cell that was just written.
        let (fours, rest) = coarse.as_chunks::<4>();
        fours.iter().for_each(|&four| {
            self.coarse_histograms(sums, four, rows).into_iter().for_each(&mut visit)
        });
        rest.iter().for_each(|&one| {
            self.coarse_histograms(sums, [one], rows).into_iter().for_each(&mut visit)
        });
        for at in fine {
            let column = &self.columns[at];
            let mut cells = host::filled(S::default(), column.groups + column.values.len());
            rows.for_each(|row| cells[column.fine[row] as usize] += sums[row]);
            let (groups, steps) = cells.split_at(column.groups);
            let steps = column.values.iter().zip(steps).map(|(&v, &tally)| (Bounds::at(v), tally));
            let histogram = Histogram::new(at, column.extent.shape, groups.iter().copied(), steps);
            drop(cells);
            visit(histogram);
        }
    }

    fn coarse_histograms<S: Total<Weight = i64>, const N: usize>(
        &self,
        sums: &[S],
        columns: [usize; N],
        rows: &Bitmap,
    ) -> [Histogram<S>; N] {
        let coded = columns.map(|at| &self.columns[at]);
        let mut cells = coded.map(|c| vec![S::default(); c.groups + c.stretches.len()]);
        let codes = coded.map(|column| &column.coarse[..sums.len()]);
        let counted = cells.each_mut().map(Vec::as_mut_slice);
        rows.for_each(|row| {
            let tally = sums[row];
            (0..N).for_each(|at| counted[at][usize::from(codes[at][row])] += tally);
        });
        std::array::from_fn(|at| {
            let (groups, steps) = cells[at].split_at(coded[at].groups);
            let steps = coded[at].stretches.iter().copied().zip(steps.iter().copied());
            Histogram::new(columns[at], coded[at].extent.shape, groups.iter().copied(), steps)
        })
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
        let mut tight = Bounds::EMPTY;
        if let Some(range) = condition.range {
            rows.within([uncovered]).for_each(|row| match column.entry(row) {
                Ok(key) if self.tallies[row].weight > 0 => {
                    tight.low = if key >= range.low { tight.low.min(key) } else { tight.low };
                    tight.high = if key <= range.high { tight.high.max(key) } else { tight.high };
                }
                _ => {}
            });
        }
        let ends = condition.cuts().chain([tight.low.saturating_sub(1), tight.high]);
        let cuts = cuts::normalize(ends.chain(more.iter().copied()).collect());
        let mut profile = Profile::new(column.groups, cuts.len() + 1);
        rows.for_each(|row| {
            let (cell, key) = match column.entry(row) {
                Ok(key) => (&mut profile.steps[cuts.partition_point(|&cut| cut < key)], key),
                Err(group) => (&mut profile.groups[group as usize], 0),
            };
            let sums = uncovered.has(row).then(|| (self.tallies[row], self.evidence[row]));
            let (tally, evidence) = sums.unwrap_or_default();
            cell.add(key, tally, evidence);
        });
        profile
    }
}
