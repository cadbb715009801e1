//! The pass that draws a sample.

use serde::{Deserialize, Serialize};

use super::notes::Notes;
use super::odds::Odds;
use super::rows::{self, Rows};
use super::{hash_word, mix, row};
use crate::mining::error::Result;
use crate::mining::scan::accumulator::{Accumulator, add_each};
use crate::mining::scan::batch::{Batch, Form};
use crate::mining::segment::notation::Notation;
use crate::mining::total::{Entries, Layout, Seen};

/// A report is one value, and a value holds at most 1 GB.
pub(super) const MAX_BUDGET: usize = 512 << 20;
/// Stands for a missing value in a row's hash.
const NO_VALUE: u64 = 0x6A09_E667_F3BC_C908;

/// What to draw.
#[derive(Clone, Serialize, Deserialize)]
pub struct Draw {
    pub(super) layout: Layout,
    pub(super) seed: i64,
    /// The memory for the rows.
    pub(super) budget: usize,
    /// Whether the rows are sure not to fit in it.
    pub(super) is_too_large: bool,
    /// For each column, its notation and whether it is loose.
    pub(super) columns: Vec<(Notation, bool)>,
    /// A pilot has none. Its rows come in an order that repeats, and each gets a draw of its own.
    pub(super) odds: Option<Odds>,
}

/// What was drawn.
#[derive(Serialize, Deserialize)]
pub struct Drawn {
    pub(super) rows: Rows,
    pub(super) notes: Vec<Notes>,
    pub(super) seen: Seen,
}

/// A [`Draw`] being carried out.
pub struct Drawer {
    seed: u64,
    odds: Option<Odds>,
    forms: Vec<Form>,
    entries: Entries,
    rows: Rows,
    notes: Vec<Notes>,
    notations: Vec<Notation>,
    position: u64,
}

impl Accumulator for Drawer {
    type Task = Draw;
    type Output = Box<Drawn>;
    const NEEDS_WHOLE_ROWS: bool = true;

    fn start(draw: Draw, forms: &[Form], targets: usize) -> Option<Self> {
        let columns = draw.columns.len();
        let is_valid = draw.layout.is_sound(forms, targets)
            && draw.budget <= MAX_BUDGET
            && draw.odds.as_ref().is_none_or(|odds| odds.rarities.len() == columns);
        let forms = forms.get(..columns).filter(|_| is_valid)?;
        let mut rows = Rows::new(draw.budget, columns, draw.odds.is_some());
        if draw.is_too_large {
            rows.expect_too_many();
        }
        Some(Drawer {
            seed: mix(draw.seed as u64, 0),
            forms: forms.to_vec(),
            entries: Entries::new(draw.layout),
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

        let mut bytes = Vec::new();
        for row in (0..batch.rows()).filter(|&row| self.entries.known()[row]) {
            let numbers = [self.entries.value(row), self.entries.weight(row)];
            let hash = numbers.iter().fold(hashes[row], |hash, number| mix(hash, number.to_bits()));
            if self.rows.is_whole() && self.rows.count_again(hash, 1) {
                continue;
            }
            let odds = self.odds.as_ref().map_or(1.0, |all| all.of_row(hash, numbers, odds[row]));
            self.position += u64::from(self.odds.is_none());
            let bits = mix(mix(hash, self.seed), self.position);
            let level = rows::level((bits >> 1) as i64 as f32 / (1u64 << 63) as f32 / odds);
            if self.rows.takes(level) && !self.rows.count_again(hash, 1) {
                bytes.clear();
                row::write(&mut bytes, numbers, &batch.columns, &self.forms, row);
                self.rows.add(hash, 1, odds, level, &bytes);
            }
        }
    }

    fn finish(mut self) -> Box<Drawn> {
        self.rows.close();
        Box::new(Drawn { rows: self.rows, notes: self.notes, seen: self.entries.finish() })
    }

    fn merge(sum: &mut Box<Drawn>, more: Box<Drawn>) -> Result<()> {
        sum.rows.merge(more.rows);
        sum.seen.merge(more.seen);
        add_each(&mut sum.notes, more.notes, Notes::merge)
    }
}
