//! Byte strings numbered in the order of their first appearance.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};

use crate::mining::host;

/// A list of byte strings in one allocation.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Words {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Words {
    /// How many there are.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// The word with this code.
    #[inline]
    pub fn get(&self, code: usize) -> &[u8] {
        &self.bytes[code.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[code]]
    }

    /// Each in turn.
    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|code| self.get(code))
    }

    /// Appends a word.
    pub fn push(&mut self, word: &[u8]) {
        if self.bytes.capacity() - self.bytes.len() < word.len() {
            let more = word.len().max(self.bytes.len());
            host::reserve(&mut self.bytes, more);
        }
        self.bytes.extend_from_slice(word);
        host::push(&mut self.ends, self.bytes.len());
    }

    /// Drops every word.
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        self.bytes.capacity() + self.ends.capacity() * size_of::<usize>()
    }
}

/// Finds the codes of one list of [`Words`], which only it may add to.
#[derive(Clone, Default)]
pub struct Index(HashTable<u32>);

impl Index {
    /// The code of `word`, if it has one.
    #[inline]
    pub fn find(&self, words: &Words, word: &[u8]) -> Option<usize> {
        let found = self.0.find(hash(word), |&code| words.get(code as usize) == word);
        found.map(|&code| code as usize)
    }

    /// The code of `word`, which is added if it is new.
    #[inline]
    pub fn code(&mut self, words: &mut Words, word: &[u8]) -> usize {
        self.find(words, word).unwrap_or_else(|| self.add(words, word))
    }

    #[inline(never)]
    fn add(&mut self, words: &mut Words, word: &[u8]) -> usize {
        let code = words.len();
        words.push(word);
        self.0.insert_unique(hash(word), code as u32, |&code| hash(words.get(code as usize)));
        code
    }

    /// Forgets every word, here and in `words`.
    pub fn clear(&mut self, words: &mut Words) {
        self.0.clear();
        words.clear();
    }
}

#[inline]
fn hash(word: &[u8]) -> u64 {
    FxBuildHasher.hash_one(word)
}
