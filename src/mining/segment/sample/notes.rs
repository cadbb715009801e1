//! What must be known of every row of a column, and so cannot come from a sample.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::mining::scan::batch::Column;
use crate::mining::value::text::{self, Reading};

/// The most bytes of spellings that are noted for one column.
const MAX_SPELLED: usize = 1 << 19;

/// The notes on one column.
#[derive(Clone, Serialize, Deserialize)]
pub struct Notes {
    pub has_nan: bool,
    pub is_rounded: bool,
    /// For text, whether every word so far was blank or a number.
    pub holds_numbers: bool,
    /// Otherwise, a word that was neither.
    pub stray: Option<Vec<u8>>,
    /// Every spelling, where equal values may have several, unless there are too many.
    pub spellings: Option<BTreeSet<Vec<u8>>>,
    spelled: usize,
}

impl Notes {
    /// The notes on no rows.
    pub fn new(is_text: bool, is_loose: bool) -> Notes {
        let spellings = is_loose.then(BTreeSet::new);
        Notes {
            has_nan: false,
            is_rounded: false,
            holds_numbers: is_text,
            stray: None,
            spellings,
            spelled: 0,
        }
    }

    /// Takes a batch.
    pub fn add(&mut self, column: &Column) {
        self.has_nan |= column.nan;
        self.is_rounded |= column.rounded;
        self.holds_numbers = self.holds_numbers
            && column.words.iter().all(|word| {
                let reading = text::read(word);
                self.is_rounded |= matches!(reading, Reading::Number(number) if number.rounded);
                self.has_nan |= reading == Reading::Missing && !text::trim(word).is_empty();
                self.stray = (reading == Reading::Other).then(|| word.to_vec());
                self.stray.is_none()
            });
        if self.spellings.is_some() {
            column.words.iter().for_each(|word| self.spell(word));
        }
    }

    /// The stray word, if nearly all of many sampled `words` are numbers.
    pub fn stray_among(&self, words: &[(&[u8], usize)]) -> Option<Vec<u8>> {
        const NUMBERS_PER_STRAY: usize = 20;
        let stray = self.stray.as_ref()?;
        let others = words.iter().filter(|word| text::read(word.0) == Reading::Other).count();
        (words.len() > NUMBERS_PER_STRAY * others.max(1)).then(|| stray.clone())
    }

    fn spell(&mut self, word: &[u8]) {
        if let Some(spellings) = self.spellings.as_mut().filter(|known| !known.contains(word)) {
            spellings.insert(word.to_vec());
            self.spelled += word.len() + 32;
        }
        if self.spelled > MAX_SPELLED {
            self.spellings = None;
        }
    }

    /// Adds the notes on other rows.
    pub fn merge(&mut self, other: Notes) {
        self.has_nan |= other.has_nan;
        self.is_rounded |= other.is_rounded;
        self.holds_numbers &= other.holds_numbers;
        self.stray = self.stray.take().into_iter().chain(other.stray).min();
        match other.spellings {
            Some(spellings) => spellings.iter().for_each(|word| self.spell(word)),
            None => self.spellings = None,
        }
    }
}
