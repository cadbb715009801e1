//! Byte strings numbered in the order of their first appearance.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};

use crate::mining::runtime::chunks::widen;
use crate::mining::runtime::host;

/// A list of byte strings in one allocation.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Dictionary {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Dictionary {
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

    /// Frees the room for further words.
    pub fn shrink(&mut self) {
        self.bytes.shrink_to_fit();
        self.ends.shrink_to_fit();
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        self.bytes.capacity() + self.ends.capacity() * size_of::<usize>()
    }
}

/// Finds the codes of one list of [`Dictionary`], which only it may add to.
#[derive(Clone, Default)]
pub struct Index {
    all: HashTable<(Fingerprint, u32)>,
    /// Those of the first words, by their codes. One that does not tell its word apart matches none.
    firsts: Vec<Fingerprint>,
    /// For each [`Fingerprint::place`], the code of one of those words that may be there.
    guesses: Vec<u8>,
}

/// The number of places, as a power of two.
const PLACE_BITS: u32 = 11;

/// The length and both ends of a word. Most words are short enough for this to tell them apart.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Fingerprint {
    len: u32,
    ends: [u64; 2],
}

const OUTLINED_BYTES: usize = 16;

impl Fingerprint {
    #[inline(always)]
    fn of(word: &[u8]) -> Fingerprint {
        fn ends<const N: usize>(word: &[u8]) -> Option<[u64; 2]> {
            Some([word.first_chunk::<N>()?, word.last_chunk()?].map(|end| widen(end) as u64))
        }
        let ends = ends::<8>(word).or_else(|| ends::<4>(word)).or_else(|| ends::<2>(word));
        let ends = ends.unwrap_or_else(|| [word.first().map_or(0, |&only| only.into()), 0]);
        Fingerprint { len: word.len() as u32, ends }
    }

    #[inline(always)]
    fn place(self) -> usize {
        let folded = self.ends[0] ^ self.ends[1].rotate_left(29) ^ u64::from(self.len);
        (folded.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - PLACE_BITS)) as usize
    }

    #[inline(always)]
    fn hash(self, word: &[u8]) -> u64 {
        match word.len() {
            ..=OUTLINED_BYTES => FxBuildHasher.hash_one((self.len, self.ends[0], self.ends[1])),
            _ => FxBuildHasher.hash_one(word),
        }
    }
}

impl Index {
    /// One that is quicker for a few words that come again and again. That takes about 12 kB more.
    pub fn guessing() -> Index {
        Index { guesses: vec![0; 1 << PLACE_BITS], ..Index::default() }
    }

    /// The code of `word`, if it has one.
    #[inline(always)]
    pub fn find(&self, words: &Dictionary, word: &[u8]) -> Option<usize> {
        let outline = Fingerprint::of(word);
        let found = self.all.find(outline.hash(word), |&(other, code)| {
            other == outline && (word.len() <= OUTLINED_BYTES || words.get(code as usize) == word)
        });
        found.map(|&(_, code)| code as usize)
    }

    /// The code of `word`, which is added if it is new.
    #[inline(always)]
    pub fn code(&mut self, words: &mut Dictionary, word: &[u8]) -> usize {
        let outline = Fingerprint::of(word);
        match self.guesses.get(outline.place()).map(|&code| usize::from(code)) {
            Some(code) if self.firsts.get(code) == Some(&outline) => code,
            _ => self.look_up(words, word),
        }
    }

    #[inline(never)]
    fn look_up(&mut self, words: &mut Dictionary, word: &[u8]) -> usize {
        self.find(words, word).unwrap_or_else(|| self.add(words, word))
    }

    fn add(&mut self, words: &mut Dictionary, word: &[u8]) -> usize {
        let (code, outline) = (words.len(), Fingerprint::of(word));
        words.push(word);
        if let (Ok(code), false) = (u8::try_from(code), self.guesses.is_empty()) {
            let len = if word.len() <= OUTLINED_BYTES { outline.len } else { u32::MAX };
            self.firsts.push(Fingerprint { len, ..outline });

            self.guesses[outline.place()] = code;
        }
        let rehash = |&(outline, code): &(Fingerprint, u32)| outline.hash(words.get(code as usize));
        host::reserve_entry(&mut self.all, rehash);
        self.all.insert_unique(outline.hash(word), (outline, code as u32), rehash);
        code
    }

    /// Starts on another batch. A few short words keep their codes, since they will come again.
    pub fn turn_over(&mut self, words: &mut Dictionary) {
        const MOST_KEPT: usize = 160;
        if words.len() > MOST_KEPT.min(self.firsts.len())
            || words.bytes.len() > MOST_KEPT * OUTLINED_BYTES
        {
            self.clear(words);
        }
    }

    /// Forgets every word, here and in `words`.
    pub fn clear(&mut self, words: &mut Dictionary) {
        self.all.clear();
        self.firsts.clear();
        words.clear();
    }
}
