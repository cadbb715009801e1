//! Decides what each sampled column is, or why it is left out, and codes it.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use rustc_hash::FxHashMap;

use super::binned::BinnedColumn;
use super::column::{LeftOut, Loader, Offered, SearchedColumn};
use crate::mining::accumulate::sample::row;
use crate::mining::accumulate::{Category, Notes, RowBytes};
use crate::mining::batch::Form;
use crate::mining::batch::long::is_long;
use crate::mining::condition::{
    BinMapper, Binner, MAX_GROUPS, MISSING, Notation, RowValue, UNNAMED,
};
use crate::mining::objective::Evidence;
use crate::mining::runtime::{Result, host};
use crate::mining::value::key::key_float;
use crate::mining::value::{Kind, TextContent, text};

/// The most values of a category that is not named.
pub const MAX_VALUES: usize = 1000;
/// The memory that is set against each value of a category that is known by name.
const BYTES_PER_GROUP: usize = 4096;
/// In fewer rows than this, values may all differ by chance.
const MIN_ROWS_OF_A_KEY: i64 = 100;

/// Why a category of so many distinct values in so many rows is left out, if it is. Rows that all
/// differ in a sample show only that the values are many.
pub fn too_many(
    candidate: &Offered,
    distinct: usize,
    rows: i64,
    is_whole: bool,
) -> Option<LeftOut> {
    if candidate.is_named {
        None
    } else if candidate.notation == Notation::Text && is_distinct(distinct, rows) {
        Some(if is_whole { LeftOut::DistinctText } else { LeftOut::ManyValues })
    } else {
        (distinct > MAX_VALUES).then_some(LeftOut::ManyValues)
    }
}

fn is_distinct(distinct: usize, rows: i64) -> bool {
    rows >= MIN_ROWS_OF_A_KEY && distinct as i64 == rows
}

/// The `most` words with the highest counts.
fn commonest<'a>(words: &[(&'a [u8], usize)], most: usize) -> Vec<(&'a [u8], usize)> {
    let mut best = BinaryHeap::new();
    for (step, &(word, count)) in words.iter().enumerate() {
        host::tick_at(step);
        if best.len() < most || best.peek().is_some_and(|&last| (Reverse(count), word) < last) {
            best.push((Reverse(count), word));
        }
        if best.len() > most {
            best.pop();
        }
    }
    best.into_iter().map(|(Reverse(count), word)| (word, count)).collect()
}

/// The columns of a sample that are still to be read.
pub struct PendingColumns<'a> {
    pub loader: Loader<'a>,
    pub rows: Vec<RowBytes<'a>>,
    /// The rows of the sample, counting repeats.
    pub observed: i64,
    pub population: i64,
    /// The observations in each row, if stretches are to have equally many.
    pub sizes: Option<&'a [Evidence]>,
    pub is_whole: bool,
}

impl PendingColumns<'_> {
    /// Reads the next column, which is the candidate `at`.
    pub fn next(
        &mut self,
        at: usize,
        notes: &Notes,
    ) -> Result<Result<(SearchedColumn, BinnedColumn), LeftOut>> {
        let candidate = &self.loader.candidates[at];
        let sentinels = candidate.sentinels.clone();
        let mut has_long = false;
        let (mapper, entries) = if let Form::Value(kind) = self.loader.source.form(candidate.column)
        {
            let mapper = BinMapper::Values(kind, sentinels);
            let coding = Binner::new(mapper.clone());
            let entry = |row: &mut RowBytes| {
                Some(row.key()?.map_or(Err(MISSING), |key| coding.of_key(key)))
            };
            (mapper, row::column(&mut self.rows, entry)?)
        } else {
            let Category { words, codes } = Category::read(&mut self.rows)?;

            has_long = words.iter().any(|word| is_long(word.0));
            let has_number =
                || words.iter().any(|word| matches!(text::read(word.0), TextContent::Number(_)));
            let (notation, exact) = (candidate.notation, &candidate.exact_sentinels);
            let is_stored = matches!(notation, Notation::Numeric | Notation::Interval);
            let mapper = match notes.holds_numbers && (is_stored || has_number()) {
                true if exact.is_empty() => BinMapper::Numbers(sentinels),
                true => BinMapper::Exact(notation, sentinels, exact.clone()),
                false if is_stored => return Ok(Err(LeftOut::LongValues)),
                false => match self.category(at, &words, notes)? {
                    Ok(mapper) => mapper,
                    Err(reason) => return Ok(Err(reason)),
                },
            };
            let coding = Binner::new(mapper.clone());
            let by_code: Vec<RowValue> = words.iter().map(|word| coding.of_word(word.0)).collect();
            let mut entries = host::with_capacity(codes.len());
            entries.extend(
                codes.iter().map(|code| code.map_or(Err(MISSING), |c| by_code[c as usize])),
            );
            (mapper, entries)
        };

        let coded = BinnedColumn::new(
            mapper.groups(),
            candidate.shape,
            &entries,
            self.sizes,
            self.is_whole,
        );
        if let Some(reason) =
            self.useless(&mapper, &coded, has_long).filter(|_| !candidate.is_named)
        {
            return Ok(Err(reason));
        }
        let (column, has_nan) = (candidate.column, notes.has_nan);
        let is_rounded = notes.is_rounded && mapper.kind().is_some();
        Ok(Ok((
            SearchedColumn {
                candidate: at,
                column,
                mapper,
                has_nan,
                is_rounded,
                shape: candidate.shape,
            },
            coded,
        )))
    }

    fn useless(&self, mapper: &BinMapper, coded: &BinnedColumn, has_long: bool) -> Option<LeftOut> {
        let values = &coded.values;
        if coded.extent.groups + values.len() <= 1 {
            return Some(if has_long { LeftOut::LongValues } else { LeftOut::Constant });
        }
        if !is_distinct(values.len(), self.observed) {
            return None;
        }
        let (low, high, most) = (values[0], values[values.len() - 1], 2 * self.population);
        match mapper.kind()? {
            Kind::Smallint | Kind::Integer | Kind::Bigint => {
                (high.abs_diff(low) < most as u64).then_some(LeftOut::RowNumbers)
            }
            Kind::Text if values.iter().any(|&key| key_float(key).fract() != 0.0) => None,
            Kind::Text if self.is_whole => Some(LeftOut::DistinctText),
            // Amounts may all differ in a sample too, but they do not fill their span.
            Kind::Text => {
                (key_float(high) - key_float(low) < most as f64).then_some(LeftOut::RowNumbers)
            }
            _ => None,
        }
    }

    /// A group for each value, in the order of their bytes. Past the most that there can be, the
    /// rarest go unnamed. So does a value that has a long spelling.
    fn category(
        &self,
        at: usize,
        words: &[(&[u8], usize)],
        notes: &Notes,
    ) -> Result<Result<BinMapper, LeftOut>> {
        let candidate = &self.loader.candidates[at];
        let most = (self.loader.memory / BYTES_PER_GROUP)
            .clamp(2 * MAX_VALUES, MAX_GROUPS - UNNAMED as usize - 1);
        let mut counts = if !candidate.is_loose {
            match too_many(candidate, words.len(), self.observed, self.is_whole) {
                Some(reason) => return Ok(Err(reason)),
                None => commonest(words, most),
            }
        } else if self.is_whole && words.len() < MAX_GROUPS - 1 {
            words.to_vec()
        } else if let Some(all) = notes.spellings.as_ref().filter(|_| !self.is_whole) {
            // A spelling that the sample lacks would be counted as another value.
            let counts: FxHashMap<&[u8], usize> = words.iter().copied().collect();
            all.iter().map(|word| (word, counts.get(word).copied().unwrap_or(0))).collect()
        } else {
            return Ok(Err(LeftOut::ManyValues));
        };
        counts.sort_unstable_by_key(|&(word, count)| (Reverse(count), word));
        let words: Vec<&[u8]> = counts.iter().map(|&(word, _)| word).collect();
        let classes = match candidate.is_loose {
            true => (self.loader.spellings)(at, &words)?,
            false => (0..words.len()).collect(),
        };
        // The commonest spelling of each value comes first.
        let mut groups: BTreeMap<usize, Vec<&[u8]>> = BTreeMap::new();
        words.iter().zip(classes).for_each(|(w, class)| groups.entry(class).or_default().push(w));
        if let Some(reason) = too_many(candidate, groups.len(), self.observed, self.is_whole) {
            return Ok(Err(reason));
        }
        let is_named = |spellings: &Vec<&[u8]>| !spellings.iter().any(|word| is_long(word));
        let mut groups: Vec<_> = groups.into_values().filter(is_named).collect();
        groups.sort_unstable();
        Ok(Ok(BinMapper::Category(groups.into())))
    }
}
