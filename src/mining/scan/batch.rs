//! Some hundreds of rows, column by column: the one form in which rows reach the core.

use serde::{Deserialize, Serialize};

use super::words::Words;
use crate::mining::value::outcome::Outcome;
use crate::mining::value::{Key, Kind};

/// What a column of a batch holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "u8", into = "u8")]
pub enum Form {
    /// The keys of values: an attribute, a measure or a weight.
    Value(Kind),
    /// The codes of a category, for [`Column::words`].
    Category,
}

/// A kind travels as its position, as it does in protocol 1.
const CATEGORY: u8 = 127;

impl From<Form> for u8 {
    fn from(form: Form) -> u8 {
        match form {
            Form::Value(kind) => kind as u8 - 1,
            Form::Category => CATEGORY,
        }
    }
}

impl TryFrom<u8> for Form {
    type Error = postcard::Error;

    fn try_from(code: u8) -> postcard::Result<Form> {
        if code == CATEGORY {
            Ok(Form::Category)
        } else {
            postcard::from_bytes(&[code]).map(Form::Value)
        }
    }
}

/// One column of a batch.
#[derive(Clone, Default)]
pub struct Column {
    /// Each row's key or code. It means nothing where the row has no value.
    pub keys: Vec<Key>,
    /// Whether each row has a value: one that is neither NULL nor NaN.
    pub present: Vec<bool>,
    /// For a category, the value behind each code. Every batch has codes of its own.
    pub words: Words,
    /// Whether some `numeric` value of the batch was rounded on its way to a key.
    pub rounded: bool,
}

impl Column {
    /// The key or code of one row.
    #[inline]
    pub fn get(&self, row: usize) -> Option<Key> {
        self.present[row].then(|| self.keys[row])
    }
}

/// Some rows. Every vector with an item for each row is as long as `admitted`.
#[derive(Clone, Default)]
pub struct Batch {
    /// Whether each row meets the conditions for being in a range.
    pub admitted: Vec<bool>,
    /// Each yes/no target's outcomes.
    pub targets: Vec<Vec<Outcome>>,
    /// The attributes, measures and weights.
    pub columns: Vec<Column>,
}

impl Batch {
    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.admitted.len()
    }
}
