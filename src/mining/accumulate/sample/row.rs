//! One sampled row as bytes: its outcome and weight, then each column.
//!
//! A number is a byte for its length, which is zero for NULL, and then as few bytes as it needs. A
//! word is its length as a number, and then its bytes.

use hashbrown::HashTable;

use super::hash::hash_word;
use crate::mining::batch::{Form, Vector};
use crate::mining::runtime::{Result, codec, host};
use crate::mining::value::Key;

#[inline]
fn put(bytes: &mut Vec<u8>, number: u64) {
    let len = 8 - number.leading_zeros() as usize / 8;
    let mut all = [len as u8 + 1; 9];
    all[1..].copy_from_slice(&number.to_le_bytes());
    bytes.extend_from_slice(&all);
    bytes.truncate(bytes.len() - 8 + len);
}

/// Writes a row of a batch to `bytes`.
pub fn write(
    bytes: &mut Vec<u8>,
    numbers: [f64; 2],
    columns: &[Vector],
    forms: &[Form],
    row: usize,
) {
    // The low bits of a round number are zero.
    numbers.iter().for_each(|number| put(bytes, number.to_bits().swap_bytes()));
    for (column, form) in columns.iter().zip(forms) {
        match (column.get(row), form) {
            (None, _) => bytes.push(0),
            (Some(key), Form::Value(_)) => put(bytes, (key << 1 ^ key >> 63) as u64),
            (Some(code), Form::Category) => {
                let word = column.words.get(code as usize);
                put(bytes, word.len() as u64);
                bytes.extend_from_slice(word);
            }
        }
    }
}

/// What is left to read of a row. Each method gives `None` if that is malformed.
#[derive(Clone, Copy)]
pub struct RowBytes<'a>(pub &'a [u8]);

impl<'a> RowBytes<'a> {
    #[inline]
    fn number(&mut self) -> Option<Option<u64>> {
        let Some(len) = self.0.split_off_first()?.checked_sub(1) else { return Some(None) };
        if let (Some(eight), 1..=8) = (self.0.first_chunk(), len) {
            let number = u64::from_le_bytes(*eight) & u64::MAX >> (64 - 8 * len);
            self.0 = &self.0[len.into()..];
            return Some(Some(number));
        }
        let bytes = self.0.split_off(..usize::from(len))?;
        Some(Some(bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))))
    }

    /// The outcome and the weight, which come first.
    pub fn numbers(&mut self) -> Option<[f64; 2]> {
        Some([self.number()??, self.number()??].map(|bits| f64::from_bits(bits.swap_bytes())))
    }

    /// The next column, if it holds values.
    #[inline]
    pub fn key(&mut self) -> Option<Option<Key>> {
        Some(self.number()?.map(|number| (number >> 1) as Key ^ -((number & 1) as Key)))
    }

    /// The next column, if it is a category.
    #[inline]
    pub fn word(&mut self) -> Option<Option<&'a [u8]>> {
        self.number()?.map_or(Some(None), |len| self.0.split_off(..len as usize).map(Some))
    }
}

/// The next column of each row.
pub fn column<'a, T>(
    rows: &mut [RowBytes<'a>],
    mut read: impl FnMut(&mut RowBytes<'a>) -> Option<T>,
) -> Result<Vec<T>> {
    host::tick();
    let mut items = host::with_capacity(rows.len());
    for row in rows {
        items.push(read(row).ok_or_else(codec::unexpected)?);
    }
    Ok(items)
}

/// The next column of each row, which is a category.
pub struct Category<'a> {
    /// Each distinct word, and how many rows have it.
    pub words: Vec<(&'a [u8], usize)>,
    /// Each row's position in `words`.
    pub codes: Vec<Option<u32>>,
}

impl<'a> Category<'a> {
    pub(crate) fn read(rows: &mut [RowBytes<'a>]) -> Result<Category<'a>> {
        let (mut words, mut known): (Vec<(&[u8], usize)>, _) = (Vec::new(), HashTable::new());
        let codes = column(rows, |row| {
            let Some(word) = row.word()? else { return Some(None) };
            let word_of = |&code: &u32| words[code as usize].0;
            host::reserve_entry(&mut known, |c| hash_word(word_of(c)));
            let entry = known.entry(
                hash_word(word),
                |c| word_of(c).iter().eq(word),
                |c| hash_word(word_of(c)),
            );
            let code = *entry.or_insert(words.len() as u32).get();
            if code as usize == words.len() {
                host::push(&mut words, (word, 0));
            }
            words[code as usize].1 += 1;
            Some(Some(code))
        })?;
        Ok(Category { words, codes })
    }
}
