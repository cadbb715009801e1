//! The columns that a search is offered, and how it reads those that it takes.

use serde::{Deserialize, Serialize};

use super::condition::{MISSING, Shape, UNNAMED};
use super::notation::{Content, Notation};
use super::sample::Groups;
use super::table::{Entry, MAX_GROUPS};
use crate::mining::scan::batch::{Column, Form};
use crate::mining::scan::words::{Index, Words};
use crate::mining::total::Amount;
use crate::mining::value::{Key, Kind};

/// A column that may be searched.
#[derive(Clone, Default)]
pub struct Candidate {
    /// Its position in the source.
    pub column: usize,
    /// Whether the user named it, so that it is searched unless it has too many spellings.
    pub is_named: bool,
    /// How its words may hold ordered values.
    pub notation: Notation,
    /// Whether equal values may be spelled differently.
    pub is_loose: bool,
    /// Codes for "none", ascending. For text they are the keys of numbers.
    pub sentinels: Vec<Key>,
    /// The ranges that may be chosen.
    pub shape: Shape,
    /// Where they come as words: the key and the value of each code, which is `None` if infinite.
    pub exact_sentinels: Vec<(Key, Option<Amount>)>,
}

/// Why a column is not searched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LeftOut {
    /// It is text that differs in every row.
    DistinctText,
    /// It holds integers that differ in every row and fill half their span.
    RowNumbers,
    /// It is a category of too many values.
    ManyValues,
    /// It has no value that a predicate could name.
    LongValues,
    /// It is the same in every row.
    Constant,
}

/// A column that is searched.
pub struct Searched {
    /// Its position among the candidates.
    pub candidate: usize,
    /// Its position in the source.
    pub column: usize,
    /// How it is read.
    pub coder: Coder,
    /// Whether some value is NaN, which counts as missing.
    pub has_nan: bool,
    /// Whether some number was rounded on its way to a key.
    pub is_rounded: bool,
    /// The ranges that may be chosen.
    pub shape: Shape,
}

/// Tells the group or the value of each row.
#[derive(Clone, Serialize, Deserialize)]
pub enum Coder {
    /// Values of a kind, with a group for each sentinel.
    Values(Kind, Vec<Key>),
    /// Text that holds numbers, likewise.
    Numbers(Vec<Key>),
    /// The spellings of each group after [`UNNAMED`].
    Category(Groups),
    /// Values in a notation, where a word must equal a sentinel in every digit to be in its group.
    Exact(Notation, Vec<Key>, Vec<(Key, Option<Amount>)>),
}

impl Coder {
    /// The kind of its ordered values, if it has any.
    pub fn kind(&self) -> Option<Kind> {
        match self {
            Coder::Values(kind, _) => Some(*kind),
            Coder::Numbers(_) => Some(Kind::Text),
            Coder::Exact(notation, ..) => notation.kind(),
            Coder::Category(_) => None,
        }
    }

    /// The codes behind the groups after [`MISSING`], ascending.
    pub fn sentinels(&self) -> &[Key] {
        match self {
            Coder::Values(_, sentinels)
            | Coder::Numbers(sentinels)
            | Coder::Exact(_, sentinels, _) => sentinels,
            Coder::Category(_) => &[],
        }
    }

    /// The number of groups.
    pub fn groups(&self) -> usize {
        match self {
            Coder::Category(spellings) => UNNAMED as usize + 1 + spellings.count(),
            _ => 1 + self.sentinels().len(),
        }
    }

    /// One spelling of a group, if it is a named value of a category.
    pub fn word(&self, group: u32) -> Option<&[u8]> {
        let Coder::Category(spellings) = self else { return None };
        spellings.spellings(group.checked_sub(UNNAMED + 1)? as usize).next()
    }

    /// Whether it fits a column of a batch.
    pub fn is_sound(&self, form: Form) -> bool {
        let own =
            if let Coder::Values(kind, _) = self { Form::Value(*kind) } else { Form::Category };
        own == form && self.groups() <= MAX_GROUPS
    }
}

/// A [`Coder`] at work.
pub struct Coding {
    coder: Coder,
    words: Words,
    index: Index,
    groups: Vec<u32>,
}

impl Coding {
    /// Indexes the spellings.
    pub fn new(coder: Coder) -> Coding {
        let (mut words, mut index, mut groups) = (Words::default(), Index::default(), Vec::new());
        if let Coder::Category(spellings) = &coder {
            for (group, at) in (UNNAMED + 1..).zip(0..spellings.count()) {
                spellings.spellings(at).for_each(|word| _ = index.code(&mut words, word));
                groups.resize(words.len(), group);
            }
        }
        Coding { coder, words, index, groups }
    }

    /// The entry of a value.
    #[inline]
    pub fn of_key(&self, key: Key) -> Entry {
        self.coder.sentinels().binary_search(&key).map_or(Ok(key), |at| Err(at as u32 + 1))
    }

    /// The entry of a category's word.
    pub fn of_word(&self, word: &[u8]) -> Entry {
        match &self.coder {
            Coder::Category(_) => {
                Err(self.index.find(&self.words, word).map_or(UNNAMED, |code| self.groups[code]))
            }
            Coder::Exact(notation, _, codes) => {
                let Content::Value { key, .. } = notation.read(word) else { return Err(MISSING) };
                let alike = &codes[codes.partition_point(|code| code.0 < key)..];
                let mut alike = alike.iter().take_while(|code| code.0 == key);
                if alike.any(|code| code.1 == notation.exact(word)) {
                    self.of_key(key)
                } else {
                    Ok(key)
                }
            }
            _ => match Notation::Text.read(word) {
                Content::Value { key, .. } => self.of_key(key),
                _ => Err(MISSING),
            },
        }
    }

    /// Reads a column of a batch: each row's group or [`HAS_VALUE`], and its value or zero.
    pub fn read(&self, column: &Column, groups: &mut Vec<u32>, keys: &mut Vec<Key>) {
        fn fill(
            column: &Column,
            groups: &mut [u32],
            keys: &mut [Key],
            entry: impl Fn(Key) -> Entry,
        ) {
            let rows = column.keys.iter().zip(&column.present);
            for ((group, value), (&key, &present)) in groups.iter_mut().zip(keys).zip(rows) {
                let entry = if present { entry(key) } else { Err(MISSING) };
                (*group, *value) = (entry.err().unwrap_or(HAS_VALUE), entry.unwrap_or(0));
            }
        }
        groups.resize(column.present.len(), 0);
        keys.resize(column.present.len(), 0);
        match &self.coder {
            Coder::Values(_, sentinels) if sentinels.is_empty() => fill(column, groups, keys, Ok),
            Coder::Values(..) => fill(column, groups, keys, |key| self.of_key(key)),
            _ => {
                let entries: Vec<Entry> = column.words.iter().map(|w| self.of_word(w)).collect();
                fill(column, groups, keys, |code| entries[code as usize]);
            }
        }
    }
}

/// Stands for the group of a row that has an ordered value.
pub const HAS_VALUE: u32 = u32::MAX;
