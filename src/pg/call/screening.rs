//! Tells from a few rows which columns of text are categories, so that no pass is spent on those.

use crate::mining::batch::long;
use crate::mining::runtime::Result;
use crate::mining::scan::Spool;
use crate::mining::value::format::Sniffed;
use crate::pg::features::Input;
use crate::pg::source::Relation;

/// The most rows that are looked at, and the fewest.
const GLIMPSED: [u64; 2] = [1000, 64];

/// What the first rows held in some columns of text.
#[derive(Default)]
struct Glimpsed {
    rows: u64,
    columns: Vec<Sniffed>,
}

impl Glimpsed {
    /// Takes a word of the column `at`.
    fn add(&mut self, at: usize, word: &[u8]) {
        self.columns.resize_with(self.columns.len().max(at + 1), Sniffed::default);
        if self.rows < GLIMPSED[1] || !self.columns[at].is_hopeless() {
            self.columns[at].add([long::gist(word)]);
        }
    }

    /// Ends a row of so many `columns`, and tells whether another is wanted.
    fn goes_on(&mut self, columns: usize) -> bool {
        self.rows += 1;
        let is_open =
            || self.columns.len() < columns || !self.columns.iter().all(Sniffed::is_hopeless);
        self.rows < GLIMPSED[1] || self.rows < GLIMPSED[0] && is_open()
    }

    fn promising(self, columns: Vec<usize>) -> Vec<usize> {
        let is_promising = |at: usize| self.columns.get(at).is_none_or(Sniffed::is_promising);
        columns
            .into_iter()
            .enumerate()
            .filter(|&(at, _)| is_promising(at))
            .map(|item| item.1)
            .collect()
    }
}

/// Those of the inputs `texts` that a few rows do not show to be categories.
pub fn in_source(origin: &Relation, inputs: &[Input], texts: Vec<usize>) -> Result<Vec<usize>> {
    if texts.is_empty() {
        return Ok(texts);
    }
    let outputs = Vec::from_iter(texts.iter().map(|&at| inputs[at].sql.as_str()));
    let glimpsed = origin.glimpse(&outputs, GLIMPSED[1], |glimpsed: &mut Glimpsed, row| {
        for (at, value) in row.iter().enumerate() {
            value.inspect(|value| glimpsed.add(at, &value.brief(false)));
        }
        glimpsed.goes_on(row.len())
    })?;
    Ok(glimpsed.promising(texts))
}

/// The same in a spool.
pub fn in_spool(kept: &Spool, texts: Vec<usize>) -> Result<Vec<usize>> {
    let mut glimpsed = Glimpsed::default();
    kept.stream_while(&texts, |batch| {
        (0..batch.rows()).all(|row| {
            for (at, column) in batch.columns.iter().enumerate() {
                column.get(row).inspect(|&code| glimpsed.add(at, column.words.get(code as usize)));
            }
            glimpsed.goes_on(batch.columns.len())
        })
    })?;
    Ok(glimpsed.promising(texts))
}
