//! The pass that draws a sample.

use serde::{Deserialize, Serialize};

use super::notes::Notes;
use super::odds::Odds;
use super::rows::{self, Rows};
use super::{hash_word, mix, row};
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

impl Draw {
    /// Whether it fits batches of these columns and targets.
    pub fn is_sound(&self, forms: &[Form], targets: usize) -> bool {
        self.layout.is_sound(forms, targets)
            && self.budget <= MAX_BUDGET
            && self.columns.len() <= forms.len()
            && self.odds.as_ref().is_none_or(|odds| odds.rarities.len() == self.columns.len())
    }
}

/// What was drawn.
#[derive(Serialize, Deserialize)]
pub struct Drawn {
    pub(super) rows: Rows,
    pub(super) notes: Vec<Notes>,
    pub(super) seen: Seen,
}

impl Drawn {
    /// Adds what was drawn from other rows. False if that had other columns.
    pub fn merge(&mut self, other: Drawn) -> bool {
        let is_alike = self.notes.len() == other.notes.len();
        self.rows.merge(other.rows);
        self.notes.iter_mut().zip(other.notes).for_each(|(ours, more)| ours.merge(more));
        self.seen.merge(other.seen);
        is_alike
    }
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

impl Drawer {
    /// Starts on a sound task.
    pub fn new(draw: Draw, forms: &[Form]) -> Drawer {
        let columns = draw.columns.len();
        let mut rows = Rows::new(draw.budget, columns, draw.odds.is_some());
        if draw.is_too_large {
            rows.expect_too_many();
        }
        Drawer {
            seed: mix(draw.seed as u64, 0),
            forms: forms[..columns].to_vec(),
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
        }
    }

    /// Takes some rows.
    pub fn add(&mut self, batch: &Batch) {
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

    /// What was drawn.
    pub fn finish(mut self) -> Drawn {
        self.rows.close();
        Drawn { rows: self.rows, notes: self.notes, seen: self.entries.finish() }
    }
}
