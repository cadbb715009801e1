//! The pass that draws a sample.

use serde::{Deserialize, Serialize};

use super::hash::{hash_word, mix};
use super::notes::Notes;
use super::rows::DistinctRows;
use super::weights::SamplingWeights;
use super::{row, rows};
use crate::mining::accumulate::Accumulator;
use crate::mining::accumulate::accumulator::add_each;
use crate::mining::batch::{Batch, Form};
use crate::mining::condition::Notation;
use crate::mining::runtime::Result;
use crate::mining::stats::{OutcomeLayout, OutcomeValues, Seen};

/// A report is one value, and a value holds at most 1 GB.
pub const MAX_BUDGET: usize = 512 << 20;
/// Stands for a missing value in a row's hash.
const NO_VALUE: u64 = 0x6A09_E667_F3BC_C908;

/// What to draw.
#[derive(Clone, Serialize, Deserialize)]
pub struct RowDraw {
    pub(crate) layout: OutcomeLayout,
    pub(crate) seed: i64,
    /// The memory for the rows.
    pub(crate) budget: usize,
    /// Whether the rows are sure not to fit in it.
    pub(crate) is_too_large: bool,
    /// For each column, its notation and whether it is loose.
    pub(crate) columns: Vec<(Notation, bool)>,
    /// A pilot has none. Its rows come in an order that repeats, and each gets a draw of its own.
    pub(crate) odds: Option<SamplingWeights>,
}

/// What was drawn.
#[derive(Serialize, Deserialize)]
pub struct RowSample {
    pub(crate) rows: DistinctRows,
    pub(crate) notes: Vec<Notes>,
    pub(crate) seen: Seen,
}

/// A [`RowDraw`] being carried out.
pub struct RowSampler {
    seed: u64,
    odds: Option<SamplingWeights>,
    forms: Vec<Form>,
    entries: OutcomeValues,
    rows: DistinctRows,
    notes: Vec<Notes>,
    notations: Vec<Notation>,
    position: u64,
}

impl Accumulator for RowSampler {
    type Task = RowDraw;
    type Output = Box<RowSample>;
    const NEEDS_WHOLE_ROWS: bool = true;

    fn start(draw: RowDraw, forms: &[Form], targets: usize) -> Option<Self> {
        let columns = draw.columns.len();
        let is_valid = draw.layout.is_valid(forms, targets)
            && draw.budget <= MAX_BUDGET
            && draw.odds.as_ref().is_none_or(|odds| odds.rarities.len() == columns);
        let forms = forms.get(..columns).filter(|_| is_valid)?;
        let mut rows = DistinctRows::new(draw.budget, columns, draw.odds.is_some());
        if draw.is_too_large {
            rows.expect_too_many(u16::MAX);
        }
        Some(RowSampler {
            seed: mix(draw.seed as u64, 0),
            forms: forms.to_vec(),
            entries: OutcomeValues::new(draw.layout),
            rows,
            notes: draw
                .columns
                .iter()
                .map(|&(notation, loose)| Notes::new(notation, loose))
                .collect(),
            notations: draw.columns.iter().map(|column| column.0).collect(),
            odds: draw.odds,
            position: 0,
        })
    }

    fn update(&mut self, batch: &Batch) {
        self.entries.read(batch);
        let (mut hashes, mut odds) = (vec![0; batch.rows()], vec![1.0; batch.rows()]);
        for (at, (column, form)) in batch.columns.iter().zip(&self.forms).enumerate() {
            self.notes[at].add(column, self.notations[at]);
            let words: Option<Vec<u64>> =
                (*form == Form::Category).then(|| column.words.iter().map(hash_word).collect());
            let rows = hashes.iter_mut().zip(column.keys.iter().zip(&column.present));
            match &words {
                Some(words) => rows.for_each(|(hash, (&code, &present))| {
                    *hash = mix(*hash, if present { words[code as usize] } else { NO_VALUE });
                }),
                None => rows.for_each(|(hash, (&key, &present))| {
                    *hash = mix(*hash, if present { key as u64 } else { NO_VALUE });
                }),
            }
            if let Some(all) = &self.odds {
                all.rarities[at].add(column, words.as_deref(), &mut odds);
            }
        }

        // The draws come first, in a loop that waits for no table.
        let (entries, all) = (&self.entries, self.odds.as_ref());
        let factor = |numbers| all.map_or(1.0, |all| all.of_outcome(numbers));
        let plain = entries
            .is_plain()
            .then(|| [0.0, 1.0].map(|value| ([value, 1.0], factor([value, 1.0]))));
        let mut drawn = Vec::with_capacity(batch.rows());
        for row in (0..batch.rows()).filter(|&row| entries.known()[row]) {
            let (numbers, own) = match &plain {
                Some(plain) => plain[usize::from(entries.hits()[row])],
                None => {
                    let numbers = [entries.value(row), entries.weight(row)];
                    (numbers, factor(numbers))
                }
            };
            let hash = mix(mix(hashes[row], numbers[0].to_bits()), numbers[1].to_bits());
            let odds = all.map_or(1.0, |all| all.of_row(hash, odds[row] * own));
            self.position += u64::from(all.is_none());
            let bits = mix(mix(hash, self.seed), self.position);
            let level = rows::stratum((bits >> 1) as i64 as f32 / (1u64 << 63) as f32 / odds);
            if self.rows.takes(level) {
                drawn.push((row, hash, odds, level));
            }
        }
        let mut bytes = Vec::new();
        for (row, hash, odds, level) in drawn {
            if self.rows.takes(level) && !self.rows.count_again(hash, 1) {
                bytes.clear();
                row::write(
                    &mut bytes,
                    [entries.value(row), entries.weight(row)],
                    &batch.columns,
                    &self.forms,
                    row,
                );
                self.rows.add(hash, 1, odds, level, &bytes);
            }
        }
    }

    fn finish(mut self) -> Box<RowSample> {
        self.rows.close();
        Box::new(RowSample { rows: self.rows, notes: self.notes, seen: self.entries.finish() })
    }

    fn merge(sum: &mut Box<RowSample>, more: Box<RowSample>) -> Result<()> {
        sum.rows.merge(more.rows);
        sum.seen.merge(more.seen);
        add_each(&mut sum.notes, more.notes, Notes::merge)
    }
}

/// A [`RowSampler`] that is told the level of draws from which it will keep none. That saves taking
/// most rows only to drop them.
pub struct CappedSampler(RowSampler);

impl Accumulator for CappedSampler {
    type Task = (RowDraw, u16);
    type Output = Box<RowSample>;
    const NEEDS_WHOLE_ROWS: bool = true;

    fn start((draw, limit): Self::Task, forms: &[Form], targets: usize) -> Option<Self> {
        let mut sampler = RowSampler::start(draw, forms, targets)?;
        sampler.rows.expect_too_many(limit);
        Some(CappedSampler(sampler))
    }

    fn update(&mut self, batch: &Batch) {
        self.0.update(batch)
    }

    fn finish(self) -> Box<RowSample> {
        self.0.finish()
    }

    fn merge(sum: &mut Box<RowSample>, more: Box<RowSample>) -> Result<()> {
        RowSampler::merge(sum, more)
    }
}
