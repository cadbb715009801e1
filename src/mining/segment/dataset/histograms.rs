//! The histograms of the held rows, which take most of a search's time.

use std::borrow::Cow;
use std::ops::Deref;

use super::binned::{BinnedColumn, BinnedDataset};
use crate::mining::bucket::Isa;
use crate::mining::condition::{Bitmap, Digest, Histogram};
use crate::mining::runtime::{Memo, host};
use crate::mining::stats::Total;
use crate::mining::value::Bounds;

/// How finely a histogram tells values apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Grain {
    /// In some hundreds of stretches.
    Coarse,
    /// Each from the next.
    Fine,
}

/// What each row of a table adds to a histogram. It remembers the latest coarse ones.
pub struct Addends<'a, S: Clone> {
    table: &'a BinnedDataset,
    sums: Cow<'a, [S]>,
    counted: Memo<(Digest, usize), Vec<S>>,
    totals: Memo<Digest, S>,
}

impl<S: Clone> Deref for Addends<'_, S> {
    type Target = [S];

    fn deref(&self) -> &[S] {
        &self.sums
    }
}

impl<'a, S: Total<Weight = i64>> Addends<'a, S> {
    pub fn new(table: &'a BinnedDataset, sums: impl Into<Cow<'a, [S]>>) -> Self {
        Addends {
            table,
            sums: sums.into(),
            counted: Memo::new(32 * table.tallies.len()),
            totals: Memo::default(),
        }
    }

    /// The sum of some rows.
    pub fn total(&self, rows: &Bitmap) -> S {
        self.totals.get_or(rows.digest(), 0, || rows.sum(&self.sums))
    }

    /// Calls `visit` with the histogram of each of `columns` over `rows`, which are some of those in `all`.
    pub fn histograms(
        &self,
        columns: &[usize],
        [rows, all]: [&Bitmap; 2],
        grain: Grain,
        mut visit: impl FnMut(Histogram<S>),
    ) {
        let is_fine = |&at: &usize| grain == Grain::Fine && !self.table.columns[at].fine.is_empty();
        let (fine, coarse): (Vec<usize>, Vec<usize>) = columns.iter().copied().partition(is_fine);
        // Most of the rows are counted sooner by taking the others from all.
        let others = (!coarse.is_empty() && 5 * rows.count() > 3 * all.count()).then(|| {
            let mut others = all.within([]);
            others.remove(rows);
            others
        });
        let sets = others.as_ref().map_or(vec![rows], |others| vec![all, others]);
        let sets = Vec::from_iter(sets.into_iter().map(|rows| (rows, rows.digest())));
        for some in coarse.chunks(4) {
            let mut cells = self.cells(some, sets[0]);
            for (cells, less) in cells
                .iter_mut()
                .zip(sets.get(1).map(|&set| self.cells(some, set)).unwrap_or_default())
            {
                cells.iter_mut().zip(less).for_each(|(cell, less)| *cell = *cell - less);
            }
            for (&at, cells) in some.iter().zip(cells) {
                visit(self.histogram(at, &cells, self.table.columns[at].stretches.iter().copied()));
            }
        }
        for at in fine {
            let BinnedColumn { groups, values, fine, .. } = &self.table.columns[at];
            let mut cells = host::filled(S::default(), groups + values.len());
            rows.for_each(|row| cells[fine[row] as usize] += self.sums[row]);
            let histogram =
                self.histogram(at, &cells, values.iter().map(|&value| Bounds::at(value)));
            drop(cells);
            visit(histogram);
        }
    }

    fn histogram(
        &self,
        at: usize,
        cells: &[S],
        bounds: impl ExactSizeIterator<Item = Bounds>,
    ) -> Histogram<S> {
        let column = &self.table.columns[at];
        let (groups, steps) = cells.split_at(column.groups);
        Histogram::new(
            at,
            column.extent.shape,
            groups.iter().copied(),
            bounds.zip(steps.iter().copied()),
        )
    }

    /// The coarse cells of up to four columns.
    fn cells(&self, columns: &[usize], (rows, digest): (&Bitmap, Digest)) -> Vec<Vec<S>> {
        let known = Vec::from_iter(columns.iter().map(|&at| self.counted.get(&(digest, at))));
        let unknown = Vec::from_iter(
            columns.iter().zip(&known).filter(|pair| pair.1.is_none()).map(|pair| *pair.0),
        );
        // Counting several columns in one loop hides the wait for a cell that was just written.
        let counted: Vec<Vec<S>> = match unknown[..] {
            [a] => self.count([a], rows).into(),
            [a, b] => self.count([a, b], rows).into(),
            [a, b, c] => self.count([a, b, c], rows).into(),
            [a, b, c, d] => self.count([a, b, c, d], rows).into(),
            _ => Vec::new(),
        };
        for (&at, cells) in unknown.iter().zip(&counted) {
            self.counted.put((digest, at), cells, size_of_val(&cells[..]));
        }
        let mut counted = counted.into_iter();
        known.into_iter().filter_map(|cells| cells.or_else(|| counted.next())).collect()
    }

    fn count<const N: usize>(&self, columns: [usize; N], rows: &Bitmap) -> [Vec<S>; N] {
        let (coded, sums) = (columns.map(|at| &self.table.columns[at]), &self.sums[..]);
        let mut cells =
            coded.map(|column| vec![S::default(); column.groups + column.stretches.len()]);
        let (codes, counted) = (
            coded.map(|column| &column.coarse[..sums.len()]),
            cells.each_mut().map(Vec::as_mut_slice),
        );
        Isa::best().vectorized(
            #[inline(always)]
            move || {
                rows.for_each(
                    #[inline(always)]
                    |row| {
                        let sum = sums[row];
                        for at in 0..N {
                            counted[at][usize::from(codes[at][row])] += sum;
                        }
                    },
                );
            },
        );
        cells
    }
}
