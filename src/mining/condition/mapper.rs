//! Maps the values of a column to bins.

use serde::{Deserialize, Serialize};

use super::groups::Groups;
use super::{Content, MISSING, Notation, UNNAMED};
use crate::mining::batch::{Dictionary, Form, Index, Vector};
use crate::mining::bucket::Isa;
use crate::mining::exact::Amount;
use crate::mining::value::{Key, Kind};

/// The most groups of a column.
pub const MAX_GROUPS: usize = 60_000;

/// What a row of a column holds: a value, or else its group.
pub type RowValue = Result<Key, u32>;

/// Tells the group or the value of each row.
#[derive(Clone, Serialize, Deserialize)]
pub enum BinMapper {
    /// Values of a kind, with a group for each sentinel.
    Values(Kind, Vec<Key>),
    /// Text that holds numbers, likewise.
    Numbers(Vec<Key>),
    /// The spellings of each group after [`UNNAMED`].
    Category(Groups),
    /// Values in a notation, where a word must equal a sentinel in every digit to be in its group.
    Exact(Notation, Vec<Key>, Vec<(Key, Option<Amount>)>),
}

impl BinMapper {
    /// The kind of its ordered values, if it has any.
    pub fn kind(&self) -> Option<Kind> {
        match self {
            BinMapper::Values(kind, _) => Some(*kind),
            BinMapper::Numbers(_) => Some(Kind::Text),
            BinMapper::Exact(notation, ..) => notation.kind(),
            BinMapper::Category(_) => None,
        }
    }

    /// The codes behind the groups after [`MISSING`], ascending.
    pub fn sentinels(&self) -> &[Key] {
        match self {
            BinMapper::Values(_, sentinels)
            | BinMapper::Numbers(sentinels)
            | BinMapper::Exact(_, sentinels, _) => sentinels,
            BinMapper::Category(_) => &[],
        }
    }

    /// The number of groups.
    pub fn groups(&self) -> usize {
        match self {
            BinMapper::Category(spellings) => UNNAMED as usize + 1 + spellings.count(),
            _ => 1 + self.sentinels().len(),
        }
    }

    /// One spelling of a group, if it is a named value of a category.
    pub fn word(&self, group: u32) -> Option<&[u8]> {
        let BinMapper::Category(spellings) = self else { return None };
        spellings.spellings(group.checked_sub(UNNAMED + 1)? as usize).next()
    }

    /// Whether it fits a column of a batch.
    pub fn is_valid(&self, form: Form) -> bool {
        let own =
            if let BinMapper::Values(kind, _) = self { Form::Value(*kind) } else { Form::Category };
        own == form && self.groups() <= MAX_GROUPS
    }
}

/// A [`BinMapper`] at work.
pub struct Binner {
    mapper: BinMapper,
    words: Dictionary,
    index: Index,
    groups: Vec<u32>,
}

impl Binner {
    /// Indexes the spellings.
    pub fn new(mapper: BinMapper) -> Binner {
        let (mut words, mut index, mut groups) =
            (Dictionary::default(), Index::default(), Vec::new());
        if let BinMapper::Category(spellings) = &mapper {
            for (group, at) in (UNNAMED + 1..).zip(0..spellings.count()) {
                spellings.spellings(at).for_each(|word| _ = index.code(&mut words, word));
                groups.resize(words.len(), group);
            }
        }
        Binner { mapper, words, index, groups }
    }

    /// The entry of a value.
    #[inline]
    pub fn of_key(&self, key: Key) -> RowValue {
        self.mapper.sentinels().binary_search(&key).map_or(Ok(key), |at| Err(at as u32 + 1))
    }

    /// The entry of a category's word.
    pub fn of_word(&self, word: &[u8]) -> RowValue {
        match &self.mapper {
            BinMapper::Category(_) => {
                Err(self.index.find(&self.words, word).map_or(UNNAMED, |code| self.groups[code]))
            }
            BinMapper::Exact(notation, _, codes) => {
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
    pub fn read(&self, column: &Vector, groups: &mut Vec<u32>, keys: &mut Vec<Key>) {
        fn fill(
            column: &Vector,
            groups: &mut [u32],
            keys: &mut [Key],
            entry: impl Fn(Key) -> RowValue,
        ) {
            let rows = groups.iter_mut().zip(keys).zip(column.keys.iter().zip(&column.present));
            Isa::best().vectorized(
                #[inline(always)]
                || {
                    for ((group, value), (&key, &present)) in rows {
                        let entry = if present { entry(key) } else { Err(MISSING) };
                        (*group, *value) = (entry.err().unwrap_or(HAS_VALUE), entry.unwrap_or(0));
                    }
                },
            );
        }
        groups.resize(column.present.len(), 0);
        keys.resize(column.present.len(), 0);
        match &self.mapper {
            BinMapper::Values(_, sentinels) if sentinels.is_empty() => {
                fill(column, groups, keys, Ok)
            }
            BinMapper::Values(..) => fill(column, groups, keys, |key| self.of_key(key)),
            _ => {
                let entries: Vec<RowValue> = column.words.iter().map(|w| self.of_word(w)).collect();
                fill(column, groups, keys, |code| entries[code as usize]);
            }
        }
    }
}

/// Stands for the group of a row that has an ordered value.
pub const HAS_VALUE: u32 = u32::MAX;
