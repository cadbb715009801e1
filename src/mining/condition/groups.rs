//! The named values of a category.

use serde::{Deserialize, Serialize, Serializer};

use crate::mining::batch::Dictionary;

/// The spellings of each value, in a few allocations. It travels as a list of lists.
#[derive(Clone, Default, Deserialize)]
#[serde(from = "Vec<Vec<Vec<u8>>>")]
pub struct Groups {
    words: Dictionary,
    ends: Vec<u32>,
}

impl Groups {
    /// How many values there are.
    pub fn count(&self) -> usize {
        self.ends.len()
    }

    /// The spellings of a value, or none if there is no such value.
    pub fn spellings(&self, at: usize) -> impl Iterator<Item = &[u8]> {
        let start = || at.checked_sub(1).map_or(0, |before| self.ends[before]);
        let codes = self.ends.get(at).map_or(0..0, |&end| start()..end);
        codes.map(|code| self.words.get(code as usize))
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        self.words.bytes() + size_of_val(&self.ends[..])
    }
}

impl<W: AsRef<[u8]>> From<Vec<Vec<W>>> for Groups {
    fn from(lists: Vec<Vec<W>>) -> Groups {
        let (mut words, mut ends) = (Dictionary::default(), Vec::with_capacity(lists.len()));
        for spellings in lists {
            spellings.iter().for_each(|word| words.push(word.as_ref()));
            ends.push(words.len() as u32);
        }
        words.shrink();
        Groups { words, ends }
    }
}

impl Serialize for Groups {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq((0..self.count()).map(|at| Vec::from_iter(self.spellings(at))))
    }
}
