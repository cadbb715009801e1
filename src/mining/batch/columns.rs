//! Some hundreds of rows, column by column: the one form in which rows reach the core.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::Dictionary;
use crate::mining::value::{Census, Key, Kind, Outcome};

/// What a column of a batch holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "u8", into = "u8")]
pub enum Form {
    /// The keys of values: an attribute, a measure or a weight.
    Value(Kind),
    /// The codes of a category, for [`Vector::words`].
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
pub struct Vector {
    /// Each row's key or code. It means nothing where the row has no value.
    pub keys: Vec<Key>,
    /// Whether each row has a value: one that is neither NULL nor NaN.
    pub present: Vec<bool>,
    /// For a category, the value behind each code. Every batch has codes of its own. Some may
    /// be those of rows in earlier batches.
    pub words: Dictionary,
    /// Whether some `numeric` value of the batch was rounded on its way to a key.
    pub rounded: bool,
    /// Whether some value of the batch was NaN.
    pub nan: bool,
}

impl Vector {
    /// The key or code of one row.
    #[inline]
    pub fn get(&self, row: usize) -> Option<Key> {
        self.present[row].then(|| self.keys[row])
    }

    /// The keys of the rows that have one.
    pub fn present_keys(&self) -> Cow<'_, [Key]> {
        match self.present.contains(&false) {
            true => (0..self.keys.len()).filter_map(|row| self.get(row)).collect(),
            false => Cow::from(&self.keys),
        }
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
    pub columns: Vec<Vector>,
}

impl Batch {
    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.admitted.len()
    }

    /// Counts its outcomes, in a census for each target.
    pub fn add_to(&self, censuses: &mut [Census]) {
        censuses.iter_mut().zip(&self.targets).for_each(|(census, more)| census.add_all(more));
    }

    /// Gives every vector its length. What they hold is for the caller to write.
    pub fn reshape(&mut self, rows: usize, targets: usize, columns: usize) {
        self.admitted.resize(rows, true);
        self.targets.resize_with(targets, Vec::new);
        self.targets.iter_mut().for_each(|outcomes| outcomes.resize(rows, Outcome::NULL));
        self.columns.resize_with(columns, Vector::default);
        for column in &mut self.columns {
            column.keys.resize(rows, 0);
            column.present.resize(rows, false);
        }
    }
}
