//! What must be known of every row of a column, and so cannot come from a sample.

use serde::{Deserialize, Serialize, Serializer};

use crate::mining::batch::Vector;
use crate::mining::condition::{Content, Notation};

/// The most bytes of spellings that are noted for one column.
const MAX_SPELLED: usize = 1 << 19;

/// Some thousands of words at most, in little more memory than their bytes. It travels as a list.
#[derive(Clone, Default, Deserialize)]
#[serde(from = "Vec<Vec<u8>>")]
pub struct WordSet {
    bytes: Vec<u8>,
    /// Where each starts and ends, in the order of the words.
    spans: Vec<[u32; 2]>,
}

impl WordSet {
    fn word(&self, &[start, end]: &[u32; 2]) -> &[u8] {
        &self.bytes[start as usize..end as usize]
    }

    /// Each in order.
    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        self.spans.iter().map(|span| self.word(span))
    }

    /// Adds a word, and tells whether it is new.
    fn insert(&mut self, word: &[u8]) -> bool {
        let Err(at) = self.spans.binary_search_by(|span| self.word(span).cmp(word)) else {
            return false;
        };
        let start = self.bytes.len() as u32;
        self.bytes.extend_from_slice(word);
        self.spans.insert(at, [start, self.bytes.len() as u32]);
        true
    }
}

impl From<Vec<Vec<u8>>> for WordSet {
    fn from(words: Vec<Vec<u8>>) -> WordSet {
        let mut set = WordSet::default();
        words.iter().for_each(|word| _ = set.insert(word));
        set
    }
}

impl Serialize for WordSet {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

/// The notes on one column.
#[derive(Clone, Serialize, Deserialize)]
pub struct Notes {
    pub(crate) has_nan: bool,
    pub(crate) is_rounded: bool,
    /// For text, whether every word so far was blank or a number.
    pub holds_numbers: bool,
    /// Otherwise, a word that was neither. Only a coordinator of release 0.2.0 uses it.
    stray: Option<Vec<u8>>,
    /// Every spelling, where equal values may have several, unless there are too many.
    pub spellings: Option<WordSet>,
    spelled: usize,
}

impl Notes {
    /// The notes on no rows.
    pub fn new(notation: Notation, is_loose: bool) -> Notes {
        let spellings = is_loose.then(WordSet::default);
        Notes {
            has_nan: false,
            is_rounded: false,
            holds_numbers: notation != Notation::Names,
            stray: None,
            spellings,
            spelled: 0,
        }
    }

    /// Takes a batch.
    pub fn add(&mut self, column: &Vector, notation: Notation) {
        self.has_nan |= column.nan;
        self.is_rounded |= column.rounded;
        self.holds_numbers = self.holds_numbers
            && column.words.iter().all(|word| {
                let content = notation.read(word);
                self.is_rounded |= matches!(content, Content::Value { is_rounded: true, .. });
                self.has_nan |= content == Content::NaN;
                self.stray = (content == Content::Other).then(|| word.to_vec());
                self.stray.is_none()
            });
        if self.spellings.is_some() {
            column.words.iter().for_each(|word| self.spell(word));
        }
    }

    fn spell(&mut self, word: &[u8]) {
        if self.spellings.as_mut().is_some_and(|known| known.insert(word)) {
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
